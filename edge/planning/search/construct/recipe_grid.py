"""A fixed grid of recipes over some silos, priced for many orders at once.

The best recipe on the grid is a few percent worse than an LP's, and some hundred times faster to find.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product
from math import inf

import numpy as np
from numpy.typing import NDArray

from edge.planning.assay import Assay
from edge.planning.blend.model import priced_recipe, trivially_infeasible
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job, ProblemData, Recipe, Source

Array = NDArray[np.float64]

_STEPS = {1: 1, 2: 8, 3: 4, 4: 2, 5: 2}
"""By number of silos, in how many steps a feeder's running time is varied."""
_SAMPLED = 240
_GRID_SPACING = 0.025


@cache
def _running_times(silos: int) -> Array:
    """One row for each recipe: the share of the blend's time for which each feeder runs."""
    if steps := _STEPS.get(silos):
        return np.array([row for row in product(range(steps + 1), repeat=silos) if max(row) == steps]) / steps
    rng = np.random.default_rng(silos)
    used = rng.random((_SAMPLED, silos)) < np.linspace(1.5 / silos, 0.9, _SAMPLED)[:, None]
    times = used * rng.choice([0.5, 1.0, 1.0], used.shape)
    return np.vstack([np.eye(silos)[:_SAMPLED], np.ones(silos), times[times.any(axis=1)]])


class OrderArrays:
    """The orders' targets and limits as arrays, by order and parameter."""

    def __init__(self, problem: ProblemData) -> None:
        shape = len(problem.jobs), len(problem.qualities)
        self.target, self.weight = np.zeros(shape), np.zeros(shape)
        self.low, self.high = np.full(shape, -np.inf), np.full(shape, np.inf)
        for job in problem.jobs:
            for p, target, weight in job.goals:
                self.target[job.index, p], self.weight[job.index, p] = target, weight
            for p, low, high in job.limits:
                self.low[job.index, p], self.high[job.index, p] = low - EPSILON, high + EPSILON
        self.tonnes = np.array([job.tonnes for job in problem.jobs])
        self.feeder_min_per_t = np.array(problem.feeder_min_per_t)
        self.belt_min_per_t = problem.belt_min_per_t


class RecipeGrid:
    def __init__(
        self, arrays: OrderArrays, silos: Sequence[int], grades: Sequence[Assay], jobs: Sequence[int]
    ) -> None:
        paces = arrays.feeder_min_per_t.take(silos)
        flows = _running_times(len(silos)) / paces
        self.shares: Array = flows / flows.sum(axis=1, keepdims=True)
        """By recipe and silo."""
        self.min_per_t: Array = np.maximum((self.shares * paces).max(axis=1), arrays.belt_min_per_t)
        held = np.array(grades)
        mixed = held.T @ self.shares.T
        rows = np.array(jobs)
        distance = np.abs(arrays.target[rows][:, :, None] - mixed)
        # An LP would reach a target that lies between two grid points, so discount that distance.
        least, most, targets = held.min(axis=0), held.max(axis=0), arrays.target[rows]
        spacing = ((least < targets) & (targets < most)) * (most - least) * _GRID_SPACING
        distance = np.maximum(distance - spacing[:, :, None], 0.0)
        self.deviation: Array = (arrays.weight[rows][:, None, :] @ distance)[:, 0, :]
        """Per tonne, by order and recipe."""
        low, high = arrays.low[rows], arrays.high[rows]
        at_risk = np.flatnonzero((least < low.max(axis=0)) | (most > high.min(axis=0)))
        self.outside: NDArray[np.bool_] | None = None
        """By order and recipe, whether a limit is broken. None where no recipe can break one."""
        for p in at_risk:
            broken = (mixed[p] < low[:, p, None]) | (mixed[p] > high[:, p, None])
            self.outside = broken if self.outside is None else self.outside | broken


OVER_TOLERANCE_PRICE = 1e4
"""A price added to a recipe whose deviation is over the policy's tolerance."""
_OFF_SPEC_PRICE = 2 * OVER_TOLERANCE_PRICE
"""A price added to a recipe that breaks a limit. An order with only such recipes goes last, by LP."""
_MAX_SILOS_ON_GRID = 6


