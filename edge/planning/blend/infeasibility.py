"""Why an order cannot be made from some stock, in plant terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from edge.planning.blend.model import BlendModel, dosable
from edge.planning.problem_data import EPSILON, Job, ProblemData, Source

_MAX_NAMED = 6


def reason(problem: ProblemData, job: Job, sources: Sequence[Source]) -> str:
    """For an order that has no recipe from these silos."""
    material = problem.plant.materials[job.material].name
    usable = sum(source.usable_t for source in sources)
    if usable < job.tonnes - EPSILON:
        digits = _digits(job.tonnes, usable)
        return f"needs {job.tonnes:.{digits}f} t of {material}, {usable:.{digits}f} t usable"
    for p, low, high in job.limits:
        most, least = _extreme(job, sources, p, highest=True), _extreme(job, sources, p, highest=False)
        if most < low - EPSILON:
            return (
                f"{problem.parameters[p]} reaches {most:.{_digits(most, low)}f} at best, the limit is {low:g}"
            )
        if least > high + EPSILON:
            grade = f"{least:.{_digits(least, high)}f}"
            return f"{problem.parameters[p]} comes down to {grade} at best, the limit is {high:g}"
    silos = _listed([problem.silos[source.silo].name for source in sources])
    if not _mixable(problem, job, sources):
        needed = list(job.limits)
        for limit in job.limits:
            others = [other for other in needed if other != limit]
            if not _mixable(problem, replace(job, limits=tuple(others)), sources):
                needed = others
        names = _listed([problem.parameters[p] for p, _, _ in needed])
        return f"no mix of {silos} meets the limits on {names} together"
    if not dosable(problem, job, sources):
        dose = min(problem.silos[source.silo].min_dose_t for source in sources)
        return f"{job.tonnes:g} t is under the smallest dose of {material}, {dose:g} t"
    return f"every mix of {silos} that would do needs less than a feeder's minimum dose"


def _extreme(job: Job, sources: Sequence[Source], p: int, *, highest: bool) -> float:
    """The highest or lowest grade of parameter `p` that any mix can reach."""
    wanted, total = job.tonnes, 0.0
    for source in sorted(sources, key=lambda source: source.grades[p], reverse=highest):
        part = min(wanted, source.usable_t)
        total, wanted = total + part * source.grades[p], wanted - part
    return total / (job.tonnes - wanted)


def _mixable(problem: ProblemData, job: Job, sources: Sequence[Source]) -> bool:
    """Whether any mix meets the limits, if minimum doses are ignored."""
    return BlendModel(problem, job, sources).lp.solve() is not None


def _digits(one: float, other: float) -> int:
    """The fewest decimals that tell two numbers apart."""
    return next((digits for digits in range(1, 7) if round(one, digits) != round(other, digits)), 7)


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MAX_NAMED:
        return f"{', '.join(names[:_MAX_NAMED])} and {len(names) - _MAX_NAMED} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
