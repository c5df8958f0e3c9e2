"""A PLC and its plant in memory. It has no I/O and no clock, so one seed always gives one history."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, TypeVar

from edge.files.problems import nearest
from edge.plant.model import Grades, Scenario, Stock
from simulators import retention
from simulators.blocks import VERSION, Value, lay_out, real
from simulators.by_hand import REPAIR, LocalPanel
from simulators.equipment import Equipment
from simulators.laboratory import Laboratory
from simulators.ledger import Result, Step
from simulators.program import ChannelProgram, LineProgram, Memory, TripperProgram, Watchdog
from simulators.silo import SiloState

T = TypeVar("T")
Quality = Literal["good", "uncertain", "bad"]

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
    shown_grades: Grades | None = None


class VirtualPlc:
    """Signals go by name, such as `Plant.Silo[1].Tonnes`. Nothing changes between two calls of `scan`."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int = 0,
        exact: bool = False,
        start: datetime | None = None,
        layered: bool = False,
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
        self.ignores_info = False
        """Writes to the Info block are accepted, and have no effect."""
        self.ledger: list[Step] = []
        """Every step that was started or refused, in that order."""
        self.steps_ended = 0
        self.forced: dict[str, Value] = {}
        self.qualities: dict[str, Quality] = {}
        """The signals whose quality is not good."""
        self._equipment = Equipment(scenario, seed, exact, layered)
        self.faults = self._equipment.faults
        self._instruments = self._equipment.instruments
        self.instrument_faults = self._instruments.faults
        self.laboratory = Laboratory(self._instruments.accuracy, scenario.orders, self.start, seed)
        self._panel = LocalPanel(self._equipment)
        self.hand_ledger = self._panel.ledger
        """Every blend, fill and emptying by hand, in the order asked for. Their offer id is 0."""
        self._memory: Memory = {name: member.zero for name, member in self.layout.members.items()}
        self._channels: list[ChannelProgram] = [
            LineProgram(n + 1, self._memory, self._equipment) for n in range(plant.lines)
        ]
        self._channels.append(TripperProgram(self._memory, self._equipment))
        self.channels = tuple(channel.name for channel in self._channels)
        self._silo_signals = [self._signals_of(contents) for contents in self._equipment.silos]
        self._codes = {material.name: code for code, material in enumerate(plant.materials, 1)}
        self._watchdog = Watchdog()
        self._start_s = self.start.timestamp()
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
            self._panel.pause(plant_minutes)
            return
        if self._watchdog.expired(memory["Edge.Heartbeat"], real_seconds) or self.faults.local:
            memory["Hmi.Remote"] = False
        ended = {channel: step for channel in self._channels if (step := channel.run(since, now))}
        self.steps_ended += len(ended)
        for finished in sorted(ended.values(), key=lambda step: step.end_min or 0.0):
            self.laboratory.step_ended(finished)
        self._panel.run(since, now, [channel.name for channel in self._channels if channel.running])
        levels, by_hand = self._instruments.read_levels(now, real_seconds), self._panel.channels_in_use
        for channel in self._channels:
            channel.update_ready(now, channel.name in by_hand)
            # An outcome stays visible for at least one scan before a refusal can replace it.
            if channel not in ended and (step := channel.start_if_released(now)):
                self.ledger.append(step)
                self.steps_ended += step.refused
        self._update_signals(levels)

    def next_change_min(self) -> float:
        """When a step, changeover or assay next ends, a result comes, or the calendar changes anything."""
        times = [self._panel.next_change_min, self.laboratory.next_result_min]
        times.append(self._equipment.calendar.next_change_min(self.minutes))
        for channel in self._channels:
            times.append(channel.running.next_change_min if channel.running else channel.changeover_ends_min)
        for contents in self._equipment.silos:
            times += contents.assayed_min, contents.forgotten_until_min
        return min((time for time in times if time > self.minutes), default=math.inf)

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
        if not (self.ignores_info and name.startswith("Info.")):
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

    def restart(self, *, retained: bool = True, reset: Iterable[str] = ()) -> None:
        """Power off and on. Running steps abort, Remote is cleared, and the silos keep their contents.

        `reset` names the parts of the memory that come back as zero; see `retention.PARTS`.
        """
        parts = retention.parts_named(reset) | (frozenset() if retained else retention.NOT_RETAINED)
        for channel in self._channels:
            if channel.running is not None:
                step = channel.running.step
                channel.abort(self.minutes, Result.RESTARTED)
                self.laboratory.step_ended(step)
                self.steps_ended += 1
        for name in retention.signals_in(parts, self._memory):
            self._memory[name] = self.layout.members[name].zero
        if "Edge" in parts:
            self._watchdog.forget_heartbeat()
        for signals in self._silo_signals if "Silos" in parts else ():
            signals.contents.forgotten_until_min = self.minutes + retention.SILOS_ENTERED_AGAIN_MIN
            signals.shown_grades = None
        self._memory["Hmi.Remote"] = False
        self.stopped = False
        self.scan(0.0, 0.0)

    def blend_by_hand(
        self, tonnes: Mapping[str, float], *, order: str = "", line: int = 1, instant: bool = True
    ) -> Step:
        """Draw these tonnes, by silo name. Like all work by hand, it waits while one of them is in use."""
        if not tonnes or min(tonnes.values()) <= 0 or not 1 <= line < len(self.channels):
            raise ValueError("a blend by hand needs a line of the plant, and a mass over 0 from each silo")
        draws = {self._silo(name): mass for name, mass in tonnes.items()}
        return self._begun(self._panel.blend(draws, self.channels[line - 1], order, instant))

    def fill_by_hand(self, silo: str, material: str, tonnes: float, *, instant: bool = True) -> Step:
        if tonnes <= 0:
            raise ValueError(f"a fill by hand needs a mass over 0, found {tonnes:g}")
        fed = _named("material", material, {m.name: m for m in self.scenario.plant.materials})
        return self._begun(self._panel.fill(self._silo(silo), fed, tonnes, instant))

    def empty_silo(self, silo: str) -> Step:
        """Take out all that it holds, its reserve too, as for a repair."""
        return self._begun(self._panel.blend({self._silo(silo): math.inf}, REPAIR, "", instant=True))

    def _silo(self, name: str) -> SiloState:
        return _named("silo", name, {contents.silo.name: contents for contents in self._equipment.silos})

    def _begun(self, step: Step) -> Step:
        self.scan(0.0, 0.0)
        return step

    def stock(self) -> dict[str, Stock]:
        """What each silo truly holds. A fill's grades mix in when it ends."""
        return {
            c.silo.name: Stock(c.material, c.tonnes, c.grades, c.moisture_pct) for c in self._equipment.silos
        }

    def _signals_of(self, contents: SiloState) -> _SiloSignals:
        silo = f"Plant.Silo[{contents.number}]"
        grades = {p.name: f"{silo}.Grade[{k}]" for k, p in enumerate(self.scenario.plant.parameters, 1)}
        return _SiloSignals(
            contents, f"{silo}.Tonnes", f"{silo}.Material", grades, f"{silo}.Assayed", f"{silo}.Available"
        )

    def _update_signals(self, levels: Iterable[float]) -> None:
        memory = self._memory
        memory["Plant.Heartbeat"] = (memory["Plant.Heartbeat"] + 1) % 2**31
        memory["Plant.Clock"] = int(self._start_s + 60 * self.minutes + self.clock_offset_s + 1e-6) % 2**32
        memory["Plant.Tripper.At"] = self._equipment.tripper_at
        for signals, level_t in zip(self._silo_signals, levels, strict=True):
            contents = signals.contents
            memory[signals.tonnes] = level_t
            memory[signals.available] = self._equipment.is_available(contents, self.minutes)
            if self.minutes < contents.forgotten_until_min:
                continue
            memory[signals.material] = self._codes[contents.material]
            memory[signals.assayed] = assayed = self.minutes >= contents.assayed_min
            if assayed and (grades := self._instruments.shown_grades(contents)) is not signals.shown_grades:
                signals.shown_grades = grades
                memory.update({signal: real(grades[p]) for p, signal in signals.grades.items()})


def _named(kind: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        raise ValueError(f'there is no {kind} "{name[:60]}"; {nearest(name, known)}')
    return known[name]
