"""A PLC and its plant in memory. It has no I/O and no clock, so one seed always gives one history."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime
from random import Random
from typing import Literal

from edge.plant.model import Grades, Scenario, Stock
from simulators.blocks import VERSION, Value, lay_out, real
from simulators.ledger import Result, Step
from simulators.physics import Equipment, SiloState
from simulators.program import ChannelProgram, LineProgram, Memory, TripperProgram, Watchdog

Quality = Literal["good", "uncertain", "bad"]

LEVEL_NOISE_T = 0.1499  # Under 0.15 t even once it is rounded to a Real.
_NOISE_HOLDS_S = 0.1
_DEFAULT_START = datetime(2027, 1, 1, tzinfo=UTC)


@dataclass(slots=True)
class _SiloSignals:
    """The signals of one silo."""

    contents: SiloState
    tonnes: str
    material: str
    grades: dict[str, str]
    assayed: str
    available: str
    noise_t: float = 0.0
    shown_t: float | None = None
    shown_grades: Grades | None = None


class VirtualPlc:
    """Signals go by name, such as `Plant.Silo[1].Tonnes`. Nothing changes between two calls of `scan`."""

    def __init__(
        self, scenario: Scenario, *, seed: int = 0, exact: bool = False, start: datetime | None = None
    ) -> None:
        plant = scenario.plant
        self.scenario = scenario
        self.start = start or scenario.start or _DEFAULT_START
        self.layout = lay_out(len(plant.silos), len(plant.parameters), plant.lines)
        self.minutes = 0.0
        """Plant time since the start."""
        self.clock_offset_s = 0.0
        """Added to `Plant.Clock`, and to nothing else."""
        self.stopped = False
        """A stopped CPU still answers, but its values freeze and its running steps pause."""
        self.ledger: list[Step] = []
        """Every step that was started or refused, in that order."""
        self.steps_ended = 0
        self.forced: dict[str, Value] = {}
        self.qualities: dict[str, Quality] = {}
        """The signals whose quality is not good."""
        self._equipment = Equipment(scenario, None if exact else Random(f"dosing {seed}"))
        self.faults = self._equipment.faults
        self._noise = None if exact else Random(f"levels {seed}")
        self._memory: Memory = {name: member.zero for name, member in self.layout.members.items()}
        self._channels: list[ChannelProgram] = [
            LineProgram(n + 1, self._memory, self._equipment) for n in range(plant.lines)
        ]
        self._channels.append(TripperProgram(self._memory, self._equipment))
        self.channels = tuple(channel.name for channel in self._channels)
        self._silo_signals = [self._signals_of(contents) for contents in self._equipment.silos]
        self._codes = {material.name: code for code, material in enumerate(plant.materials, 1)}
        self._watchdog = Watchdog()
        self._start_s, self._noise_age_s = self.start.timestamp(), 0.0
        self._memory.update({"Plant.Version": VERSION, "Hmi.Remote": True})
        self.scan(0.0, 0.0)

    def scan(self, plant_minutes: float, real_seconds: float) -> None:
        """Let that much time pass, then run the program once. A step ends at its exact time."""
        since, now, memory = self.minutes, self.minutes + plant_minutes, self._memory
        self.minutes = now
        if self.stopped:
            for channel in self._channels:
                if channel.running is not None:
                    channel.running.pause(plant_minutes)
            return
        if self._watchdog.expired(memory["Edge.Heartbeat"], real_seconds) or self.faults.local:
            memory["Hmi.Remote"] = False
        ended = [channel for channel in self._channels if channel.run(since, now)]
        self.steps_ended += len(ended)
        for channel in self._channels:
            channel.update_ready(now)
            # An outcome stays visible for at least one scan before a refusal can replace it.
            if channel not in ended and (step := channel.start_if_released(now)):
                self.ledger.append(step)
                self.steps_ended += step.refused
        self._noise_age_s += real_seconds
        self._update_signals()

    def read(self) -> dict[str, Value]:
        """Every signal as a client would see it now."""
        return self._memory | self.forced

    def value(self, name: str) -> Value:
        found: Value = self.forced[name] if name in self.forced else self._memory[name]
        return found

    def write(self, name: str, value: Value) -> None:
        """Write as a client does. Raises ValueError for a wrong name or type, and for the Plant block."""
        stored = self.layout.member(name).stored(value)
        if name.startswith("Plant."):
            raise ValueError(f"{name} is written by the PLC alone; force it to show another value")
        if name.startswith("Edge.") and stored != self._memory[name]:
            self._watchdog.armed = True
        self._memory[name] = stored

    def force(self, name: str, value: Value | None = None, quality: Quality = "good") -> None:
        """Show clients this value, if one is given, and quality. The program still sees the true value."""
        member = self.layout.member(name)
        stored = None if value is None else member.stored(value)
        self.unforce(name)
        if stored is not None:
            self.forced[name] = stored
        if quality != "good":
            self.qualities[name] = quality

    def unforce(self, name: str) -> None:
        self.forced.pop(name, None)
        self.qualities.pop(name, None)

    def restart(self, *, retained: bool = True) -> None:
        """Power off and on. Running steps abort, Remote is cleared, and the silos keep their contents."""
        for channel in self._channels:
            self.steps_ended += channel.running is not None
            channel.abort(self.minutes, Result.RESTARTED)
        if not retained:
            for name, member in self.layout.members.items():
                if not name.startswith(("Plant.Silo[", "Plant.Version")):
                    self._memory[name] = member.zero
            self._watchdog.forget_heartbeat()
        self._memory["Hmi.Remote"] = False
        self.stopped = False
        self.scan(0.0, 0.0)

    def stock(self) -> dict[str, Stock]:
        """What each silo truly holds. A fill's grades mix in when it ends."""
        return {c.silo.name: Stock(c.material, c.tonnes, c.grades) for c in self._equipment.silos}

    def _signals_of(self, contents: SiloState) -> _SiloSignals:
        silo = f"Plant.Silo[{contents.number}]"
        grades = {p.name: f"{silo}.Grade[{k}]" for k, p in enumerate(self.scenario.plant.parameters, 1)}
        return _SiloSignals(
            contents, f"{silo}.Tonnes", f"{silo}.Material", grades, f"{silo}.Assayed", f"{silo}.Available"
        )

    def _update_signals(self) -> None:
        memory, unavailable = self._memory, self.faults.unavailable
        noise = None
        if self._noise_age_s >= _NOISE_HOLDS_S:
            noise, self._noise_age_s = self._noise, 0.0
        memory["Plant.Heartbeat"] = (memory["Plant.Heartbeat"] + 1) % 2**31
        memory["Plant.Clock"] = int(self._start_s + 60 * self.minutes + self.clock_offset_s + 1e-6) % 2**32
        memory["Plant.Tripper.At"] = self._equipment.tripper_at
        for signals in self._silo_signals:
            contents = signals.contents
            if noise:
                signals.noise_t = LEVEL_NOISE_T * (2 * noise.random() - 1)
            if (tonnes := contents.tonnes + signals.noise_t) != signals.shown_t:
                signals.shown_t = tonnes
                memory[signals.tonnes] = real(min(max(tonnes, 0.0), contents.silo.capacity_t))
            memory[signals.material] = self._codes[contents.material]
            memory[signals.available] = contents.number not in unavailable
            memory[signals.assayed] = assayed = self.minutes >= contents.assayed_min
            if assayed and signals.shown_grades is not contents.grades:
                signals.shown_grades = contents.grades
                memory.update({signal: real(contents.grades[p]) for p, signal in signals.grades.items()})
