"""Plant time: the PLC's Clock if it drives one, else the box's clock.

A simulator may run it thousands of times faster than real time, so its rate proves nothing. A reading that
does not continue the ones before counts only once the next reading agrees with it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from edge.plant.text import Text

EARLIEST_S, LATEST_S = 100_000_000, 2**32 - 1
"""The years 1973 to 2106. Outside them lie a count from the PLC's start and a count of milliseconds."""
STUCK_S = 120.0
_LEAST_STEP_S = 60.0


@dataclass(frozen=True, slots=True)
class PlantClock:
    offset_s: float = 0.0
    """Plant time less the box's time."""
    fault: str = ""
    """Why the PLC's Clock is not used. Plant time then runs on with the box's clock."""
    accepted_s: float | None = None
    step_s: float = 0.0
    read_s: float | None = None
    moved_tick: float = 0.0

    def next(self, clock_s: int | None, now_s: float, tick: float) -> PlantClock:
        if clock_s is None:
            return replace(self, fault=Text("Plant.Clock cannot be read"))
        if clock_s != 0 and not EARLIEST_S <= clock_s <= LATEST_S:
            return replace(
                self,
                fault=Text(
                    "Plant.Clock reads {clock_s}, which is not a time in Unix seconds", clock_s=clock_s
                ),
            )
        read_s = clock_s or now_s
        if read_s == self.read_s:
            if tick - self.moved_tick > STUCK_S:
                return replace(self, fault=Text("Plant.Clock stands still"))
            moved_tick = self.moved_tick
        else:
            moved_tick = tick
        before_s = now_s if self.accepted_s is None else self.accepted_s
        if 0 <= read_s - before_s <= 2 * self.step_s + _LEAST_STEP_S:
            accepted_s = read_s
        else:
            accepted_s = sorted([before_s, before_s if self.read_s is None else self.read_s, read_s])[1]
        step_s = 0.0 if self.read_s is None else min(abs(read_s - self.read_s), abs(accepted_s - before_s))
        return PlantClock(accepted_s - now_s, "", accepted_s, step_s, read_s, moved_tick)
