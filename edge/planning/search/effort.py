"""How much of its time, or of its iterations, a search has used."""

from __future__ import annotations

import time
from collections.abc import Callable

from edge.plant.plan import Method


class Effort:
    """With an iteration limit the clock only ever ends the search. It steers nothing, so runs repeat."""

    def __init__(self, method: Method, deadline: float, orders: int, stop: Callable[[], bool]) -> None:
        self.iterations = 0
        self._by_clock = method.iterations is None
        # A handful of orders has few plans, and nobody should wait ten seconds for the best of them.
        self._limit = 300 + 40 * orders**2 if method.iterations is None else method.iterations
        self._began, self._deadline, self._stop = time.monotonic(), deadline, stop

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def must_stop(self) -> bool:
        return self.seconds_left() <= 0 or self._stop()

    def used(self) -> float:
        """From 0 to 1."""
        if self.iterations >= self._limit or self.must_stop():
            return 1.0
        by_clock = (
            (time.monotonic() - self._began) / (self._deadline - self._began) if self._by_clock else 0.0
        )
        return max(by_clock, self.iterations / self._limit)
