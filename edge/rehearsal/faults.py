"""Named faults of the plant, timed by the plant's clock."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from simulators.faults import Fault, PlantFault
from simulators.plc import VirtualPlc
from simulators.ports import ServerConditions
from simulators.script import FaultReader, fault_events


class TimedFaults:
    def __init__(self, plc: VirtualPlc, script: Path | None, flags: Iterable[str]) -> None:
        self._plc, self._no_server = plc, ServerConditions()
        self._events = fault_events(FaultReader(plc, None).schedule(script, flags))
        self._active: list[Fault] = []
        self.moments_min = [at_s / 60 for at_s, _, _ in self._events]

    def apply_due(self) -> None:
        while self._events and self._events[0][0] / 60 <= self._plc.minutes:
            _, on, fault = self._events.popleft()
            if not on:
                self._active = [active for active in self._active if active is not fault]
                fault.set_active(self._plc, self._no_server, False)
            elif isinstance(fault, PlantFault):
                fault.happen(self._plc)
                self._active.append(fault)
            for active in self._active:  # Two faults may set the same state.
                active.set_active(self._plc, self._no_server, True)
