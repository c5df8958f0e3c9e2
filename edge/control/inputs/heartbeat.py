"""The controller's own heartbeat. A number in it that we did not write shows a second controller."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

PERIOD_S = 0.2
SECOND_WRITER_MEMORY_S = 5.0
_MAX_COUNT = 2**31 - 1
_START_OFFSET = 1000
"""We start this far above the number in the PLC, so that another writer's numbers do not look like ours."""
_MAX_LAG = 100
"""How many of our beats may have been lost on the way."""


@dataclass(frozen=True, slots=True)
class Heartbeat:
    count: int | None = None
    sent_tick: float = -inf
    seen: int | None = None
    foreign_ticks: tuple[float, float] = (-inf, -inf)
    """When the last two numbers that were not ours appeared. One alone may be a write that landed late."""

    def second_writer(self, tick: float) -> bool:
        return tick - self.foreign_ticks[0] < SECOND_WRITER_MEMORY_S


def beat(own_heartbeat: Heartbeat, in_plc: int | None, tick: float) -> tuple[Heartbeat, int | None]:
    """The next state, and the number to write if one is due."""
    if own_heartbeat.count is None:
        own_heartbeat = replace(own_heartbeat, count=max(in_plc or 0, 0) + _START_OFFSET)
    elif in_plc and in_plc != own_heartbeat.seen and (own_heartbeat.count - in_plc) % _MAX_COUNT > _MAX_LAG:
        own_heartbeat = replace(own_heartbeat, foreign_ticks=(own_heartbeat.foreign_ticks[1], tick))
    if tick - own_heartbeat.sent_tick < PERIOD_S:
        return replace(own_heartbeat, seen=in_plc), None
    count = (own_heartbeat.count or 0) % _MAX_COUNT + 1
    return replace(own_heartbeat, count=count, sent_tick=tick, seen=in_plc), count
