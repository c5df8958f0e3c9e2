"""Blends and fills as they run. Mass and grade are conserved; times are in plant minutes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from edge.plant.model import Material, mix_name
from simulators.equipment import Equipment
from simulators.instruments import TRIPPER_WEIGHER
from simulators.ledger import Result, Step
from simulators.silo import SiloState, mixed

STALL_NOTICED_MIN = 0.5
"""How long a feeder gives nothing before the PLC stops the blend."""
ARRIVAL_GRACE_MIN = 10.0
"""How long past its travel time the PLC waits for the tripper."""
SHORT_FILL = 0.95
"""A fill whose feed runs out before this share of its mass ends with Result 21."""


@dataclass(slots=True)
class _Feeder:
    contents: SiloState
    before_t: float
    goal_t: float
    minutes: float
    given_t: float = 0.0
    stalled: bool = False

    def give(self, share: float) -> None:
        self.given_t = min(self.goal_t * share, self.before_t)
        self.contents.tonnes = self.before_t - self.given_t


class RunningBlend:
    """A blend in progress. By hand it takes its true masses, or what the silos hold."""

    def __init__(
        self, equipment: Equipment, step: Step, setpoints: Mapping[SiloState, float], *, by_hand: bool = False
    ) -> None:
        self.step = step
        self._equipment, instruments = equipment, equipment.instruments
        self.gains = {c.silo.name: instruments.weigher_gain(c.number, step.taken_min) for c in setpoints}
        """By silo, the tonnes that its weigher counts for each true tonne."""
        goals = {}
        for contents, setpoint in setpoints.items():
            if by_hand:
                goals[contents] = min(setpoint, contents.tonnes)
            else:
                goals[contents] = instruments.weighed_dose_t(setpoint) / self.gains[contents.silo.name]
            if instruments.accuracy is None:
                most = min(contents.tonnes, max(setpoint, contents.tonnes - contents.silo.reserve_t))
                goals[contents] = min(goals[contents], most)
            contents.in_use = True
        step.material = mix_name(sorted({contents.material for contents in setpoints}))
        # Every feeder slows until the belt can carry their sum.
        belt_min = 60 * sum(goals.values()) / (equipment.plant.belt_tph or math.inf)
        self._feeders = [
            _Feeder(
                contents,
                contents.tonnes,
                goal * (1.0 if by_hand else equipment.faults.underdosing.get(contents.number, 1.0)),
                max(60 * goal / contents.silo.feeder_tph, belt_min),
            )
            for contents, goal in goals.items()
        ]
        step.start_min = self._origin = step.taken_min
        self._minutes = max(feeder.minutes for feeder in self._feeders)
        self._result = Result.DONE
        if empty_min := [f.minutes * f.before_t / f.goal_t for f in self._feeders if f.goal_t > f.before_t]:
            self._minutes, self._result = min(empty_min) + STALL_NOTICED_MIN, Result.RAN_EMPTY

    @property
    def next_change_min(self) -> float:
        return self._origin + self._minutes

    def finish_at_once(self, now: float) -> None:
        for feeder in self._feeders:
            feeder.give(1.0)
        self.end(now, Result.DONE)

    def pause(self, minutes: float) -> None:
        self._origin += minutes

    def run(self, since: float, now: float) -> None:
        faults = self._equipment.faults
        if faults.jammed or faults.bridged:
            self._stall(since - self._origin)
        run_min = min(now - self._origin, self._minutes)
        for feeder in self._feeders:
            if not feeder.stalled:
                feeder.give(run_min / feeder.minutes if run_min < feeder.minutes else 1)
        if run_min == self._minutes:
            self.end(self._origin + run_min, self._result)

    def _stall(self, run_min: float) -> None:
        faults = self._equipment.faults
        for feeder in self._feeders:
            jammed = feeder.contents.number in faults.jammed
            if (jammed or feeder.contents.number in faults.bridged) and feeder.given_t < feeder.goal_t:
                feeder.stalled = True
                if self._result == Result.DONE or run_min + STALL_NOTICED_MIN < self._minutes:
                    self._result = Result.JAMMED if jammed else Result.RAN_EMPTY
                    self._minutes = run_min + STALL_NOTICED_MIN

    def end(self, now: float, result: Result) -> None:
        moved = [feeder for feeder in self._feeders if feeder.given_t > 0]
        self.step.tonnes = {feeder.contents.silo.name: feeder.given_t for feeder in moved}
        if moved:
            _, self.step.grades, self.step.moisture_pct = mixed(
                [f.contents.discharge(f.given_t) for f in moved]
            )
        for feeder in self._feeders:
            feeder.contents.in_use = False
        self.step.end_min, self.step.result = now, result


class RunningFill:
    """The tripper's travel to a silo, and the fill. By hand it brings its true mass, or what fits."""

    def __init__(
        self,
        equipment: Equipment,
        step: Step,
        contents: SiloState,
        material: Material,
        tonnes: float,
        *,
        by_hand: bool = False,
        instant: bool = False,
    ) -> None:
        self.step = step
        self._equipment, self._contents, self._material = equipment, contents, material
        self._before_t, self._given_t = contents.tonnes, 0.0
        instruments, room_t = equipment.instruments, contents.silo.capacity_t - contents.tonnes
        gain = instruments.weigher_gain(TRIPPER_WEIGHER, step.taken_min)
        self.gains = {contents.silo.name: gain}
        wanted_t = tonnes if by_hand else instruments.weighed_dose_t(tonnes) / gain
        self._goal_t = min(wanted_t, room_t)
        self._result = Result.FULL if instruments.accuracy and wanted_t > room_t else Result.DONE
        self._origin = step.taken_min
        """When the flow begins, moved later by each pause."""
        if equipment.tripper_at != contents.number and not instant:
            equipment.tripper_at = 0
            self._origin += equipment.plant.tripper.travel_min
        if not by_hand and (feed_t := equipment.feed_t(material, self._origin)) < self._goal_t:
            self._goal_t = feed_t
            self._result = Result.RAN_EMPTY if feed_t < SHORT_FILL * wanted_t else Result.DONE
        self._minutes = 60 * self._goal_t / equipment.plant.tripper.rate_tph
        self._deadline = self._origin + ARRIVAL_GRACE_MIN
        contents.in_use, step.material = True, material.name

    @property
    def next_change_min(self) -> float:
        return self._origin + self._minutes

    def finish_at_once(self, now: float) -> None:
        """As from a lorry: the tripper stays where it is."""
        self._give(1.0)
        self.end(now, Result.DONE)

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
        self._give(run_min / self._minutes if run_min < self._minutes else 1)
        if run_min == self._minutes:
            self.end(self._origin + run_min, self._result)

    def _give(self, share: float) -> None:
        contents, self._given_t = self._contents, self._goal_t * share
        if self._given_t > 0:
            if self.step.start_min is None:
                self.step.start_min = self._origin
                contents.material, contents.assayed_min = self._material.name, math.inf
                contents.forgotten_until_min = 0.0
            contents.tonnes = self._before_t + self._given_t

    def end(self, now: float, result: Result) -> None:
        contents, step = self._contents, self.step
        if self._given_t > 0:
            lots = self._equipment.take_feed(self._material, self._given_t)
            fed = mixed(lots)._replace(tonnes=self._given_t)
            step.tonnes = {contents.silo.name: fed.tonnes}
            step.grades, step.moisture_pct = fed.grades, fed.moisture_pct
            contents.receive(self._before_t, fed, lots)
            self._equipment.instruments.assay(contents)
            contents.assayed_min = now + self._equipment.plant.assay_min
        contents.in_use = False
        step.end_min, step.result = now, result
