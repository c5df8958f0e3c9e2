"""What people do at the local panel. It moves material, but no id, result or totaliser of the PLC."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial

from edge.plant.model import Material
from simulators.equipment import Equipment
from simulators.ledger import TRIPPER, Step
from simulators.physics import RunningBlend, RunningFill
from simulators.silo import SiloState

REPAIR = "Repair"
"""The channel of a step that empties a silo."""


@dataclass(slots=True, eq=False)
class _Job:
    step: Step
    silos: Collection[SiloState]
    instant: bool
    begin: Callable[[], RunningBlend | RunningFill]
    running: RunningBlend | RunningFill | None = None


class LocalPanel:
    """Work waits until its silos are free, and its channel too unless it is instant. No interlock applies."""

    def __init__(self, equipment: Equipment) -> None:
        self.ledger: list[Step] = []
        self._equipment = equipment
        self._jobs: list[_Job] = []

    @property
    def channels_in_use(self) -> set[str]:
        return {job.step.channel for job in self._jobs if job.running}

    @property
    def next_change_min(self) -> float:
        return min((job.running.next_change_min for job in self._jobs if job.running), default=math.inf)

    def blend(self, tonnes: Mapping[SiloState, float], channel: str, order: str, instant: bool) -> Step:
        step = Step(0, channel, (), order, 0.0)
        return self._add(_Job(step, tonnes, instant, partial(self._draw, step, tonnes)))

    def fill(self, contents: SiloState, material: Material, tonnes: float, instant: bool) -> Step:
        step = Step(0, TRIPPER, (), "", 0.0)
        begin = partial(RunningFill, self._equipment, step, contents, material, tonnes, by_hand=True)
        return self._add(_Job(step, [contents], instant, partial(begin, instant=instant)))

    def run(self, since: float, now: float, busy_channels: Collection[str]) -> None:
        for job in list(self._jobs):
            if job.running is not None:
                job.running.run(since, now)
            elif self._may_begin(job, busy_channels):
                job.step.taken_min = now
                job.running = job.begin()
                if job.instant:
                    job.running.finish_at_once(now)
            if job.step.result is not None:
                self._jobs.remove(job)

    def pause(self, minutes: float) -> None:
        for job in self._jobs:
            if job.running is not None:
                job.running.pause(minutes)

    def _may_begin(self, job: _Job, busy_channels: Collection[str]) -> bool:
        free = job.instant or job.step.channel not in {*busy_channels, *self.channels_in_use}
        return free and not any(contents.in_use for contents in job.silos)

    def _draw(self, step: Step, tonnes: Mapping[SiloState, float]) -> RunningBlend:
        return RunningBlend(self._equipment, step, tonnes, by_hand=True)

    def _add(self, job: _Job) -> Step:
        self._jobs.append(job)
        self.ledger.append(job.step)
        return job.step
