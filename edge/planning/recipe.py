"""One planned blend, solved again on measured stock just before it is offered."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from edge.planning.blend import BlendModel, dosable, goal_recipe, plainly_impossible
from edge.planning.floor import Floor
from edge.planning.problem import Job, Problem, Recipe, Source
from edge.planning.reasons import reason
from edge.plant.model import Scenario
from edge.plant.plan import Draws, RecipeRequest

_SAME_GRADE = 0.005
"""Percentage points within which a silo's grades are those that the plan expected."""
_DRAIN_MARGIN_T = 0.25
"""How far under its refill level a silo is drawn, so that dosing error and level noise leave it empty."""
_NEAR_SHARE = 0.15
"""The share of the order by which a draw may leave the plan's, for the sake of the targets."""


def solve_recipe(request: RecipeRequest) -> Draws | str:
    """Tonnes by silo, or the reason why the order cannot be made from this stock."""
    silos = tuple(silo for silo in request.plant.silos if silo.name in request.stock)
    problem = Problem(Scenario(replace(request.plant, silos=silos), request.stock, (request.order,)))
    floor, job = Floor(problem), problem.jobs[0]
    sources = floor.sources(job.material, inf)
    recipe = None
    if request.method.planner == "search" and request.planned:
        recipe = _Intent(request, floor, job).recipe(dosable(problem, job, sources))
    recipe = recipe or goal_recipe(problem, job, sources)
    if recipe is None:
        return reason(problem, job, sources)
    return {silos[s].name: recipe[s] for s in sorted(recipe)}


class _Intent:
    """What the search meant by a recipe: its minutes, the silos it empties and what it leaves for later."""

    def __init__(self, request: RecipeRequest, floor: Floor, job: Job) -> None:
        self.floor, self.job = floor, job
        self.problem = problem = floor.problem
        scale = job.tonnes / sum(request.planned.values())
        known = problem.silo_number
        self.planned = {known[name]: scale * t for name, t in request.planned.items() if name in known}
        rates = {silo.name: silo.feeder_tph for silo in request.plant.silos}
        paces = [60 * scale * t / job.tonnes / rates[n] for n, t in request.planned.items() if n in rates]
        self.min_per_t = max(paces, default=0.0)
        self.drains: Recipe = {}
        """By silo, the least draw that leaves it empty, where the plan does."""
        self.grades_hold = True
        for s, tonnes in self.planned.items():
            silo = problem.silos[s]
            if (expected := request.planned_stock.get(silo.name)) is None:
                continue
            grades = zip(problem.assay(expected.grades), floor.grades[s], strict=True)
            self.grades_hold &= all(abs(planned - real) <= _SAME_GRADE for planned, real in grades)
            left = expected.tonnes - tonnes
            if left <= silo.refill_below_t + 1e-3:
                level = max(left, silo.refill_below_t - _DRAIN_MARGIN_T)
                self.drains[s] = min(floor.tonnes[s] - level, floor.usable_t(s))

    def recipe(self, sources: Sequence[Source]) -> Recipe | None:
        drained = all(self.planned[s] >= least - 1e-6 for s, least in self.drains.items())
        if self.grades_hold and drained and self.floor.may_blend(self.job, self.planned):
            return self.planned
        return None if plainly_impossible(self.job, sources) else self._nearest(sources)

    def _nearest(self, sources: Sequence[Source]) -> Recipe | None:
        """Goals in falling rank: empty the silos, keep the minutes, stay near the draws, meet the targets.

        Prices are in units of the most that the grades could gain from moving the whole order between two
        silos, which is what sets one rank above the next.
        """
        job, problem = self.job, self.problem
        gain = _spread([problem.cost_per_t[source.silo] for source in sources])
        gain += sum(weight * _spread([source.grades[p] for source in sources]) for p, _, weight in job.goals)
        scale = 1 / gain if gain > 0 else 0.0
        least = min(problem.cost_per_t[source.silo] for source in sources)
        prices = [scale * (problem.cost_per_t[source.silo] - least) for source in sources]
        model = BlendModel(problem, job, sources, prices)
        model.aim_at_targets(scale)
        model.price_minutes(4 / min(problem.feeder_min_per_t), self.min_per_t)
        lp, near = model.programme, 0.0 if self.grades_hold else _NEAR_SHARE
        for share, source in zip(model.shares, sources, strict=True):
            planned = self.planned.get(source.silo, 0.0) / job.tonnes
            moves = [lp.variable(0.0, most, cost) for most, cost in [(near, 0.05), (inf, 1.0)] * 2]
            lp.row([share, *moves], [1.0, 1.0, 1.0, -1.0, -1.0], planned, planned)
            if source.silo in self.drains:
                lp.row([share, lp.variable(cost=100.0)], [1.0, 1.0], self.drains[source.silo] / job.tonnes)
        return model.solve()


def _spread(values: Sequence[float]) -> float:
    return max(values) - min(values)
