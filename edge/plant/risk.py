"""How far a blend's true grades may be from its predicted ones, and the chance that it passes a limit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import erfc, inf, prod, sqrt

import numpy as np
from numpy.typing import NDArray

from edge.plant.grades import GRADE_TOLERANCE, dry_t
from edge.plant.model import Grades, Ratio, Spec, Stock
from edge.plant.text import Text

Array = NDArray[np.float64]


@dataclass(frozen=True, slots=True, eq=False)
class Uncertainty:
    """The errors of the silos' estimated grades. Those of different parameters count as independent."""

    parameters: tuple[str, ...]
    silos: tuple[str, ...]
    covariance: Array
    """By parameter, silo and silo."""
    dosing_sd: float
    """Of a feeder's true mass, as a share of its setpoint."""

    def of(self, silos: Sequence[str]) -> Uncertainty:
        chosen = [self.silos.index(name) for name in silos]
        return replace(self, silos=tuple(silos), covariance=self.covariance[:, chosen][:, :, chosen])

    def of_sums(self, factors: Array) -> Uncertainty:
        """The errors of weighted sums of the grades. `factors` are by sum and parameter."""
        return replace(self, parameters=(), covariance=np.tensordot(factors**2, self.covariance, 1))

    def terms(self, factors: Mapping[str, float]) -> Array:
        return np.array([factors.get(name, 0.0) for name in self.parameters])

    def with_dosing(self, grades: Array, shares: Array) -> Array:
        """The covariance, plus what dosing error does to a blend near this one. `grades` are by parameter."""
        apart = grades - (grades @ shares)[:, None]
        total: Array = self.covariance + (self.dosing_sd * apart[:, :, None]) ** 2 * np.eye(len(shares))
        return total

    def blend_sd(
        self, masses: Mapping[str, float], stock: Mapping[str, Stock], ratios: Sequence[Ratio] = ()
    ) -> dict[str, float]:
        """By parameter and ratio. A ratio's is to first order, and is left out if the ratio has no value."""
        dry = np.array([dry_t(mass, stock[name].moisture_pct) for name, mass in masses.items()])
        shares = dry / dry.sum()
        grades = np.array([[stock[name].grades[p] for name in masses] for p in self.parameters])
        slopes = dict(zip(self.parameters, np.eye(len(self.parameters)), strict=True))
        for ratio in ratios:
            over, under = self.terms(ratio.over), self.terms(ratio.under)
            if (divisor := under @ grades @ shares) > 0:
                slopes[ratio.name] = (over - under * (over @ grades @ shares) / divisor) / divisor
        factors = np.array(list(slopes.values()))
        variance = (
            self.of(list(masses)).of_sums(factors).with_dosing(factors @ grades, shares) @ shares @ shares
        )
        return dict(zip(slopes, np.sqrt(np.maximum(variance, 0.0)).tolist(), strict=True))


def chance_past(inside: float, sd: float) -> float:
    """That a grade is past a limit, if its prediction is `inside` percentage points inside it."""
    inside += GRADE_TOLERANCE
    return erfc(inside / sd / sqrt(2)) / 2 if sd > 0 else float(inside < 0)


def chance_text(share: float) -> Text:
    """No more digits than an estimated risk has, and never a certainty."""
    if not 0.001 <= share <= 0.99:
        return Text("under\u00a00.1%") if share < 0.001 else Text("over\u00a099%")
    return Text("{share:.1%}", share=share) if share < 0.0995 else Text("{share:.0%}", share=share)


def any_of(chances: Iterable[float]) -> float:
    return 1 - prod(1 - min(chance, 1.0) for chance in chances)


def bounds(least: float | None, most: float | None) -> tuple[float, float]:
    """No grade can pass a limit of 0 or 100."""
    return (
        least if least is not None and least > 0 else -inf,
        most if most is not None and most != 100 else inf,
    )


def risks(grades: Grades, sd: Grades, spec: Spec) -> dict[str, float]:
    """By parameter, the chance of passing either of its limits."""
    found = {}
    for name, limits in spec.items():
        low, high = bounds(limits.min, limits.max)
        found[name] = chance_past(grades[name] - low, sd[name]) + chance_past(high - grades[name], sd[name])
    return found
