"""What must survive a restart and belongs to no order or step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from edge.control.records.calendar import Bookings
from edge.control.records.orders import Upload
from edge.control.records.overrules import Correction, NextOrder
from edge.control.records.steps import (
    BlendWork,
    FillWork,
    Instant,
)
from edge.plant.model import Plant
from edge.plant.text import joined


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
    """That last measurement, if the level was seen to stay there during those steps: it may be stuck."""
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
    last_start_min: float | None = None
    """Of the step that ended last. Plant time that is earlier has gone back."""
    from_backup: bool = False
    """Set in a backup's copy, since the journal went on after it. Nothing is offered or released yet."""

    @property
    def book_doubt(self) -> str:
        """`doubt`, or stock that left unexplained. The latter ends by itself if the level comes back."""
        gone = [check.text for check in self.silo_checks.values() if check.cause is CheckCause.STOCK_LEFT]
        return self.doubt or joined("; ", gone[:3])

    @property
    def unused_silos(self) -> Mapping[str, str]:
        """The reason, by silo: those that an operator took out of use, and those that wait for a check."""
        return {**{name: check.text for name, check in self.silo_checks.items()}, **self.out_of_use}
