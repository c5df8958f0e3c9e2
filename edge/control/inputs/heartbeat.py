"""The controller's own heartbeat. A number in it that we did not write shows a second controller."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

PERIOD_S = 0.2
SECOND_WRITER_MEMORY_S = 5.0
_START_OFFSET = 1000
"""We start this far above the number in the PLC, so that another writer's numbers do not look like ours."""
_MAX_LAG = 200
"""How many of our beats may be lost or still on the way."""


@dataclass(frozen=True, slots=True)
class Heartbeat:
    count: int | None = None
    sent_tick: float = -inf
    seen: int | None = None
    foreign_ticks: tuple[float, float] = (-inf, -inf)
    """When the last two numbers that were not ours appeared. One alone may be a write that landed late."""
    allowed: bool = False
    """By the last image. It takes two in a row, as one beat frees Remote for the watchdog's whole time."""

    def second_writer(self, tick: float) -> bool:
        return tick - self.foreign_ticks[0] < SECOND_WRITER_MEMORY_S


def beat(heartbeat: Heartbeat, in_plc: int | None, modulus: int, tick: float) -> tuple[Heartbeat, int | None]:
    """The next state, and the number to write if one is due. It counts from 0 to `modulus` less 1."""
    if heartbeat.count is None:
        heartbeat = replace(
            heartbeat, count=(in_plc or 0) + (_START_OFFSET if modulus > _START_OFFSET else 0)
        )
    elif in_plc and in_plc != heartbeat.seen and (heartbeat.count - in_plc) % modulus > _MAX_LAG:
        heartbeat = replace(heartbeat, foreign_ticks=(heartbeat.foreign_ticks[1], tick))
    if tick - heartbeat.sent_tick < PERIOD_S:
        return replace(heartbeat, seen=in_plc), None
    count = ((heartbeat.count or 0) + 1) % modulus
    return replace(heartbeat, count=count, sent_tick=tick, seen=in_plc), count
