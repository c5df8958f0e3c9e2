"""A cache of goal-programme recipes. Each is reused for as long as it stays optimal."""

from __future__ import annotations

from collections.abc import Sequence

from edge.planning.blend.model import goal_recipe
from edge.planning.problem_data import EPSILON, Job, ProblemData, Recipe, Source


class MaterialSupply:
    """The silos that an order's materials can be drawn from at one moment."""

    def __init__(self, problem: ProblemData, sources: Sequence[Source], fills: Sequence[int]) -> None:
        """`fills` counts each silo's fills so far. Between two fills a silo only loses mass."""
        self.sources = sources
        self.contents = frozenset((s, fills[s]) for s, *_ in sources)
        self.usable_t = {s: usable for s, usable, *_ in sources}
        self.total_t = sum(self.usable_t.values())
        together = sum(1 / problem.feeder_min_per_t[s] for s, *_ in sources)
        self.least_min_per_t = max(problem.belt_min_per_t, 1 / together if sources else 0.0)


class RecipeCache:
    """While silos only lose mass, the set of feasible recipes only shrinks.

    So an infeasible order stays infeasible, and an optimal recipe that still fits is still optimal.
    """

    def __init__(self, problem: ProblemData) -> None:
        self._problem = problem
        self._known: dict[Job, tuple[MaterialSupply, Recipe | None]] = {}

    def recipe(self, job: Job, supply: MaterialSupply) -> Recipe | None:
        if job.tonnes > supply.total_t + EPSILON:
            return None
        then, recipe = self._known.get(job, (None, None))
        if then is not supply:
            if then is None or not _holds(recipe, then, supply):
                recipe = goal_recipe(self._problem, job, supply.sources) or self._greedy_recipe(job, supply)
            self._known[job] = supply, recipe
        return recipe

    def possible(self, job: Job, supply: MaterialSupply) -> bool:
        return job.tonnes <= supply.total_t + EPSILON and bool(
            self._greedy_recipe(job, supply) or self.recipe(job, supply)
        )

    def _greedy_recipe(self, job: Job, supply: MaterialSupply) -> Recipe | None:
        """A feasible recipe found without an LP, from silos that are each within the limits."""
        if job.shares or job.pins:
            return None
        recipe, wanted = {}, job.tonnes
        for s, usable, grades, _ in supply.sources:
            part = min(wanted, usable)
            if part >= self._problem.silos[s].min_dose_t and job.accepts(grades):
                recipe[s], wanted = part, wanted - part
                if wanted <= EPSILON:
                    return recipe
        return None


def _holds(recipe: Recipe | None, then: MaterialSupply, now: MaterialSupply) -> bool:
    if not now.contents <= then.contents:
        return False
    if any(usable > then.usable_t[s] for s, usable in now.usable_t.items()):
        return False
    return recipe is None or all(tonnes <= now.usable_t.get(s, 0.0) + EPSILON for s, tonnes in recipe.items())
