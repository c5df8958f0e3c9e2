"""What the controller must not forget. The journal stores these under their field names.

Times named `_min` are plant time, in minutes from the Unix epoch: the PLC's clock if the tag map has it, else
the box's. Times named `_s` are the box's clock, in Unix seconds.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from math import inf
from typing import Literal

from edge.control.alarm_records import AlarmRecord
from edge.control.calendar_records import Bookings
from edge.control.estimator_records import EstimatorRecords
from edge.control.order_records import NO_REVIEW, LimitReview, Upload
from edge.control.overrule_records import Correction, NextOrder, Waiver
from edge.plant.model import Grades, Order, Plant, Stock
from edge.plant.samples import SampleRecord
from edge.plant.text import Text, joined

TRIPPER = 0
"""The tripper's channel. Lines are channels 1 and up."""
CLOCK_STEP_S = 60.0
"""The box's clock may be corrected by this much without voiding acknowledgements."""


@cache
def channel_name(channel: int) -> str:
    return Text("Tripper") if channel == TRIPPER else Text("Line {line}", line=channel)


class OrderStatus(StrEnum):
    OPEN = "open"
    HELD = "held"
    MADE = "made"
    CANCELLED = "cancelled"


class Hold(StrEnum):
    """Why an order is held. `Resume` lifts the first three; the last two need `Resolve`."""

    OPERATOR = "operator"
    REJECTED = "rejected"
    REFUSED = "refused"
    FAULTY = "faulty"
    """The blend aborted, missed its masses or broke a limit."""
    UNKNOWN = "unknown"
    """The PLC lost track of the blend, so what was dosed is not known."""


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
class Dosed:
    """What has gone into an order's batch so far."""

    tonnes: float
    grades: Grades
    """With the plant's ratios, like every batch's grades here."""
    moisture_pct: float = 0.0
    silo_kg: Mapping[str, int] = field(default_factory=dict)
    material_kg: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class OrderEntry:
    """An order in the book."""

    order: Order
    status: OrderStatus = OrderStatus.OPEN
    hold: Hold | None = None
    note: str = ""
    dosed: Dosed | None = None
    refusals: int = 0
    revision: int = 1
    """Rises with every change, so that a command from a stale page is refused."""
    closed_min: float | None = None
    line: int | None = None
    """The line that holds its unfinished batch."""
    begun: bool = False
    """Something may have been dosed for it, though `dosed` and `hold` no longer say so."""
    edited: bool = False
    """A person has changed `order`."""
    upload: int | None = None
    undone: bool = False
    """It was cancelled by undoing its upload, so its id may be used again."""
    limits: LimitReview = NO_REVIEW
    unexplained: int = 0
    """`RetainedState.unexplained` when it was closed. Plant time cannot tell, as it may jump."""

    @property
    def live(self) -> bool:
        return self.status in (OrderStatus.OPEN, OrderStatus.HELD)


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

    @property
    def live(self) -> bool:
        return self.phase in PENDING or self.phase in UNDER_WAY

    @property
    def waiver(self) -> Waiver | None:
        return self.work.waiver if isinstance(self.work, BlendWork) else None

    @property
    def order_id(self) -> str | None:
        return self.work.order.id if isinstance(self.work, BlendWork) else None


@dataclass(frozen=True, slots=True)
class Approval:
    """In mode `shift`: the steps that an operator has approved and that have not been released yet."""

    id: int
    user: str
    until_min: float
    work: tuple[BlendWork | FillWork, ...]
    given: Instant | None = None
    given_min: float = 0.0


@dataclass(frozen=True, slots=True)
class Numbering:
    """The names in the order of the site file, which is how the PLC numbers them."""

    silos: tuple[str, ...]
    materials: tuple[str, ...]
    parameters: tuple[str, ...]

    @classmethod
    def of(cls, plant: Plant) -> Numbering:
        return cls(
            tuple(silo.name for silo in plant.silos),
            tuple(material.name for material in plant.materials),
            tuple(parameter.name for parameter in plant.parameters),
        )


@dataclass(frozen=True, slots=True)
class KnownLevel:
    """What a silo at rest should read."""

    material: str
    """Empty while it is not known."""
    tonnes: float
    moved_t: float | None = None
    """Dosed and delivered since the level was last measured at rest. None if it has just been measured."""
    before_t: float | None = None
    """That last measurement. A level instrument that is stuck still shows it."""
    unknown_t: float = 0.0
    """It may hold up to this much more, as it is not known how much a step has moved."""
    changed: bool = False
    """It was taken from the readings, with no step to explain it, and the estimation has yet to follow."""
    expected: KnownLevel | None = None
    """What it should have read then. If that comes back, the question about it ends."""


