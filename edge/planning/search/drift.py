"""How a silo's grades move with the tonnes of its fill, to first order.

A fill of `a` tonnes onto `L` of grade `g0`, after `F` tonnes of its material's feed, gives the grade
g = (L g0 + G(F + a) − G(F)) / (L + a), where G sums the lots. A drift variable is the change in g that
follows from changes in L, a, F and g0. Only the few parameters that decide a plan get one.
"""

from __future__ import annotations

from bisect import bisect_right
from math import inf

from edge.planning.linear import Programme
from edge.planning.problem import Assay, Problem
from edge.planning.search.draft import Pour

BOLD = 0.5
"""From this trust on, fills may change freely and the drift is not modelled."""
_DRIFT_PER_TRUST = 0.4


class Drift:
    def __init__(self, problem: Problem, lp: Programme, spreads: dict[int, float], trust: float) -> None:
        self._problem, self._lp = problem, lp
        self.most = {p: _DRIFT_PER_TRUST * trust * s for p, s in spreads.items()} if 0 < trust < BOLD else {}
        """By parameter, how far a grade may drift."""
        self.of: list[dict[int, int]] = [{} for _ in problem.silos]
        """By silo and parameter, the drift variable of what it holds now."""
        self._fed: dict[int, tuple[int, float]] = {}
        """By material, the variable for what has been fed so far, and its value in the draft."""

    def fill(self, pour: Pour, tonnes: int, left: int, old: Assay, new: Assay, lean: float) -> None:
        """A fill stays within the lot in which it ends; at the very end of one, `lean` says which side."""
        if not self.most:
            return
        lp, feed = self._lp, self._problem.feeds[pour.material]
        before, before_t = self._fed.get(pour.material, (None, 0.0))
        after_t = before_t + pour.tonnes
        first, last = bisect_right(feed.ends, before_t + lean), bisect_right(feed.ends, after_t + lean)
        after = lp.variable(
            min(after_t, feed.ends[last - 1]) if last else -inf, max(after_t, feed.ends[last])
        )
        earlier = [] if before is None else [before]
        lp.row([after, tonnes, *earlier], [-1.0, 1.0, *[1.0] * len(earlier)], 0.0, 0.0)
        self._fed[pour.material] = after, after_t
        drifts = {}
        for p, most in self.most.items():
            drifts[p] = lp.variable(-most, most)
            slopes = {
                left: (old[p] - new[p], pour.left_t),
                tonnes: (feed.grades[last][p] - new[p], pour.tonnes),
            }
            slopes[drifts[p]] = -(pour.left_t + pour.tonnes), 0.0
            if before is not None:
                slopes[before] = feed.grades[last][p] - feed.grades[first][p], before_t
            if p in self.of[pour.silo]:
                slopes[self.of[pour.silo][p]] = pour.left_t, 0.0
            slopes = {term: (slope, at) for term, (slope, at) in slopes.items() if abs(slope) > 1e-6}
            level = sum(slope * at for slope, at in slopes.values())
            lp.row(list(slopes), [slope for slope, _ in slopes.values()], level - 1e-6, level + 1e-6)
        self.of[pour.silo] = drifts

    def hold(self, s: int) -> None:
        """For a silo that a blend with a fixed recipe draws from."""
        for p, variable in self.of[s].items():
            self._lp.bound(variable, -self.most[p] / 20, self.most[p] / 20)
