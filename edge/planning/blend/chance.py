"""A recipe whose chance of passing any limit is small enough.

Each limit must lie z standard deviations from the predicted grade. The standard deviation of a blend is a
convex function of its shares, so that is a cone, and cutting planes let an LP approach it. The accepted risk
is shared out among the limits in proportion to what each needs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import isfinite, sqrt
from statistics import NormalDist

import numpy as np

from edge.planning.problem_data import Job, ProblemData, Recipe, Source
from edge.plant.grades import GRADE_TOLERANCE
from edge.plant.risk import Array, Uncertainty, any_of, bounds, chance_past

Solver = Callable[[Job], Recipe | None]

_MOST_CUTS = 30
"""Rounds of cuts. They aim at `_AIM` of the accepted risk, so that a few rounds are enough."""
_AIM = 0.9
_BISECTIONS = 5
_quantile = NormalDist().inv_cdf


class ChanceConstraint:
    def __init__(
        self, problem: ProblemData, job: Job, sources: Sequence[Source], uncertainty: Uncertainty
    ) -> None:
        self._job, self._silos = job, [source.silo for source in sources]
        self._uncertainty = uncertainty.of([problem.silos[s].name for s in self._silos])
        self._grades = np.array([source.grades for source in sources]).T
        self._limits = [
            (p, sign, limit)
            for p, low, high in job.limits
            for sign, limit in zip((1.0, -1.0), bounds(low, high), strict=True)
            if isfinite(limit)
        ]

    def risk(self, recipe: Recipe) -> float:
        return any_of(self._assess(recipe)[0])

    def within(self, accepted: float, solve: Solver) -> Recipe | None:
        """The best recipe, by `solve`'s objective, with at most this risk."""
        job, aim = self._job, _AIM * accepted
        allowed = np.full(len(self._limits), aim)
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
            for (p, sign, limit), chance, share in zip(self._limits, chances, allowed, strict=True):
                if chance > share:
                    inside = sign * (self._grades[p] - limit) + GRADE_TOLERANCE / 2
                    factors = inside + _quantile(min(share, 0.5)) * slopes[p]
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
            if (recipe := self.within(middle, solve)) is None:
                low = middle
            else:
                best = recipe
        return best

    def _assess(self, recipe: Recipe) -> tuple[Array, Array]:
        """Each limit's chance, and by parameter the gradient of the standard deviation in the shares."""
        shares = np.array([recipe.get(s, 0.0) for s in self._silos]) / sum(recipe.values())
        shared = self._uncertainty.with_dosing(self._grades, shares) @ shares
        sd, mean = np.sqrt(np.maximum(shared @ shares, 0.0)), self._grades @ shares
        chances = [chance_past(sign * (mean[p] - limit), sd[p]) for p, sign, limit in self._limits]
        return np.array(chances), shared / np.maximum(sd, 1e-12)[:, None]
