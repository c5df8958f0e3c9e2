"""Silos, feeders and the tripper. Mass and grade are conserved; times are in plant minutes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from random import Random

from edge.plant.model import Grades, Material, Scenario, Silo
from simulators.ledger import Result, Step

DOSING_ERROR = 0.005
STALL_NOTICED_MIN = 0.5
"""How long a feeder gives nothing before the PLC stops the blend."""
ARRIVAL_GRACE_MIN = 10.0
"""How long past its travel time the PLC waits for the tripper."""


def mixed(parts: Sequence[tuple[float, Grades]]) -> Grades:
    total = sum(tonnes for tonnes, _ in parts)
    return {name: sum(tonnes * grades[name] for tonnes, grades in parts) / total for name in parts[0][1]}


@dataclass(slots=True)
class EquipmentFaults:
    """What is wrong with the machinery now. Silos are numbered from 1."""

    jammed: set[int] = field(default_factory=set)
    """These feeders give nothing, and the blend aborts with Result 20."""
    bridged: set[int] = field(default_factory=set)
    """Material is stuck in these silos: a blend aborts with Result 21, and a fill with Result 24."""
    underdosing: dict[int, float] = field(default_factory=dict)
    """The share of its setpoint that a feeder gives in blends that start now. The Result is still 0."""
    tripper_stuck: bool = False
    """The tripper does not reach another silo, and the fill aborts with Result 22."""
    not_ready: set[str] = field(default_factory=set)
    """Channels, such as `Line[1]` and `Tripper`."""
    unavailable: set[int] = field(default_factory=set)
    local: bool = False
    """The panel is switched to local, which keeps Remote false."""


@dataclass(slots=True, eq=False)
class SiloState:
    """The true state of one silo, without measurement noise."""

    number: int
    silo: Silo
    material: str
    tonnes: float
    grades: Grades
    assayed_min: float = 0.0
    in_use: bool = False


class Equipment:
    """The machinery and its stock."""

    def __init__(self, scenario: Scenario, rng: Random | None) -> None:
        self.plant = scenario.plant
        self.silos = []
        for number, silo in enumerate(self.plant.silos, 1):
            stock = scenario.stock[silo.name]
            self.silos.append(SiloState(number, silo, stock.material, stock.tonnes, stock.grades))
        self.faults = EquipmentFaults()
        self.tripper_at = 0
        """The silo that it stands over, or 0."""
        self._rng = rng
        self._fed_t = {material.name: 0.0 for material in self.plant.materials}

    def actual_dose_t(self, setpoint_t: float) -> float:
        """What a feeder really gives for a setpoint."""
        return setpoint_t * (1 + self._rng.uniform(-DOSING_ERROR, DOSING_ERROR)) if self._rng else setpoint_t

    def take_feed(self, material: Material, tonnes: float) -> Grades:
        """Use up the next tonnes of a material's feed, and give their grades."""
        parts, passed, wanted = [], self._fed_t[material.name], tonnes
        self._fed_t[material.name] += tonnes
        for lot in material.lots:
            taken = min(wanted, max(0.0, lot.tonnes - passed))
            parts.append((taken, lot.grades))
            passed, wanted = max(0.0, passed - lot.tonnes), wanted - taken
        return mixed([*parts, (wanted, material.feed_grades)])


@dataclass(slots=True)
class _Feeder:
    contents: SiloState
    before_t: float
    goal_t: float
    minutes: float
    given_t: float = 0.0
    stalled: bool = False


