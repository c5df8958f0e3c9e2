"""A grade against its target and limits."""

from __future__ import annotations

from dataclasses import dataclass

from edge.plant.grades import breaches
from edge.plant.model import Grades, Limits, Plant, Spec

_MARGIN = 12.0  # Percent of the scale beyond each limit, where a value that breaks it is drawn.


@dataclass(frozen=True, slots=True)
class GradeGauge:
    name: str
    value: float
    limits: Limits
    broken: bool

    @property
    def band(self) -> tuple[float, float]:
        """Where the allowed range starts and ends, in percent of the scale."""
        return (0 if self.limits.min is None else _MARGIN, 100 if self.limits.max is None else 100 - _MARGIN)

    def place(self, value: float) -> float:
        """In percent of the scale. A side with no limit ends a little past the farthest value shown."""
        low, high = self.limits.min, self.limits.max
        shown = [v for v in (self.value, low, self.limits.target, high) if v is not None]
        slack = max(max(shown) - min(shown), 0.05 * max(shown)) / 2
        low = min(shown) - slack if low is None else low
        high = max(shown) + slack if high is None else high
        share = 0.5 + (value - (low + high) / 2) / max(high - low, 0.01)
        return round(min(100, max(0, _MARGIN + share * (100 - 2 * _MARGIN))), 1)


def gauges(plant: Plant, grades: Grades, spec: Spec) -> list[GradeGauge]:
    """For the plant's parameters and ratios. A batch from before one was added has no value for it."""
    names = [p.name for p in plant.qualities if p.name in grades]
    return [
        GradeGauge(name, grades[name], spec.get(name, Limits()), broken(grades, spec, name)) for name in names
    ]


def broken(grades: Grades, spec: Spec, parameter: str) -> bool:
    return parameter in spec and bool(breaches(grades, {parameter: spec[parameter]}))
