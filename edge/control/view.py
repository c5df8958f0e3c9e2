"""A frozen picture of the controller after one scan, for whoever displays it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from edge.control.records import BlendWork, Book, FillWork, Step
from edge.control.settings import Settings
from edge.control.signals import LinkState
from edge.plant.calendar import Shift
from edge.plant.model import Scenario, Stock
from edge.plant.plan import Plan


class Priority(StrEnum):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


class AlarmState(StrEnum):
    """The states of ISA-18.2. An alarm in the state Normal is not listed."""

    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED = "returned"
    """Back to normal, but nobody has acknowledged it."""
    SHELVED = "shelved"


@dataclass(frozen=True, slots=True)
class Condition:
    """Something abnormal. `key` is its kind and subject, such as `link:plc` or `silo:S03`."""

    key: str
    priority: Priority
    title: str
    cause: str
    remedy: str


@dataclass(frozen=True, slots=True)
class Alarm:
    condition: Condition
    state: AlarmState
    since_min: float
    shelved_until_s: float | None = None


@dataclass(frozen=True, slots=True)
class SiloView:
    name: str
    stock: Stock | None
    """None when its signals cannot be trusted; `fault` then says why. Grades count only if `assayed`."""
    assayed: bool
    available: bool
    """As the PLC says. An operator's own decision is in `Standing.out_of_use`."""
    fault: str = ""


@dataclass(frozen=True, slots=True)
class ChannelView:
    channel: int
    ready: bool
    running: Step | None
    """Released, recalled or running."""
    offer: Step | None
    """Offered or acknowledged."""
    waiting: str
    """What keeps the offer from its release, or why there is no offer."""


@dataclass(frozen=True, slots=True)
class Planned:
    """The plan in force, with the problem that it solves. Their minute 0 is `origin_min`.

    Steps that were already offered or running when it was made are not part of it.
    """

    number: int
    origin_min: float
    scenario: Scenario
    plan: Plan


@dataclass(frozen=True, slots=True)
class Proposal:
    """In mode `shift`: what `ApproveShift(plan)` would approve."""

    plan: int
    until_min: float
    work: tuple[BlendWork | FillWork, ...]


@dataclass(frozen=True, slots=True)
class View:
    settings: Settings
    now_min: float
    now_s: float
    shift: Shift
    links: tuple[LinkState, ...]
    plc_fault: str
    """Why no value from the PLC is trusted; empty while it is alive."""
    journal_fault: str
    remote: bool
    tripper_at: str | None
    silos: tuple[SiloView, ...]
    channels: Mapping[int, ChannelView]
    book: Book
    planned: Planned | None
    planning: bool
    proposal: Proposal | None
    alarms: tuple[Alarm, ...]
    """Most urgent first."""
