"""Why an order cannot be made from some stock, in plant terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from edge.planning.blend.model import BlendModel, dosable, goal_recipe, mean_assay, trivially_infeasible
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job, ProblemData, Source
from edge.plant.text import Text, joined, listed

_MAX_NAMED = 6
_MAX_ROUNDS = 8


def final_reason(schedule: PartialSchedule, job: Job) -> str:
    """For an order that a plan leaves out: by the stock at its end, and why the tripper brings no more."""
    problem = schedule.problem
    sources = schedule.sources_of(job.materials, inf)
    if goal_recipe(problem, job, sources):
        return Text("the stock at the end of the plan would do, but the search ran out of time")
    causes = [reason(problem, job, sources)]
    for m in job.materials:
        name, usable = problem.plant.materials[m].name, sum(s.usable_t for s in schedule.sources(m, inf))
        if usable < job.tonnes * next((most for n, _, most in job.shares if n == m), 1.0):
            if not any(takes[m] for takes in problem.takes):
                causes.append(Text("no silo takes {name}", name=name))
            elif (left_t := schedule.feed_left_t(m)) < problem.least_fill_t:
                causes.append(Text("no more {name} is due", name=name))
            elif left_t < job.tonnes:
                causes.append(Text("only {left_t:.1f} t more of {name} is due", left_t=left_t, name=name))
    return joined("; ", causes)


def reason(problem: ProblemData, job: Job, sources: Sequence[Source]) -> str:
    """For an order that has no recipe from these silos."""
    if lack := _lack(problem, job, sources):
        return lack
    sources = dosable(problem, job, sources) if job.pins else sources
    if (job.shares or job.pins) and not _mixable(problem, replace(job, limits=()), sources):
        if job.shares and job.pins:
            return Text(
                "the usable stock cannot give {tonnes:g} t within its shares and pinned draws",
                tonnes=job.tonnes,
            )
        if job.shares:
            return Text("the usable stock cannot give {tonnes:g} t within its shares", tonnes=job.tonnes)
        return Text("the usable stock cannot give {tonnes:g} t within its pinned draws", tonnes=job.tonnes)
    absent = [m for m in job.materials if all(source.material != m for source in sources)]
    materials = _listed([problem.plant.materials[m].name for m in absent])
    without = Text(", without {materials}", materials=materials) if absent else ""
    # A limit that every silo is on the wrong side of comes first.
    plain = [limit for limit in job.limits if trivially_infeasible(replace(job, limits=(limit,)), sources)]
    for p, low, high in plain if job.layout.divisors and plain else job.limits:
        name, fewest = problem.qualities[p], 1 + (p >= len(problem.plant.parameters))
        if not any(job.layout.divisor(source.grades, p) for source in sources):
            return Text("{name} has no value{without}: it would divide by zero", name=name, without=without)
        if low > -inf and (most := _extreme(problem, job, sources, p, 1, low)) < low - EPSILON:
            return Text(
                "{name} reaches {best:.{digits}f} at best{without}, the limit is {limit:g}",
                name=name,
                best=most,
                digits=_digits(most, low, fewest),
                without=without,
                limit=low,
            )
        if high < inf and (least := _extreme(problem, job, sources, p, -1, high)) > high + EPSILON:
            return Text(
                "{name} comes down to {best:.{digits}f} at best{without}, the limit is {limit:g}",
                name=name,
                best=least,
                digits=_digits(least, high, fewest),
                without=without,
                limit=high,
            )
    silos = _listed([problem.silos[source.silo].name for source in sources])
    if not _mixable(problem, job, sources):
        needed = list(job.limits)
        for limit in job.limits:
            others = [other for other in needed if other != limit]
            if not _mixable(problem, replace(job, limits=tuple(others)), sources):
                needed = others
        names = _listed([problem.qualities[p] for p, _, _ in needed])
        return Text("no mix of {silos} meets the limits on {names} together", silos=silos, names=names)
    if not dosable(problem, job, sources):
        material = problem.scenario.orders[job.index].material
        dose = min(problem.silos[source.silo].min_dose_t for source in sources)
        return Text(
            "{tonnes:g} t is under the smallest dose of {material}, {dose:g} t",
            tonnes=job.tonnes,
            material=material,
            dose=dose,
        )
    return Text("every mix of {silos} that would do needs less than a feeder's minimum dose", silos=silos)


def _lack(problem: ProblemData, job: Job, sources: Sequence[Source]) -> str:
    """What the stock is short of, if anything: in all, of one material, or in a pinned silo."""
    names = [material.name for material in problem.plant.materials]
    needs = [
        (job.tonnes, Text("of {material}", material=_listed([names[m] for m in job.materials])), sources)
    ]
    for m, least, _ in job.shares:
        needs.append(
            (
                least * job.tonnes,
                Text("of {material}", material=names[m]),
                [s for s in sources if s.material == m],
            )
        )
    for name, pin in problem.scenario.orders[job.index].draws.items():
        needs.append(
            (
                pin.min_t,
                Text("from {silo}", silo=name),
                [s for s in sources if problem.silos[s.silo].name == name],
            )
        )
    for tonnes, what, stock in needs:
        if (usable := sum(source.usable_t for source in stock)) < tonnes - EPSILON:
            digits = _digits(tonnes, usable)
            return Text(
                "needs {tonnes:.{digits}f} t {of_what}, {usable:.{digits}f} t usable",
                tonnes=tonnes,
                digits=digits,
                of_what=what,
                usable=usable,
            )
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
        return Text(
            "{names} and {count} more", names=joined(", ", names[:_MAX_NAMED]), count=len(names) - _MAX_NAMED
        )
    return listed(names)
