"""Why an order cannot be made from some stock, in plant terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from edge.planning.blend.model import BlendModel, dosable, goal_recipe, mean_assay, trivially_infeasible
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job, ProblemData, Source

_MAX_NAMED = 6
_MAX_ROUNDS = 8


def final_reason(schedule: PartialSchedule, job: Job) -> str:
    """For an order that a plan leaves out: by the stock at its end, and why the tripper brings no more."""
    problem = schedule.problem
    sources = schedule.sources_of(job.materials, inf)
    if goal_recipe(problem, job, sources):
        return "the stock at the end of the plan would do, but the search ran out of time"
    causes = [reason(problem, job, sources)]
    for m in job.materials:
        name, usable = problem.plant.materials[m].name, sum(s.usable_t for s in schedule.sources(m, inf))
        if usable < job.tonnes * next((most for n, _, most in job.shares if n == m), 1.0):
            if not any(takes[m] for takes in problem.takes):
                causes.append(f"no silo takes {name}")
            elif (left_t := schedule.feed_left_t(m)) < problem.least_fill_t:
                causes.append(f"no more {name} is due")
            elif left_t < job.tonnes:
                causes.append(f"only {left_t:.1f} t more of {name} is due")
    return "; ".join(causes)


def reason(problem: ProblemData, job: Job, sources: Sequence[Source]) -> str:
    """For an order that has no recipe from these silos."""
    if lack := _lack(problem, job, sources):
        return lack
    sources = dosable(problem, job, sources) if job.pins else sources
    if (job.shares or job.pins) and not _mixable(problem, replace(job, limits=()), sources):
        rules = _listed(
            [name for name, given in (("shares", job.shares), ("pinned draws", job.pins)) if given]
        )
        return f"the usable stock cannot give {job.tonnes:g} t within its {rules}"
    absent = [m for m in job.materials if all(source.material != m for source in sources)]
    without = f", without {_listed([problem.plant.materials[m].name for m in absent])}" if absent else ""
    # A limit that every silo is on the wrong side of comes first.
    plain = [limit for limit in job.limits if trivially_infeasible(replace(job, limits=(limit,)), sources)]
    for p, low, high in plain if job.layout.divisors and plain else job.limits:
        name, fewest = problem.qualities[p], 1 + (p >= len(problem.plant.parameters))
        if not any(job.layout.divisor(source.grades, p) for source in sources):
            return f"{name} has no value{without}: it would divide by zero"
        if low > -inf and (most := _extreme(problem, job, sources, p, 1, low)) < low - EPSILON:
            return (
                f"{name} reaches {most:.{_digits(most, low, fewest)}f} at best{without}, the limit is {low:g}"
            )
        if high < inf and (least := _extreme(problem, job, sources, p, -1, high)) > high + EPSILON:
            grade = f"{least:.{_digits(least, high, fewest)}f}"
            return f"{name} comes down to {grade} at best{without}, the limit is {high:g}"
    silos = _listed([problem.silos[source.silo].name for source in sources])
    if not _mixable(problem, job, sources):
        needed = list(job.limits)
        for limit in job.limits:
            others = [other for other in needed if other != limit]
            if not _mixable(problem, replace(job, limits=tuple(others)), sources):
                needed = others
        names = _listed([problem.qualities[p] for p, _, _ in needed])
        return f"no mix of {silos} meets the limits on {names} together"
    if not dosable(problem, job, sources):
        material = problem.scenario.orders[job.index].material
        dose = min(problem.silos[source.silo].min_dose_t for source in sources)
        return f"{job.tonnes:g} t is under the smallest dose of {material}, {dose:g} t"
    return f"every mix of {silos} that would do needs less than a feeder's minimum dose"


def _lack(problem: ProblemData, job: Job, sources: Sequence[Source]) -> str:
    """What the stock is short of, if anything: in all, of one material, or in a pinned silo."""
    names = [material.name for material in problem.plant.materials]
    needs = [(job.tonnes, f"of {_listed([names[m] for m in job.materials])}", sources)]
    for m, least, _ in job.shares:
        needs.append((least * job.tonnes, f"of {names[m]}", [s for s in sources if s.material == m]))
    for name, pin in problem.scenario.orders[job.index].draws.items():
        needs.append((pin.min_t, f"from {name}", [s for s in sources if problem.silos[s.silo].name == name]))
    for tonnes, what, stock in needs:
        if (usable := sum(source.usable_t for source in stock)) < tonnes - EPSILON:
            digits = _digits(tonnes, usable)
            return f"needs {tonnes:.{digits}f} t {what}, {usable:.{digits}f} t usable"
    return ""


def _extreme(
    problem: ProblemData, job: Job, sources: Sequence[Source], p: int, sign: int, limit: float
) -> float:
    """The highest (`sign` 1) or lowest value of quality `p` within the shares and pins.

    It may stop at any value that meets `limit`.
    """
    if not (job.shares or job.pins or job.layout.divisors):
        wanted, total = job.tonnes, 0.0
        for source in sorted(sources, key=lambda source: -sign * source.grades[p]):
            part = min(wanted, source.usable_t)
            total, wanted = total + part * source.grades[p], wanted - part
        return total / (job.tonnes - wanted)
    # Dinkelbach's method: go as far as possible past the best quotient so far.
    assays, free, best = [source.grades for source in sources], replace(job, limits=((p, -inf, inf),)), limit
    for _ in range(_MAX_ROUNDS):
        prices = [-sign * offset for offset in job.layout.offsets(assays, p, best)]
        if (shares := BlendModel(problem, free, sources, prices).lp.solve()) is None:
            return sign * inf
        before, best = best, job.layout.qualities(mean_assay(sources, shares))[p]
        if abs(best - before) < EPSILON or sign * (best - limit) >= 0:
            break
    return best


def _mixable(problem: ProblemData, job: Job, sources: Sequence[Source]) -> bool:
    """Whether any mix meets the limits, if minimum doses are ignored."""
    return BlendModel(problem, job, sources).lp.solve() is not None


def _digits(one: float, other: float, fewest: int = 1) -> int:
    """The fewest decimals that tell two numbers apart."""
    return next((digits for digits in range(fewest, 7) if round(one, digits) != round(other, digits)), 7)


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MAX_NAMED:
        return f"{', '.join(names[:_MAX_NAMED])} and {len(names) - _MAX_NAMED} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
