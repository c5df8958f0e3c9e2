"""What lies between a client and the PLC's memory: a cache of polled tags, and writes that land later.

It has no I/O and no clock. Times are seconds on the caller's clock, and one seed always gives one history.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from random import Random

from simulators.blocks import Value
from simulators.plc import VirtualPlc


class Gateway:
    """Without a poll period and a delay it is a direct PLC, which takes writes at its next cycle."""

    def __init__(
        self, plc: VirtualPlc, poll_s: float = 0.0, write_delay_s: float = 0.0, seed: int = 0
    ) -> None:
        self.plc, self.poll_s, self.write_delay_s = plc, poll_s, write_delay_s
        chance = Random(f"gateway {seed}")
        self._phases = {name: chance.random() for name in plc.layout.members}
        """When each tag is polled, as a share of the period."""
        self._cache: dict[str, Value] = {}
        self._polled_s = 0.0
        self._queued: deque[tuple[float, Callable[[], object]]] = deque()

    def value(self, name: str) -> Value:
        return self._cache[name] if self._cache else self.plc.value(name)

    def read(self) -> dict[str, Value]:
        return dict(self._cache) or self.plc.read()

    def write(self, name: str, value: Value, now_s: float) -> None:
        self.defer(lambda: self.plc.write(name, value), now_s)

    def defer(self, action: Callable[[], object], now_s: float) -> None:
        """Do this when a write that is sent now lands. Writes land in order."""
        self._queued.append((now_s + self.write_delay_s, action))

    def drop_writes(self) -> None:
        self._queued.clear()

    def advance(self, now_s: float) -> None:
        """Do the polls and writes that are due by now, in their order. Call it before each `plc.scan`."""
        while self._queued and self._queued[0][0] <= now_s:
            due_s, action = self._queued.popleft()
            self._poll(due_s)
            action()
        self._poll(now_s)

    def _poll(self, now_s: float) -> None:
        if not self.poll_s:
            self._cache = {}
        elif not self._cache:
            self._cache = self.plc.read()
        elif now_s > self._polled_s:
            last, now = self._polled_s / self.poll_s, now_s / self.poll_s
            for name, phase in self._phases.items():
                if (now - phase) // 1 > (last - phase) // 1:
                    self._cache[name] = self.plc.value(name)
        self._polled_s = max(self._polled_s, now_s)
