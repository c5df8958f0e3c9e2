"""The controller's own heartbeat, and noticing a second controller by its."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

PERIOD_S = 0.2
RIVAL_MEMORY_S = 5.0
_MOST = 2**31 - 1
_HEAD_START = 1000
"""We count on from this far above what we find, so that another writer's numbers cannot pass for ours."""
_LAG = 100
"""How many of our beats may have been lost on the way."""


@dataclass(frozen=True, slots=True)
class Heartbeat:
    count: int | None = None
    sent_tick: float = -inf
    seen: int | None = None
    strangers: tuple[float, float] = (-inf, -inf)
    """When the last two numbers that were not ours appeared. One alone may be a write that landed late."""

    def rival(self, tick: float) -> bool:
        return tick - self.strangers[0] < RIVAL_MEMORY_S


def beat(heart: Heartbeat, in_plc: int | None, tick: float) -> tuple[Heartbeat, int | None]:
    """The next state, and the number to write if one is due."""
    if heart.count is None:
        heart = replace(heart, count=max(in_plc or 0, 0) + _HEAD_START)
    elif in_plc and in_plc != heart.seen and (heart.count - in_plc) % _MOST > _LAG:
        heart = replace(heart, strangers=(heart.strangers[1], tick))
    if tick - heart.sent_tick < PERIOD_S:
        return replace(heart, seen=in_plc), None
    count = (heart.count or 0) % _MOST + 1
    return replace(heart, count=count, sent_tick=tick, seen=in_plc), count