class OrderPricing:
    """Prices one material's open orders on the recipe grid of its silos, during a rollout."""

    def __init__(
        self,
        schedule: PartialSchedule,
        arrays: OrderArrays,
        sources: Sequence[Source],
        jobs: list[Job],
        quality: float,
        tolerance: float,
        bias: Array,
    ) -> None:
        """`quality` is the price of penalty; `bias`, by order number, is added to every recipe's price."""
        self.schedule, self.jobs, self.quality = schedule, jobs, quality
        self.silos = [source.silo for source in sources]
        rows = [job.index for job in jobs]
        self.grid = grid = RecipeGrid(arrays, self.silos, [source.grades for source in sources], rows)
        self.fixed = quality * grid.deviation + bias.take(rows)[:, None]
        if len(sources) <= _MAX_SILOS_ON_GRID:
            self.fixed += OVER_TOLERANCE_PRICE * (grid.deviation > tolerance)
        self.open = list(range(len(jobs)))
        """Rows that are neither made nor found impossible."""
        self.impossible: list[Job] = []
        if grid.outside is not None:
            self.fixed += _OFF_SPEC_PRICE * grid.outside
            for row in np.flatnonzero(grid.outside.all(axis=1)).tolist():
                if trivially_infeasible(jobs[row], sources):
                    self.rule_out(row)
        self.is_safe = grid.outside is None and not any(
            schedule.problem.silos[s].min_dose_t for s in self.silos
        )
        self.terms: tuple[float, ...] | None = None
        """The inputs for which `prices` were last computed."""
        self.prices: list[float] = []
        self._total = self.fixed
        self._silo_prices: list[float] = []
        self._minute_price = 0.0

    def rule_out(self, row: int) -> None:
        self.open.remove(row)
        self.impossible.append(self.jobs[row])

    def price(self, minute_price: float, silo_prices: list[float], now: float) -> None:
        """Compute each order's price per tonne with its best recipe. It is infinite if stock is short."""
        schedule, grid = self.schedule, self.grid
        by_recipe = minute_price * grid.min_per_t + grid.shares @ silo_prices
        if schedule.problem.plant.lines > 1:
            waits = [max(0.0, schedule.idle_at[s] - now) / self.jobs[0].tonnes for s in self.silos]
            by_recipe += (1 + minute_price) * ((grid.shares > 0) * waits).max(axis=1)
        self._total = self.fixed + by_recipe
        self._minute_price, self._silo_prices = minute_price, silo_prices
        usable = sum(map(schedule.usable_t, self.silos)) + EPSILON
        best = self._total.min(axis=1).tolist()
        self.prices = [
            price if job.tonnes <= usable else inf for job, price in zip(self.jobs, best, strict=True)
        ]

    def recipe(self, row: int, *, exact: bool) -> Recipe | None:
        schedule, job = self.schedule, self.jobs[row]
        usable = [schedule.usable_t(s) for s in self.silos]
        if not exact and len(self.silos) <= _MAX_SILOS_ON_GRID:
            tonnes = _fitted(self.grid.shares[self._total[row].argmin()].tolist(), usable, job.tonnes)
            recipe = {s: part for s, part in zip(self.silos, tonnes, strict=True) if part > 0}
            if self.is_safe or schedule.may_blend(job, recipe):
                return recipe
        sources = [
            Source(s, t, schedule.grades[s], schedule.material[s])
            for s, t in zip(self.silos, usable, strict=True)
            if t
        ]
        prices = {s: price / self.quality for s, price in zip(self.silos, self._silo_prices, strict=True)}
        return priced_recipe(schedule.problem, job, sources, prices, self._minute_price / self.quality)


def _fitted(shares: list[float], usable: list[float], tonnes: float) -> list[float]:
    """Cap each draw at its silo's stock. Move the rest to the recipe's other silos, then to unused ones."""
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
