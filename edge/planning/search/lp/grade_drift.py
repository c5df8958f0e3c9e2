"""A linearisation of how a silo's grades change with the tonnes of its fill.

A fill of `a` tonnes onto `L` of grade `g0`, after `F` tonnes of its material's feed, gives the grade g = (L
g0 + G(F + a) − G(F)) / (L + a), where G sums the lots. A drift variable is the change in g that follows from
changes in L, a, F and g0. Only the few key parameters get one.
"""

from __future__ import annotations

from bisect import bisect_right
from math import inf

from edge.planning.assay import Assay
from edge.planning.linear_program import LinearProgram
from edge.planning.problem_data import ProblemData
from edge.planning.search.structure import FillSlot

_UNLIMITED_TRUST = 0.5
"""With a trust region this large or larger, fills may change freely and drift is not modelled."""
_DRIFT_PER_TRUST = 0.4


class GradeDrift:
    def __init__(
        self, problem: ProblemData, lp: LinearProgram, spreads: dict[int, float], trust: float
    ) -> None:
        self._problem, self._lp = problem, lp
        self.most = (
            {p: _DRIFT_PER_TRUST * trust * s for p, s in spreads.items()}
            if 0 < trust < _UNLIMITED_TRUST
            else {}
        )
        """By parameter, how far a grade may drift."""
        self.of: list[dict[int, int]] = [{} for _ in problem.silos]
        """By silo and parameter, the drift variable of what it holds now."""
        self._fed: dict[int, tuple[int, float]] = {}
        """By material, the variable for what has been fed so far, and its value in the structure."""

    def fill(self, fill: FillSlot, tonnes: int, left: int, old: Assay, new: Assay, lot_offset: float) -> None:
        """Add a fill's drift. It must end in the same lot; on a lot boundary, `lot_offset` picks the lot."""
        if not self.most:
            return
        lp, feed = self._lp, self._problem.feeds[fill.material]
        before, before_t = self._fed.get(fill.material, (None, 0.0))
        after_t = before_t + fill.tonnes
        first, last = (
            bisect_right(feed.ends, before_t + lot_offset),
            bisect_right(feed.ends, after_t + lot_offset),
        )
        after = lp.variable(
            min(after_t, feed.ends[last - 1]) if last else -inf, max(after_t, feed.ends[last])
        )
        earlier = [] if before is None else [before]
        lp.row([after, tonnes, *earlier], [-1.0, 1.0, *[1.0] * len(earlier)], 0.0, 0.0)
        self._fed[fill.material] = after, after_t
        drifts = {}
        for p, most in self.most.items():
            drifts[p] = lp.variable(-most, most)
            slopes = {
                left: (old[p] - new[p], fill.left_t),
                tonnes: (feed.grades[last][p] - new[p], fill.tonnes),
            }
            slopes[drifts[p]] = -(fill.left_t + fill.tonnes), 0.0
            if before is not None:
                slopes[before] = feed.grades[last][p] - feed.grades[first][p], before_t
            if p in self.of[fill.silo]:
                slopes[self.of[fill.silo][p]] = fill.left_t, 0.0
            slopes = {term: (slope, at) for term, (slope, at) in slopes.items() if abs(slope) > 1e-6}
            level = sum(slope * at for slope, at in slopes.values())
            lp.row(list(slopes), [slope for slope, _ in slopes.values()], level - 1e-6, level + 1e-6)
        self.of[fill.silo] = drifts

    def hold(self, s: int) -> None:
        """Allow almost no drift in silo `s`, because a blend with a fixed recipe draws from it."""
        for p, variable in self.of[s].items():
            self._lp.bound(variable, -self.most[p] / 20, self.most[p] / 20)
