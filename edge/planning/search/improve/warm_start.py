"""Warm start from the active plan, which is updated with as little change as possible."""

from __future__ import annotations

from math import inf

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import ProblemData
from edge.planning.search.improve.evaluator import Candidate
from edge.planning.search.improve.local_search import LocalSearch
from edge.planning.search.repair import repair
from edge.planning.search.structure import TIME_EPSILON, BlendSlot, FillSlot, PlanStructure
from edge.plant.plan import Plan

_CLEARLY_BETTER = 0.02
_LEEWAY = 0.1
"""How much worse the old plan may be in time alone, or in deviation alone.

The budget comes from DSS_ASPT's plan for the remaining orders, and varies this much between replans.
"""


def warm_starts(local_search: LocalSearch, previous: Plan) -> list[PartialSchedule]:
    """Versions of the previous plan, least changed first: repaired; new recipes; new fill tonnes too."""
    evaluator = local_search.evaluator
    schedule = repair(evaluator.problem, previous_structure(evaluator.problem, previous))
    repaired = Candidate(
        evaluator.rollouts.finish(schedule, evaluator.initial_policies[0]), evaluator.initial_policies[0]
    )
    evaluator.update_best(repaired.schedule)
    tuned = [local_search.reoptimise(repaired, trust) for trust in (0.0, 0.1)]
    return [repaired.schedule, *(candidate.schedule for candidate in tuned if candidate)]


def keep_previous(local_search: LocalSearch, options: list[PartialSchedule]) -> PartialSchedule | None:
    """The first option that is not clearly worse than the best plan, with deviation priced as time."""
    evaluator = local_search.evaluator
    baseline, best = evaluator.baseline, evaluator.best
    made, score = evaluator.score(best, inf)
    for schedule in options:
        in_time = baseline.minutes(schedule) <= baseline.minutes(best) * (1 + _LEEWAY)
        in_budget = baseline.excess(schedule) <= max(0.0, baseline.excess(best)) + _LEEWAY
        if in_time and in_budget and evaluator.score(schedule, inf) <= (made, score * (1 + _CLEARLY_BETTER)):
            return schedule
    return None


def previous_structure(problem: ProblemData, previous: Plan) -> PlanStructure:
    """The previous plan without removed orders and silos, and with new orders inserted by due time."""
    silos, materials = problem.silo_number, problem.material_number
    jobs = {order.id: job for order, job in zip(problem.scenario.orders, problem.jobs, strict=True)}
    slots = []
    for blend in previous.blends:
        if job := jobs.pop(blend.order, None):
            scale = job.tonnes / (sum(blend.draws.values()) or 1.0)
            recipe = {silos[name]: scale * t for name, t in blend.draws.items() if name in silos and t > 0}
            slots.append(BlendSlot(job, blend.start_min, blend.end_min, 0, recipe))
    for job in sorted(jobs.values(), key=lambda job: job.due_min):
        # Insert it only if it would be late at the end of the plan, where it disturbs nothing.
        minutes = job.tonnes * max(problem.feeder_min_per_t)
        late = (s for s in slots if s.end + minutes > job.due_min and s.start >= job.release_min and s.recipe)
        if (host := next((slot for slot in late if slot.job.due_min >= job.due_min), None)) is not None:
            slots.append(BlendSlot(job, host.start - TIME_EPSILON, host.start, 0, {}))
    fills = [
        FillSlot(silos[fill.silo], materials[fill.material], fill.tonnes, fill.start_min, fill.end_min, 0.0)
        for fill in previous.fills
        if fill.silo in silos and fill.material in materials
    ]
    return PlanStructure(slots, fills)
