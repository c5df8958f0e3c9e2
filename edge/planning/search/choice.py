"""One material's open orders against the menu of its silos, during a rollout."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np

from edge.planning.blend import plainly_impossible, priced_recipe
from edge.planning.floor import Floor
from edge.planning.problem import TRACE, Job, Recipe, Source
from edge.planning.search.menu import Array, Menu, Wants

RELUCTANT = 1e4
"""Added where a recipe's deviation is more than the policy likes to accept."""
_OFF_THE_MENU = 2 * RELUCTANT
"""Added where a recipe breaks a limit: an order with no other is taken last, and then by a programme."""
_MOST_SILOS_BY_MENU = 6


class Choice:
    def __init__(
        self,
        floor: Floor,
        wants: Wants,
        sources: Sequence[Source],
        jobs: list[Job],
        quality: float,
        tolerance: float,
        bias: Array,
    ) -> None:
        """`quality` is the price of penalty; `bias`, by order number, is added to every recipe's price."""
        self.floor, self.jobs, self.quality = floor, jobs, quality
        self.silos = [source.silo for source in sources]
        rows = [job.index for job in jobs]
        self.menu = menu = Menu(wants, self.silos, [source.grades for source in sources], rows)
        self.fixed = quality * menu.deviation + bias.take(rows)[:, None]
        if len(sources) <= _MOST_SILOS_BY_MENU:
            self.fixed += RELUCTANT * (menu.deviation > tolerance)
        self.open = list(range(len(jobs)))
        """Rows that are neither made nor found impossible."""
        self.impossible: list[Job] = []
        if menu.outside is not None:
            self.fixed += _OFF_THE_MENU * menu.outside
            for row in np.flatnonzero(menu.outside.all(axis=1)).tolist():
                if plainly_impossible(jobs[row], sources):
                    self.rule_out(row)
        self.is_safe = menu.outside is None and not any(floor.problem.silos[s].min_dose_t for s in self.silos)
        self.terms: tuple[float, ...] | None = None
        """What `prices` were last worked out for."""
        self.prices: list[float] = []
        self._total = self.fixed
        self._silo_prices: list[float] = []
        self._minute_price = 0.0

    def rule_out(self, row: int) -> None:
        self.open.remove(row)
        self.impossible.append(self.jobs[row])

    def price(self, minute_price: float, silo_prices: list[float], now: float) -> None:
        """Each order's price per tonne, by its best recipe; infinite while the mass is lacking."""
        floor, menu = self.floor, self.menu
        by_recipe = minute_price * menu.min_per_t + menu.shares @ silo_prices
        if floor.problem.plant.lines > 1:
            waits = [max(0.0, floor.idle_at[s] - now) / self.jobs[0].tonnes for s in self.silos]
            by_recipe += (1 + minute_price) * ((menu.shares > 0) * waits).max(axis=1)
        self._total = self.fixed + by_recipe
        self._minute_price, self._silo_prices = minute_price, silo_prices
        usable = sum(map(floor.usable_t, self.silos)) + TRACE
        best = self._total.min(axis=1).tolist()
        self.prices = [
            price if job.tonnes <= usable else inf for job, price in zip(self.jobs, best, strict=True)
        ]

    def recipe(self, row: int, *, exact: bool) -> Recipe | None:
        floor, job = self.floor, self.jobs[row]
        usable = [floor.usable_t(s) for s in self.silos]
        if not exact and len(self.silos) <= _MOST_SILOS_BY_MENU:
            tonnes = _fitted(self.menu.shares[self._total[row].argmin()].tolist(), usable, job.tonnes)
            recipe = {s: part for s, part in zip(self.silos, tonnes, strict=True) if part > 0}
            if self.is_safe or floor.may_blend(job, recipe):
                return recipe
        sources = [Source(s, t, floor.grades[s]) for s, t in zip(self.silos, usable, strict=True) if t]
        prices = {s: price / self.quality for s, price in zip(self.silos, self._silo_prices, strict=True)}
        return priced_recipe(floor.problem, job, sources, prices, self._minute_price / self.quality)


def _fitted(shares: list[float], usable: list[float], tonnes: float) -> list[float]:
    """What a silo cannot give goes to the others in the recipe, and then to those outside it."""
    parts = [share * tonnes for share in shares]
    while short := sum(part - most for part, most in zip(parts, usable, strict=True) if part > most):
        parts = [min(part, most) for part, most in zip(parts, usable, strict=True)]
        weights = [part if part < most else 0.0 for part, most in zip(parts, usable, strict=True)]
        if not any(weights):
            weights = [float(part < most) for part, most in zip(parts, usable, strict=True)]
        if not (total := sum(weights)):
            break
        parts = [part + short * weight / total for part, weight in zip(parts, weights, strict=True)]
    return parts
