"""When a search stops: at its deadline, at its iteration limit, or on request."""

from __future__ import annotations

import time
from collections.abc import Callable

from edge.plant.plan import Method


class StopCriterion:
    """With an iteration limit, the clock can end the search but affects no choice, so runs repeat."""

    def __init__(self, method: Method, deadline: float, orders: int, stop: Callable[[], bool]) -> None:
        self.iterations = 0
        self._by_clock = method.iterations is None
        # A few orders allow only a few plans, so a small problem stops long before its deadline.
        self._limit = 300 + 40 * orders**2 if method.iterations is None else method.iterations
        self._began, self._deadline, self._stop = time.monotonic(), deadline, stop

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def must_stop(self) -> bool:
        return self.seconds_left() <= 0 or self._stop()

    def used(self) -> float:
        """The share of the time or iterations that is used, from 0 to 1."""
        if self.iterations >= self._limit or self.must_stop():
            return 1.0
        by_clock = (
            (time.monotonic() - self._began) / (self._deadline - self._began) if self._by_clock else 0.0
        )
        return max(by_clock, self.iterations / self._limit)
