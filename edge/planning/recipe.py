"""One planned blend, solved again on measured stock just before it is offered."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from edge.planning.blend import goal_recipe
from edge.planning.floor import Floor
from edge.planning.nearest import Intent, nearest_recipe
from edge.planning.problem import Job, Problem, Recipe
from edge.planning.reasons import reason
from edge.plant.duration import blend_minutes
from edge.plant.model import Scenario
from edge.plant.plan import Draws, RecipeRequest

_SAME_GRADE = 0.005
"""Percentage points within which a silo's grades are those that the plan expected."""
_DRAIN_MARGIN_T = 0.25
"""How far under its refill level a silo is drawn, so that dosing error and level noise leave it empty."""
_LEEWAY = 0.15


def solve_recipe(request: RecipeRequest) -> Draws | str:
    """Tonnes by silo, or the reason why the order cannot be made from this stock."""
    silos = tuple(silo for silo in request.plant.silos if silo.name in request.stock)
    problem = Problem(Scenario(replace(request.plant, silos=silos), request.stock, (request.order,)))
    floor, job = Floor(problem), problem.jobs[0]
    sources = floor.sources(job.material, inf)
    recipe = None
    if request.method.planner == "search" and any(request.planned.values()):
        recipe = _as_intended(request, floor, job)
    recipe = recipe or goal_recipe(problem, job, sources)
    if recipe is None:
        return reason(problem, job, sources)
    return {silos[s].name: recipe[s] for s in sorted(recipe)}


def _as_intended(request: RecipeRequest, floor: Floor, job: Job) -> Recipe | None:
    problem, planned_t = floor.problem, sum(request.planned.values())
    known = problem.silo_number
    planned = {known[n]: t * job.tonnes / planned_t for n, t in request.planned.items() if n in known and t}
    drains: Recipe = {}
    grades_hold = True
    for s, tonnes in planned.items():
        silo = problem.silos[s]
        if expected := request.planned_stock.get(silo.name):
            grades = zip(problem.assay(expected.grades), floor.grades[s], strict=True)
            grades_hold &= all(abs(then - now) <= _SAME_GRADE for then, now in grades)
            left = expected.tonnes - tonnes
            if left <= silo.refill_below_t + 1e-3:
                level = max(left, silo.refill_below_t - _DRAIN_MARGIN_T)
                drains[s] = min(floor.tonnes[s] - level, floor.usable_t(s))
    drained = all(planned[s] >= least - 1e-6 for s, least in drains.items())
    if grades_hold and drained and floor.may_blend(job, planned):
        return planned
    min_per_t = blend_minutes(request.plant, request.planned) / planned_t
    intent = Intent(planned, min_per_t, drains, 0.0 if grades_hold else _LEEWAY)
    return nearest_recipe(problem, job, floor.sources(job.material, inf), intent)
