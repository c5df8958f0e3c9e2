"""The PLC's side of the handshake, and its watchdog on the controller."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from simulators.equipment import Equipment
from simulators.interlocks import blend_refusal, check_word, fill_refusal
from simulators.ledger import TRIPPER, Result, Step
from simulators.physics import RunningBlend, RunningFill

WATCHDOG_S = 10.0

Memory = dict[str, Any]
"""The three blocks, by signal name."""


class ChannelProgram(ABC):
    """A line or the tripper."""

    def __init__(self, name: str, payload: Sequence[str], memory: Memory, equipment: Equipment) -> None:
        self.name = name
        self.running: RunningBlend | RunningFill | None = None
        self._memory, self._equipment = memory, equipment
        self._payload = [f"Edge.{name}.{member}" for member in payload]
        self._offer, self._release = f"Edge.{name}.OfferId", f"Edge.{name}.ReleaseId"
        self._started, self._ready = f"Plant.{name}.StartedId", f"Plant.{name}.Ready"
        self.changeover_ends_min = 0.0

    def run(self, since: float, now: float) -> Step | None:
        """Advance the running step, and return it if it has ended."""
        if self.running is None:
            return None
        step = self.running.step
        self.running.run(since, now)
        if step.result is None:
            return None
        self._report(step)
        return step

    def abort(self, now: float, result: Result) -> None:
        if self.running is not None:
            self.running.end(now, result)
            self._report(self.running.step)

    def update_ready(self, now: float, run_by_hand: bool) -> None:
        calendar = self._equipment.calendar
        self._memory[self._ready] = not (
            now < self.changeover_ends_min
            or run_by_hand
            or self.name in self._equipment.faults.not_ready
            or self.name in calendar.stopped(now)
            or (self.name != TRIPPER and not calendar.has_product_silo(now))
        )

    def start_if_released(self, now: float) -> Step | None:
        memory = self._memory
        offer_id = memory[self._offer]
        released = memory[self._release] == offer_id > max(memory[self._started], 0)
        if not (released and self.running is None and memory["Hmi.Remote"] and memory[self._ready]):
            return None
        payload = tuple(memory[name] for name in self._payload)
        step = Step(offer_id, self.name, payload, memory.get(f"Edge.{self.name}.Order", ""), now)
        memory[self._started] = offer_id
        intact = memory[f"Edge.{self.name}.Check"] == check_word(offer_id, payload)
        if refusal := self._begin(step) if intact else Result.WRONG_CHECK:
            step.end_min, step.result = now, refusal
            self._report(step)
        return step

    def _report(self, step: Step) -> None:
        gains, self.running = self.running.gains if self.running else {}, None
        self._write_masses(step, {silo: round(1000 * t * gains[silo]) for silo, t in step.tonnes.items()})
        self._memory[f"Plant.{self.name}.Result"] = int(step.result or 0)
        self._memory[f"Plant.{self.name}.DoneId"] = step.offer_id

    @abstractmethod
    def _begin(self, step: Step) -> Result | None:
        """Start the equipment, or return the code that refuses the step."""

    @abstractmethod
    def _write_masses(self, step: Step, weighed_kg: Mapping[str, int]) -> None:
        """Write what the weighers counted."""


class LineProgram(ChannelProgram):
    def __init__(self, number: int, memory: Memory, equipment: Equipment) -> None:
        super().__init__(f"Line[{number}]", [f"Kg[{c.number}]" for c in equipment.silos], memory, equipment)
        self._dosed = {c.silo.name: f"Plant.{self.name}.DosedKg[{c.number}]" for c in equipment.silos}

    def _begin(self, step: Step) -> Result | None:
        setpoints = {c: kg / 1000 for c, kg in zip(self._equipment.silos, step.payload, strict=True) if kg}
        refusal = blend_refusal(self._equipment, setpoints, step.taken_min)
        if refusal is None:
            self.running = RunningBlend(self._equipment, step, setpoints)
            self._equipment.calendar.take_product_silo(step)
        return refusal

    def _write_masses(self, step: Step, weighed_kg: Mapping[str, int]) -> None:
        idle_kg = {} if step.refused else self._equipment.instruments.faults.idle_kg
        for number, (silo, name) in enumerate(self._dosed.items(), 1):
            self._memory[name] = weighed_kg.get(silo, idle_kg.get(number, 0))
        if not step.refused and step.end_min is not None:
            self.changeover_ends_min = step.end_min + self._equipment.plant.changeover_min


class TripperProgram(ChannelProgram):
    def __init__(self, memory: Memory, equipment: Equipment) -> None:
        super().__init__(TRIPPER, ["Silo", "Material", "Kg"], memory, equipment)

    def _begin(self, step: Step) -> Result | None:
        equipment = self._equipment
        silo, material, kg = step.payload
        refusal = fill_refusal(equipment, silo, material, kg, step.taken_min)
        if refusal is None:
            self.running = RunningFill(
                equipment, step, equipment.silos[silo - 1], equipment.plant.materials[material - 1], kg / 1000
            )
        return refusal

    def _write_masses(self, step: Step, weighed_kg: Mapping[str, int]) -> None:
        self._memory["Plant.Tripper.DeliveredKg"] = sum(weighed_kg.values())


class Watchdog:
    """Counts the real seconds for which the controller's heartbeat has not changed."""

    def __init__(self) -> None:
        self.armed = False
        self._heartbeat = 0
        self._still_s = 0.0

    def expired(self, heartbeat: int, seconds: float) -> bool:
        if heartbeat != self._heartbeat:
            self._heartbeat, self._still_s = heartbeat, 0.0
        elif self.armed:
            self._still_s += seconds
        return self._still_s >= WATCHDOG_S - 1e-9

    def forget_heartbeat(self) -> None:
        """A restart zeroes the heartbeat. That change must not count as a heartbeat from the controller."""
        self._heartbeat = 0
