"""A step, from its offer to its outcome."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from math import inf

from edge.control.records.overrules import Waiver
from edge.plant.model import Grades, Order, Stock
from edge.plant.text import Text

TRIPPER = 0
"""The tripper's channel. Lines are channels 1 and up."""


CLOCK_STEP_S = 60.0
"""The box's clock may be corrected by this much without voiding acknowledgements."""


@cache
def channel_name(channel: int) -> str:
    return Text("Tripper") if channel == TRIPPER else Text("Line {line}", line=channel)


@dataclass(frozen=True, slots=True)
class Instant:
    """A moment on both of the box's clocks. `tick` never jumps, but starts again when the box boots."""

    wall_s: float
    tick: float

    def seconds_until(self, later: Instant) -> float:
        """Infinite if the two clocks disagree: after a clock step or a reboot, the time is not known."""
        by_wall, by_tick = later.wall_s - self.wall_s, later.tick - self.tick
        return max(by_wall, by_tick) if abs(by_wall - by_tick) <= CLOCK_STEP_S else inf


@dataclass(frozen=True, slots=True)
class BlendWork:
    order: Order
    """As it was solved: for a batch that is being completed, only the rest."""
    kg: Mapping[str, int]
    """Feeder setpoints by silo."""
    grades: Grades
    """Predicted."""
    risk: float | None = None
    """The chance that the batch passes a limit. None where the site does not state its instruments."""
    sd: Grades = field(default_factory=dict)
    """Of each predicted grade. Empty where `risk` is None."""
    waiver: Waiver | None = None


@dataclass(frozen=True, slots=True)
class FillWork:
    silo: str
    material: str
    kg: int


class FillPurpose(StrEnum):
    PLANNED = "planned"
    EARLY = "early"
    """Ahead of the plan, as the feed may be off grade."""
    SPARE = "spare"
    """For no order, but so that the next shift starts with stock."""


class Phase(StrEnum):
    OFFERED = "offered"
    ACKNOWLEDGED = "acknowledged"
    RELEASED = "released"
    RECALLED = "recalled"
    """Released, then taken back; the PLC has not yet shown that it did not start."""
    RUNNING = "running"
    DONE = "done"
    WITHDRAWN = "withdrawn"
    REJECTED = "rejected"
    LOST = "lost"


PENDING = frozenset({Phase.OFFERED, Phase.ACKNOWLEDGED})


UNDER_WAY = frozenset({Phase.RELEASED, Phase.RECALLED, Phase.RUNNING})


@dataclass(frozen=True, slots=True)
class Ack:
    user: str
    """A web user's name, or `plant HMI`."""
    at_min: float
    at_s: float
    approval: int | None = None
    """The id of the shift approval that took the place of a press."""
    pressed: Instant | None = None
    """The earliest moment at which it can have been given. It expires from then."""


@dataclass(frozen=True, slots=True)
class Outcome:
    result: int
    kg: Mapping[str, int]
    """Dosed from each silo, or delivered to the one."""
    grades: Grades | None = None
    """Of a blend that dosed anything: the dosed masses at the silos' assays."""


@dataclass(frozen=True, slots=True)
class Step:
    """One offer, from its creation to its outcome."""

    id: int
    channel: int
    work: BlendWork | FillWork
    stock: Mapping[str, Stock]
    """Its silos just before it: as expected when offered, as measured once released."""
    why: str
    """Why it is next, as the operator read it when acknowledging it. Until then, as it was first offered."""
    minutes: float
    """How long it should take."""
    offered_min: float
    phase: Phase = Phase.OFFERED
    ack: Ack | None = None
    after_id: int = 0
    """The channel's StartedId at release. While the PLC still shows it, the PLC has forgotten nothing."""
    started_min: float | None = None
    ended_min: float | None = None
    outcome: Outcome | None = None
    note: str = ""
    """Why it was withdrawn, rejected or lost, or what went wrong."""
    offered: Instant | None = None
    asked_by: str = ""
    """The user who asked for it or edited it. The controller never replaces such an offer by a better one."""
    purpose: FillPurpose | None = None
    """Of a fill that the controller chose."""
    may_repeat: bool = False
    """The PLC seemed to have restarted with its release, so its report may be that of a second run."""

    @property
    def live(self) -> bool:
        return self.phase in PENDING or self.phase in UNDER_WAY

    @property
    def waiver(self) -> Waiver | None:
        return self.work.waiver if isinstance(self.work, BlendWork) else None

    @property
    def order_id(self) -> str | None:
        return self.work.order.id if isinstance(self.work, BlendWork) else None
