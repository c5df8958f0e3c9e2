"""A fixed spread of recipes over some silos, priced for many orders at once.

The best recipe on a menu is a few percent worse than a programme's, and some hundred times cheaper to find.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from edge.planning.problem import TRACE, Assay, Problem

Array = NDArray[np.float64]

_STEPS = {1: 1, 2: 8, 3: 4, 4: 2, 5: 2}
"""By number of silos, in how many steps a feeder's running time is varied."""
_SAMPLED = 240
_GRAIN = 0.025


@cache
def _running_times(silos: int) -> Array:
    """One row for each recipe: the share of the blend's time for which each feeder runs."""
    if steps := _STEPS.get(silos):
        return np.array([row for row in product(range(steps + 1), repeat=silos) if max(row) == steps]) / steps
    chance = np.random.default_rng(silos)
    used = chance.random((_SAMPLED, silos)) < np.linspace(1.5 / silos, 0.9, _SAMPLED)[:, None]
    times = used * chance.choice([0.5, 1.0, 1.0], used.shape)
    return np.vstack([np.eye(silos)[:_SAMPLED], np.ones(silos), times[times.any(axis=1)]])


class Wants:
    """The orders' targets and limits as arrays, by order and parameter."""

    def __init__(self, problem: Problem) -> None:
        shape = len(problem.jobs), len(problem.parameters)
        self.target, self.weight = np.zeros(shape), np.zeros(shape)
        self.low, self.high = np.full(shape, -np.inf), np.full(shape, np.inf)
        for job in problem.jobs:
            for p, target, weight in job.goals:
                self.target[job.index, p], self.weight[job.index, p] = target, weight
            for p, low, high in job.limits:
                self.low[job.index, p], self.high[job.index, p] = low - TRACE, high + TRACE
        self.tonnes = np.array([job.tonnes for job in problem.jobs])
        self.feeder_min_per_t = np.array(problem.feeder_min_per_t)
        self.belt_min_per_t = problem.belt_min_per_t


class Menu:
    def __init__(
        self, wants: Wants, silos: Sequence[int], grades: Sequence[Assay], jobs: Sequence[int]
    ) -> None:
        paces = wants.feeder_min_per_t.take(silos)
        flows = _running_times(len(silos)) / paces
        self.shares: Array = flows / flows.sum(axis=1, keepdims=True)
        """By recipe and silo."""
        self.min_per_t: Array = np.maximum((self.shares * paces).max(axis=1), wants.belt_min_per_t)
        held = np.array(grades)
        mixed = held.T @ self.shares.T
        rows = np.array(jobs)
        distance = np.abs(wants.target[rows][:, :, None] - mixed)
        # A programme would hit a target that lies between two of the menu's recipes.
        least, most, targets = held.min(axis=0), held.max(axis=0), wants.target[rows]
        grain = ((least < targets) & (targets < most)) * (most - least) * _GRAIN
        distance = np.maximum(distance - grain[:, :, None], 0.0)
        self.deviation: Array = (wants.weight[rows][:, None, :] @ distance)[:, 0, :]
        """Per tonne, by order and recipe."""
        low, high = wants.low[rows], wants.high[rows]
        at_risk = np.flatnonzero((least < low.max(axis=0)) | (most > high.min(axis=0)))
        self.outside: NDArray[np.bool_] | None = None
        """By order and recipe, whether a limit is broken. None where no recipe can break one."""
        for p in at_risk:
            broken = (mixed[p] < low[:, p, None]) | (mixed[p] > high[:, p, None])
            self.outside = broken if self.outside is None else self.outside | broken
