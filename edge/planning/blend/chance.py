"""A recipe whose chance of passing any limit is small enough.

Each limit must lie z standard deviations from the predicted grade. The standard deviation of a blend is a
convex function of its shares, so that is a cone, and cutting planes let an LP approach it. The accepted risk
is shared out among the limits in proportion to what each needs.

A limit on a ratio is a limit of 0 on a weighted sum of the grades: numerator − limit × denominator. Shares
are of the dry mass.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import isfinite, pi, sqrt
from statistics import NormalDist

import numpy as np

from edge.planning.problem_data import Job, ProblemData, Recipe, Source
from edge.plant.grades import GRADE_TOLERANCE, dry_t
from edge.plant.risk import Array, Uncertainty, any_of, bounds, chance_past

Solver = Callable[[Job], Recipe | None]

_MOST_CUTS = 30
"""Rounds of cuts. They aim at `_AIM` of the accepted risk, so that a few rounds are enough."""
_AIM, _NEAR_AIM = 0.9, 0.97
_BISECTIONS = 6
_quantile = NormalDist().inv_cdf


class ChanceConstraint:
    def __init__(
        self, problem: ProblemData, job: Job, sources: Sequence[Source], uncertainty: Uncertainty
    ) -> None:
        self._job, self._silos = job, [source.silo for source in sources]
        names, count = [problem.silos[s].name for s in self._silos], len(uncertainty.parameters)
        stock = [problem.scenario.stock[name] for name in names]
        self._dry = np.array([dry_t(1.0, held.moisture_pct) for held in stock])
        grades = np.array([[held.grades[name] for held in stock] for name in uncertainty.parameters])
        sums, levels = [], []
        for p, low, high in job.limits:
            for sign, limit in zip((1.0, -1.0), bounds(low, high), strict=True):
                if isfinite(limit) and p < count:
                    sums.append(sign * uncertainty.terms({problem.qualities[p]: 1.0}))
                    levels.append(sign * limit)
                elif isfinite(limit):
                    ratio = problem.plant.ratios[p - count]
                    over, under = uncertainty.terms(ratio.over), uncertainty.terms(ratio.under)
                    sums.append(sign * (over - limit * under) / ((under @ grades).mean() or 1.0))
                    levels.append(0.0)
        factors = np.array(sums).reshape(-1, count)
        self._uncertainty = uncertainty.of(names).of_sums(factors)
        self._inside = factors @ grades - np.array(levels)[:, None]
        """By limit and silo, how far inside the limit the silo's contents are."""

    def risk(self, recipe: Recipe) -> float:
        return any_of(self._assess(recipe)[0])

    def within(self, accepted: float, solve: Solver, aim_at: float = _AIM) -> Recipe | None:
        """The best recipe, by `solve`'s objective, with at most this risk."""
        job, aim = self._job, aim_at * accepted
        allowed = np.full(len(self._inside), aim)
        for _ in range(_MOST_CUTS):
            if (recipe := solve(job)) is None:
                return None
            chances, slopes = self._assess(recipe)
            if any_of(chances) <= accepted:
                return recipe
            if (chances <= 1.25 * allowed).all():
                # Earlier cuts stay valid, because a limit's share only ever shrinks.
                needed = np.minimum(np.maximum(chances, 0.02 * aim), allowed)
                allowed = np.minimum(allowed, np.maximum(needed * aim / needed.sum(), 0.1 * aim))
            cuts = []
            for inside, slope, chance, share in zip(self._inside, slopes, chances, allowed, strict=True):
                if chance > share:
                    factors = self._dry * (inside + GRADE_TOLERANCE / 2 + _quantile(min(share, 0.5)) * slope)
                    cuts.append(dict(zip(self._silos, factors.tolist(), strict=True)))
            job = replace(job, cuts=(*job.cuts, *cuts))
        return None

    def safest(self, accepted: float, solve: Solver) -> Recipe | None:
        """For stock that has no recipe within `accepted`. None if no prediction is within the limits."""
        if (best := solve(self._job)) is None:
            return None
        low = accepted
        for _ in range(_BISECTIONS):
            middle = sqrt(low * max(self.risk(best), low))
            if (recipe := self.within(middle, solve, _NEAR_AIM)) is None:
                low = middle
            else:
                best = recipe
        return self._descend(best, accepted, solve)

    def _descend(self, best: Recipe, accepted: float, solve: Solver) -> Recipe:
        """`within` shares the risk out only roughly. Tangents of the total risk find a better split."""
        tangents, recipe = [], best
        for _ in range(_MOST_CUTS // 2):
            chances, slopes = self._assess(recipe)
            z = np.array([-_quantile(min(max(chance, 1e-12), 0.5)) for chance in chances])
            shares = self._shares(recipe)
            density = np.exp(-(z**2) / 2) / sqrt(2 * pi) / np.maximum(slopes @ shares, 1e-12)
            tangents.append(chances.sum() - density @ (self._inside - z[:, None] * slopes))
            goal = _AIM * self._assess(best)[0].sum()
            cuts = (dict(zip(self._silos, (self._dry * (goal - t)).tolist(), strict=True)) for t in tangents)
            if self.risk(best) <= accepted or not (found := solve(replace(self._job, cuts=tuple(cuts)))):
                break
            recipe, best = found, min(best, found, key=self.risk)
        return best

    def _shares(self, recipe: Recipe) -> Array:
        dry = self._dry * np.array([recipe.get(s, 0.0) for s in self._silos])
        shares: Array = dry / dry.sum()
        return shares

    def _assess(self, recipe: Recipe) -> tuple[Array, Array]:
        """Each limit's chance, and the gradient of its standard deviation in the shares."""
        shares = self._shares(recipe)
        shared = self._uncertainty.with_dosing(self._inside, shares) @ shares
        sd, mean = np.sqrt(np.maximum(shared @ shares, 0.0)), self._inside @ shares
        chances = list(map(chance_past, mean, sd))
        return np.array(chances), shared / np.maximum(sd, 1e-12)[:, None]
