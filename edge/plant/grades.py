"""The arithmetic of mixing."""

from __future__ import annotations

from collections.abc import Iterable

from edge.plant.model import Grades, Limits, Material, Plant, Spec, Stock
from edge.plant.text import Text

GRADE_TOLERANCE = 1e-3
"""Percentage points by which a grade may pass a limit: rounding to whole kilograms needs it."""
_LEAST_DIVISOR = 1e-12
"""A smaller one counts as zero, as the ratio or its error could overflow."""


def mix(parts: Iterable[tuple[float, Grades]]) -> dict[str, float]:
    """The grades of (mass, grades) parts mixed together. The masses must not all be zero."""
    total = 0.0
    sums: dict[str, float] = {}
    for mass, grades in parts:
        total += mass
        for name, grade in grades.items():
            sums[name] = sums.get(name, 0.0) + mass * grade
    return {name: value / total for name, value in sums.items()}


def dry_t(tonnes: float, moisture_pct: float) -> float:
    return tonnes * (1 - moisture_pct / 100)


def blended(parts: Iterable[tuple[float, Stock]]) -> dict[str, float]:
    """The grades of (mass as weighed, silo contents) parts mixed together. Grades mix by dry mass."""
    return mix((dry_t(mass, held.moisture_pct), held.grades) for mass, held in parts)


def filled(held: Stock, material: Material, tonnes: float, grades: Grades) -> Stock:
    """What a silo holds after a fill of `tonnes` with these grades."""
    heel_t = max(held.tonnes, 0.0)
    parts = [(dry_t(heel_t, held.moisture_pct), held.grades), (dry_t(tonnes, material.moisture_pct), grades)]
    moisture_pct = (heel_t * held.moisture_pct + tonnes * material.moisture_pct) / (heel_t + tonnes)
    return Stock(material.name, held.tonnes + tonnes, mix(parts), moisture_pct)


def with_ratios(plant: Plant, grades: Grades) -> dict[str, float]:
    """The grades and the plant's ratios. A ratio is left out if it lacks a grade or would divide by zero."""
    values = dict(grades)
    for ratio in plant.ratios:
        if all(name in grades for name in (*ratio.over, *ratio.under)):
            over, under = (sum(f * grades[p] for p, f in side.items()) for side in (ratio.over, ratio.under))
            if under > _LEAST_DIVISOR:
                values[ratio.name] = over / under
    return values


def breaches(grades: Grades, spec: Spec) -> list[str]:
    """Each limit that the grades break, in plant terms. If the plant has ratios, pass `with_ratios`."""
    found: list[str] = []
    for name, limits in spec.items():
        if name not in grades:
            found.append(Text("{name} has no value", name=name))
            continue
        if limits.min is not None and grades[name] < limits.min - GRADE_TOLERANCE:
            found.append(
                Text(
                    "{name} is {grade:.3f}, under its limit of {limit:g}",
                    name=name,
                    grade=grades[name],
                    limit=limits.min,
                )
            )
        if limits.max is not None and grades[name] > limits.max + GRADE_TOLERANCE:
            found.append(
                Text(
                    "{name} is {grade:.3f}, over its limit of {limit:g}",
                    name=name,
                    grade=grades[name],
                    limit=limits.max,
                )
            )
    return found


def window(limits: Limits) -> float:
    """The scale for a grade's error: max minus min, or else a tenth of the limit or target that is set."""
    if limits.min is not None and limits.max is not None:
        return max(limits.max - limits.min, GRADE_TOLERANCE)
    return max(limits.min or limits.max or limits.target or 100.0, GRADE_TOLERANCE) / 10
