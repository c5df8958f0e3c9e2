"""The plan in force, brought up to date with as little change as will do."""

from __future__ import annotations

from math import inf

from edge.planning.floor import Floor
from edge.planning.problem import Problem
from edge.planning.search.draft import INSTANT, Draft, Pour, Slot
from edge.planning.search.follow import follow
from edge.planning.search.improve import Improver
from edge.planning.search.workshop import Candidate
from edge.plant.plan import Plan

_CLEARLY_BETTER = 0.02
_LEEWAY = 0.1
"""How far the old plan may be behind in time alone, or in deviation alone.

The budget is DSS_ASPT's for the orders that are left, which jumps by as much from one plan to the next.
"""


def renewals(improver: Improver, previous: Plan) -> list[Floor]:
    """Least changed first: as it is; with new recipes; with new tonnes for its fills as well."""
    shop = improver.workshop
    floor = follow(shop.problem, _draft(shop.problem, previous))
    mended = Candidate(shop.rollouts.finish(floor, shop.starters[0]), shop.starters[0])
    shop.offer(mended.floor)
    tuned = [improver.retuned(mended, trust) for trust in (0.0, 0.1)]
    return [mended.floor, *(candidate.floor for candidate in tuned if candidate)]


def kept(improver: Improver, options: list[Floor]) -> Floor | None:
    """The first that the best plan found does not clearly beat, counting deviation at its price."""
    shop = improver.workshop
    standard, best = shop.standard, shop.best
    made, score = shop.score(best, inf)
    for floor in options:
        in_time = standard.minutes(floor) <= standard.minutes(best) * (1 + _LEEWAY)
        in_budget = standard.excess(floor) <= max(0.0, standard.excess(best)) + _LEEWAY
        if in_time and in_budget and shop.score(floor, inf) <= (made, score * (1 + _CLEARLY_BETTER)):
            return floor
    return None


def _draft(problem: Problem, previous: Plan) -> Draft:
    """Without the orders and silos that have gone, and with new orders put in by their due times."""
    silos, materials = problem.silo_number, problem.material_number
    jobs = {order.id: job for order, job in zip(problem.scenario.orders, problem.jobs, strict=True)}
    slots = []
    for blend in previous.blends:
        if job := jobs.pop(blend.order, None):
            scale = job.tonnes / (sum(blend.draws.values()) or 1.0)
            recipe = {silos[name]: scale * t for name, t in blend.draws.items() if name in silos and t > 0}
            slots.append(Slot(job, blend.start_min, blend.end_min, 0, recipe))
    for job in sorted(jobs.values(), key=lambda job: job.due_min):
        # Only if it could not wait for the end, where it disturbs nothing.
        minutes = job.tonnes * max(problem.feeder_min_per_t)
        late = (s for s in slots if s.end + minutes > job.due_min and s.start >= job.release_min and s.recipe)
        if (host := next((slot for slot in late if slot.job.due_min >= job.due_min), None)) is not None:
            slots.append(Slot(job, host.start - INSTANT, host.start, 0, {}))
    pours = [
        Pour(silos[fill.silo], materials[fill.material], fill.tonnes, fill.start_min, fill.end_min, 0.0)
        for fill in previous.fills
        if fill.silo in silos and fill.material in materials
    ]
    return Draft(slots, pours)
