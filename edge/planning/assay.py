"""Grades in a form that mixes linearly by weighed mass, whatever the moisture and the ratios.

An assay holds each parameter as a share of the weighed mass, then each ratio's numerator, then the dry share
of the mass, then each ratio's denominator. A quality, which is a parameter or a ratio, is one entry divided
by another. A limit on it is therefore linear in the draws: entry − limit × divisor keeps one sign. In a plant
without moisture and ratios there are no divisors, and an assay is simply the grades.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import nan

from edge.plant.model import Grades, Scenario

Assay = tuple[float, ...]


class AssayLayout:
    def __init__(self, scenario: Scenario) -> None:
        plant = scenario.plant
        self._parameters, self._ratios = [parameter.name for parameter in plant.parameters], plant.ratios
        dry = len(plant.qualities)
        wet = any(m.moisture_pct for m in plant.materials) or any(
            held.moisture_pct for held in scenario.stock.values()
        )
        self.divisors: tuple[int, ...] = ()
        """For each quality, the entry that it is divided by."""
        if wet or plant.ratios:
            self.divisors = (*[dry] * len(plant.parameters), *range(dry + 1, dry + 1 + len(plant.ratios)))
        self.width = self.divisors[-1] + 1 if self.divisors else dry

    def assay(self, grades: Grades, moisture_pct: float) -> Assay:
        entries = [grades[name] for name in self._parameters]
        if not self.divisors:
            return tuple(entries)
        over = [sum(factor * grades[p] for p, factor in ratio.over.items()) for ratio in self._ratios]
        under = [sum(factor * grades[p] for p, factor in ratio.under.items()) for ratio in self._ratios]
        return tuple((1 - moisture_pct / 100) * entry for entry in (*entries, *over, 1.0, *under))

    def qualities(self, assay: Sequence[float]) -> Sequence[float]:
        """The grades and the ratios. A ratio that would divide by zero is NaN, which meets no limit."""
        if not self.divisors:
            return assay
        return [assay[q] / assay[d] if assay[d] > 0 else nan for q, d in enumerate(self.divisors)]

    def offsets(self, assays: Sequence[Assay], q: int, level: float) -> list[float]:
        """Factors whose sum over a recipe's shares has the sign of quality `q` minus `level`."""
        if not self.divisors:
            return [assay[q] - level for assay in assays]
        d = self.divisors[q]
        return [assay[q] - level * assay[d] for assay in assays]

    def divisor(self, assay: Sequence[float], q: int) -> float:
        """What turns the sum of the offsets into a distance from the level."""
        return assay[self.divisors[q]] if self.divisors else 1.0
