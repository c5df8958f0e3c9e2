"""When equipment is stopped, and when feed is delivered."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate
from math import inf

from edge.plant.model import Delivery, Stop

_EPSILON = 1e-7


class Downtime:
    """The planned stops of one line, one silo or the tripper. Stops that overlap are joined."""

    def __init__(self, stops: Iterable[Stop]) -> None:
        self.starts: list[float] = []
        self.ends: list[float] = []
        for stop in sorted(stops, key=lambda stop: stop.from_min):
            if self.ends and stop.from_min <= self.ends[-1]:
                self.ends[-1] = max(self.ends[-1], stop.to_min)
            else:
                self.starts.append(stop.from_min)
                self.ends.append(stop.to_min)

    def earliest(self, start: float, minutes: float) -> float:
        """The first start from `start` on of a step that overlaps no stop."""
        i = bisect_right(self.ends, start)
        while i < len(self.ends) and start + minutes > self.starts[i] + _EPSILON:
            start, i = self.ends[i], i + 1
        return start

    def latest(self, start: float, minutes: float) -> float:
        """The last such start up to `start`."""
        i = bisect_left(self.starts, start + minutes - _EPSILON) - 1
        while i >= 0 and start < self.ends[i]:
            start, i = self.starts[i] - minutes, i - 1
        return start

    def next_stop(self, after: float) -> float:
        """When the first stop that has not ended by then begins."""
        i = bisect_right(self.ends, after)
        return self.starts[i] if i < len(self.starts) else inf

    def finish(self, start: float, minutes: float) -> float:
        """The end of work that pauses for each stop."""
        i = bisect_right(self.ends, start)
        while i < len(self.ends) and start + minutes > self.starts[i] + _EPSILON:
            start, minutes, i = self.ends[i], minutes - max(0.0, self.starts[i] - start), i + 1
        return start + minutes


class Arrivals:
    """The deliveries of one material. None means that all feed is there from the start."""

    def __init__(self, deliveries: Iterable[Delivery] | None) -> None:
        loads = [Delivery(0.0, inf)] if deliveries is None else sorted(deliveries, key=lambda d: d.at_min)
        self.times = [max(0.0, load.at_min) for load in loads]
        self.totals_t = list(accumulate(load.tonnes for load in loads))
        self.total_t = self.totals_t[-1] if loads else 0.0

    def tonnes_by(self, minute: float) -> float:
        i = bisect_right(self.times, minute + _EPSILON)
        return self.totals_t[i - 1] if i else 0.0

    def time_of(self, tonnes: float) -> float:
        """When that much has come in all."""
        i = bisect_left(self.totals_t, tonnes - 1e-5)
        return self.times[i] if i < len(self.times) else inf
