"""The arithmetic of mixing."""

from __future__ import annotations

from collections.abc import Iterable

from edge.plant.model import Grades, Limits, Spec

GRADE_TOLERANCE = 1e-3
"""Percentage points by which a grade may pass a limit: rounding to whole kilograms needs it."""


def mix(parts: Iterable[tuple[float, Grades]]) -> dict[str, float]:
    """The grades of (mass, grades) parts mixed together. The masses must not all be zero."""
    total = 0.0
    sums: dict[str, float] = {}
    for mass, grades in parts:
        total += mass
        for name, grade in grades.items():
            sums[name] = sums.get(name, 0.0) + mass * grade
    return {name: value / total for name, value in sums.items()}


def breaches(grades: Grades, spec: Spec) -> list[str]:
    """Each limit that the grades break, in plant terms."""
    found = []
    for name, limits in spec.items():
        if limits.min is not None and grades[name] < limits.min - GRADE_TOLERANCE:
            found.append(f"{name} is {grades[name]:.3f}, under its limit of {limits.min:g}")
        if limits.max is not None and grades[name] > limits.max + GRADE_TOLERANCE:
            found.append(f"{name} is {grades[name]:.3f}, over its limit of {limits.max:g}")
    return found


def window(limits: Limits) -> float:
    """The scale for a grade's error: max minus min, or else a tenth of the limit or target that is set."""
    if limits.min is not None and limits.max is not None:
        return max(limits.max - limits.min, GRADE_TOLERANCE)
    return max(limits.min or limits.max or limits.target or 100.0, GRADE_TOLERANCE) / 10