@dataclass(frozen=True, slots=True)
class KnownMoisture:
    """The moisture of a silo's contents, and where the figure comes from."""

    material: str
    pct: float
    source: Literal["feed", "sample", "signal", "last reading"]
    filled_min: float = 0.0
    sample: str | None = None
    sampled_min: float = 0.0
    unsampled_pct: float = 0.0
    """What it goes back to if `sample` is withdrawn."""


class CheckCause(StrEnum):
    STOCK_LEFT = "stock_left"
    """Stock of an open order's material is gone, so that order may have been made by hand."""
    CHANGED = "changed"
    """Its level or material has changed in another way that no step explains."""
    MIXED = "mixed"
    """A fill of another material did not end as it should."""
    FEEDER = "feeder"


@dataclass(frozen=True, slots=True)
class SiloCheck:
    """A silo that is not used until a person has looked at it."""

    cause: CheckCause
    text: str
    order: str | None = None
    """The order whose blend failed on it."""


@dataclass(frozen=True, slots=True)
class RetainedState:
    """What must survive a restart and belongs to no order or step."""

    last_id: int = 0
    """The greatest id given to an offer or an approval, or accounted for in the PLC."""
    settled: Mapping[int, int] = field(default_factory=dict)
    """By channel, the last DoneId whose outcome is in the journal."""
    out_of_use: Mapping[str, str] = field(default_factory=dict)
    """The reason, by silo."""
    no_fill_until_min: Mapping[str, float] = field(default_factory=dict)
    """Silos whose fill was rejected or failed."""
    approval: Approval | None = None
    doubt: str = ""
    """Why the order book cannot be trusted. Nothing is offered until an operator confirms the book."""
    abandoned: Mapping[int, int] = field(default_factory=dict)
    """By channel, a StartedId that an operator has declared not to be running."""
    numbering: Numbering | None = None
    """As it was last used, or confirmed by an engineer."""
    was_shadow: bool = False
    """The last run was in shadow mode, in which orders are made without the controller."""
    levels: Mapping[str, KnownLevel] = field(default_factory=dict)
    silo_checks: Mapping[str, SiloCheck] = field(default_factory=dict)
    unexplained: int = 0
    """How often it has turned out that orders may have been made without the controller."""
    bookings: Bookings = field(default_factory=Bookings)
    moisture: Mapping[str, KnownMoisture] = field(default_factory=dict)
    """By silo. Empty at a site where everything is dry."""
    next_order: NextOrder | None = None
    corrections: Mapping[str, Correction] = field(default_factory=dict)
    """By silo."""
    uploads: tuple[Upload, ...] = ()
    last_upload: int = 0

    @property
    def book_doubt(self) -> str:
        """`doubt`, or stock that left unexplained. The latter ends by itself if the level comes back."""
        gone = [check.text for check in self.silo_checks.values() if check.cause is CheckCause.STOCK_LEFT]
        return self.doubt or joined("; ", gone[:3])

    @property
    def unused_silos(self) -> Mapping[str, str]:
        """The reason, by silo: those that an operator took out of use, and those that wait for a check."""
        return {**{name: check.text for name, check in self.silo_checks.items()}, **self.out_of_use}


@dataclass(frozen=True, slots=True)
class Event:
    """One line of the audit trail. `user` is empty for what the controller did by itself."""

    kind: str
    text: str
    at_min: float
    at_s: float
    user: str = ""
    order: str | None = None
    offer: int | None = None


@dataclass(frozen=True, slots=True)
class Book:
    """The part of the journal that is still live: open and held orders, and unfinished steps."""

    entries: Mapping[str, OrderEntry] = field(default_factory=dict)
    steps: Mapping[int, Step] = field(default_factory=dict)
    retained: RetainedState = field(default_factory=RetainedState)
    waiting_samples: Mapping[str, SampleRecord] = field(default_factory=dict)
    estimator: EstimatorRecords = field(default_factory=EstimatorRecords)


@dataclass(frozen=True, slots=True)
class ClosedRecords:
    """The records that are no longer live, among those that one scan's samples and restores name."""

    samples: Mapping[str, SampleRecord] = field(default_factory=dict)
    orders: Mapping[str, OrderEntry] = field(default_factory=dict)
    blends: Mapping[str, tuple[Step, ...]] = field(default_factory=dict)
    """By order, its steps that ran."""


@dataclass(frozen=True, slots=True)
class Changes:
    """What one scan adds to the journal, all or nothing."""

    entries: tuple[OrderEntry, ...] = ()
    steps: tuple[Step, ...] = ()
    retained: RetainedState | None = None
    events: tuple[Event, ...] = ()
    samples: tuple[SampleRecord, ...] = ()
    estimator: Mapping[str, object] = field(default_factory=dict)
    """The fields of `EstimatorRecords` that have changed."""
    alarms: tuple[AlarmRecord, ...] = ()

    def __bool__(self) -> bool:
        return bool(
            self.entries
            or self.steps
            or self.retained
            or self.events
            or self.samples
            or self.estimator
            or self.alarms
        )
