"""Goal recipes that are solved once and used for as long as they stay optimal."""

from __future__ import annotations

from collections.abc import Sequence

from edge.planning.blend import goal_recipe
from edge.planning.problem import TRACE, Job, Problem, Recipe, Source


class Supply:
    """The silos that one material can be drawn from at one moment."""

    def __init__(self, problem: Problem, sources: Sequence[Source], fills: Sequence[int]) -> None:
        """`fills` counts, by silo, the fills so far: between two of them a silo only loses mass."""
        self.sources = sources
        self.contents = frozenset((s, fills[s]) for s, _, _ in sources)
        self.usable_t = {s: usable for s, usable, _ in sources}
        self.total_t = sum(self.usable_t.values())
        together = sum(1 / problem.feeder_min_per_t[s] for s, _, _ in sources)
        self.least_min_per_t = max(problem.belt_min_per_t, 1 / together if sources else 0.0)


class RecipeBook:
    """While silos only lose mass, the feasible recipes only get fewer.

    So an order without a recipe stays without one, and an optimal recipe that still fits is still optimal.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._known: dict[Job, tuple[Supply, Recipe | None]] = {}

    def recipe(self, job: Job, supply: Supply) -> Recipe | None:
        if job.tonnes > supply.total_t + TRACE:
            return None
        then, recipe = self._known.get(job, (None, None))
        if then is not supply:
            if then is None or not _holds(recipe, then, supply):
                recipe = goal_recipe(self._problem, job, supply.sources) or self._obvious(job, supply)
            self._known[job] = supply, recipe
        return recipe

    def possible(self, job: Job, supply: Supply) -> bool:
        return job.tonnes <= supply.total_t + TRACE and bool(
            self._obvious(job, supply) or self.recipe(job, supply)
        )

    def _obvious(self, job: Job, supply: Supply) -> Recipe | None:
        """A recipe that needs no programme: from silos that are each within the limits."""
        recipe, wanted = {}, job.tonnes
        for s, usable, grades in supply.sources:
            part = min(wanted, usable)
            if part >= self._problem.silos[s].min_dose_t and job.accepts(grades):
                recipe[s], wanted = part, wanted - part
                if wanted <= TRACE:
                    return recipe
        return None


def _holds(recipe: Recipe | None, then: Supply, now: Supply) -> bool:
    if not now.contents <= then.contents:
        return False
    if any(usable > then.usable_t[s] for s, usable in now.usable_t.items()):
        return False
    return recipe is None or all(tonnes <= now.usable_t.get(s, 0.0) + TRACE for s, tonnes in recipe.items())