class RunningBlend:
    """A blend in progress."""

    def __init__(self, equipment: Equipment, step: Step, setpoints: Mapping[SiloState, float]) -> None:
        self.step = step
        self._equipment = equipment
        goals = {}
        for contents, setpoint in setpoints.items():
            most = min(contents.tonnes, max(setpoint, contents.tonnes - contents.silo.reserve_t))
            goals[contents] = min(equipment.actual_dose_t(setpoint), most)
            contents.in_use, step.material = True, contents.material
        # Every feeder slows until the belt can carry their sum.
        belt_min = 60 * sum(goals.values()) / (equipment.plant.belt_tph or math.inf)
        self._feeders = [
            _Feeder(
                contents,
                contents.tonnes,
                goal * equipment.faults.underdosing.get(contents.number, 1.0),
                max(60 * goal / contents.silo.feeder_tph, belt_min),
            )
            for contents, goal in goals.items()
        ]
        step.start_min = self._origin = step.taken_min
        self._minutes = max(feeder.minutes for feeder in self._feeders)
        self._result = Result.DONE

    def pause(self, minutes: float) -> None:
        self._origin += minutes

    def run(self, since: float, now: float) -> None:
        faults = self._equipment.faults
        if faults.jammed or faults.bridged:
            self._stall(since - self._origin)
        run_min = min(now - self._origin, self._minutes)
        for feeder in self._feeders:
            if not feeder.stalled:
                feeder.given_t = feeder.goal_t * (run_min / feeder.minutes if run_min < feeder.minutes else 1)
                feeder.contents.tonnes = feeder.before_t - feeder.given_t
        if run_min == self._minutes:
            self.end(self._origin + run_min, self._result)

    def _stall(self, run_min: float) -> None:
        faults = self._equipment.faults
        for feeder in self._feeders:
            jammed = feeder.contents.number in faults.jammed
            if (jammed or feeder.contents.number in faults.bridged) and feeder.given_t < feeder.goal_t:
                feeder.stalled = True
                if self._result == Result.DONE:
                    self._result = Result.JAMMED if jammed else Result.RAN_EMPTY
                    self._minutes = run_min + STALL_NOTICED_MIN

    def end(self, now: float, result: Result) -> None:
        moved = [feeder for feeder in self._feeders if feeder.given_t > 0]
        self.step.tonnes = {feeder.contents.silo.name: feeder.given_t for feeder in moved}
        if moved:
            self.step.grades = mixed([(feeder.given_t, feeder.contents.grades) for feeder in moved])
        for feeder in self._feeders:
            feeder.contents.in_use = False
        self.step.end_min, self.step.result = now, result


class RunningFill:
    """The tripper's travel to a silo, and the fill."""

    def __init__(
        self, equipment: Equipment, step: Step, contents: SiloState, material: Material, tonnes: float
    ) -> None:
        self.step = step
        self._equipment, self._contents, self._material = equipment, contents, material
        self._before_t, self._given_t = contents.tonnes, 0.0
        self._goal_t = min(equipment.actual_dose_t(tonnes), contents.silo.capacity_t - contents.tonnes)
        self._minutes = 60 * self._goal_t / equipment.plant.tripper.rate_tph
        self._origin = step.taken_min
        """When the flow begins, moved later by each pause."""
        if equipment.tripper_at != contents.number:
            equipment.tripper_at = 0
            self._origin += equipment.plant.tripper.travel_min
        self._deadline = self._origin + ARRIVAL_GRACE_MIN
        contents.in_use, step.material = True, material.name

    def pause(self, minutes: float) -> None:
        self._origin += minutes
        self._deadline += minutes

    def run(self, since: float, now: float) -> None:
        equipment, contents = self._equipment, self._contents
        if equipment.tripper_at != contents.number:
            if equipment.faults.tripper_stuck:
                self._origin += now - since
            if self._deadline < self._origin and self._deadline <= now:
                self.end(self._deadline, Result.NOT_ARRIVED)
                return
            if equipment.faults.tripper_stuck or now < self._origin:
                return
            equipment.tripper_at = contents.number
        if contents.number in equipment.faults.bridged:
            self.end(max(since, self._origin), Result.FULL)
            return
        run_min = min(now - self._origin, self._minutes)
        self._given_t = self._goal_t * (run_min / self._minutes if run_min < self._minutes else 1)
        if self._given_t > 0:
            if self.step.start_min is None:
                self.step.start_min = self._origin
                contents.material, contents.assayed_min = self._material.name, math.inf
            contents.tonnes = self._before_t + self._given_t
        if run_min == self._minutes:
            self.end(self._origin + run_min, Result.DONE)

    def end(self, now: float, result: Result) -> None:
        contents, step = self._contents, self.step
        if self._given_t > 0:
            step.tonnes = {contents.silo.name: self._given_t}
            step.grades = self._equipment.take_feed(self._material, self._given_t)
            contents.grades = mixed([(self._before_t, contents.grades), (self._given_t, step.grades)])
            contents.assayed_min = now + self._equipment.plant.assay_min
        contents.in_use = False
        step.end_min, step.result = now, result
