"""One planned blend, solved again on measured stock just before it is offered."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from edge.planning.blend.chance import ChanceConstraint
from edge.planning.blend.infeasibility import reason
from edge.planning.blend.model import goal_recipe
from edge.planning.blend.nearest import RecipeGoals, nearest_recipe
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import Job, ProblemData, Recipe
from edge.plant.duration import blend_minutes
from edge.plant.model import Scenario
from edge.plant.plan import Draws, RecipeRequest

_SAME_GRADE = 0.005
"""Grades within this many percentage points of the plan's count as unchanged."""
_DRAIN_MARGIN_T = 0.25
"""A silo is drawn this far under its refill level, so it is empty despite dosing error and level noise."""
_LEEWAY = 0.15


def solve_recipe(request: RecipeRequest) -> Draws | str:
    """Tonnes by silo, or the reason why the order cannot be made from this stock."""
    silos = tuple(silo for silo in request.plant.silos if silo.name in request.stock)
    orders = (request.order, *([replace(request.order, spec=request.within)] if request.within else ()))
    problem = ProblemData(Scenario(replace(request.plant, silos=silos), request.stock, orders))
    schedule, job = PartialSchedule(problem), problem.jobs[0]
    sources = schedule.sources_of(job.materials, inf)
    planned = request.method.planner == "search" and any(request.planned.values())
    goals, fits = _goals(request, schedule, job) if planned else (None, False)

    def solve(job: Job) -> Recipe | None:
        job = replace(job, limits=problem.jobs[-1].limits) if request.within else job
        if goals is None:
            return goal_recipe(problem, job, sources)
        if fits and not job.cuts:
            return goals.planned
        return nearest_recipe(problem, job, sources, goals) or goal_recipe(problem, job, sources)

    if request.uncertainty is None or not sources:
        recipe = solve(job)
    else:
        chance = ChanceConstraint(problem, job, sources, request.uncertainty)
        recipe = chance.within(request.accepted_risk, solve) or chance.safest(request.accepted_risk, solve)
    if recipe is None:
        return reason(problem, job, sources)
    return {silos[s].name: recipe[s] for s in sorted(recipe)}


def _goals(request: RecipeRequest, schedule: PartialSchedule, job: Job) -> tuple[RecipeGoals, bool]:
    """What to preserve of the planned recipe, and whether it still fits the stock as it is."""
    problem, planned_t = schedule.problem, sum(request.planned.values())
    known = problem.silo_number
    planned = {known[n]: t * job.tonnes / planned_t for n, t in request.planned.items() if n in known and t}
    drains: Recipe = {}
    grades_hold = True
    for s, tonnes in planned.items():
        silo = problem.silos[s]
        if expected := request.planned_stock.get(silo.name):
            grades = zip(problem.assay(expected), schedule.grades[s], strict=True)
            grades_hold &= all(abs(then - now) <= _SAME_GRADE for then, now in grades)
            left = expected.tonnes - tonnes
            if left <= silo.refill_below_t + 1e-3:
                level = max(left, silo.refill_below_t - _DRAIN_MARGIN_T)
                drains[s] = min(schedule.tonnes[s] - level, schedule.usable_t(s))
    drained = all(planned[s] >= least - 1e-6 for s, least in drains.items())
    min_per_t = blend_minutes(request.plant, request.planned) / planned_t
    goals = RecipeGoals(planned, min_per_t, drains, 0.0 if grades_hold else _LEEWAY)
    return goals, grades_hold and drained and schedule.may_blend(job, planned)
