"""An order in the book, the upload that brought it, and its limits that are no longer the site's."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from edge.plant.model import Grades, Order
from edge.plant.order_limits import LimitValue


@dataclass(frozen=True, slots=True)
class Upload:
    """A file that added orders, of which some are still open. Each of them has its `id`."""

    id: int
    source: str
    user: str
    at_min: float
    count: int
    closed: Mapping[str, Literal["made", "cancelled"]] = field(default_factory=dict)
    """By id, the first few of its orders that have left the book."""


@dataclass(frozen=True, slots=True)
class LimitReview:
    """How an order's limits stand against the site file's. Keys are those of `order_limits`."""

    outdated: tuple[str, ...] = ()
    """It took these from the site file, which now has other values."""
    repeated: tuple[str, ...] = ()
    """It stated these by itself, with the value that the site file had too."""
    left_behind: tuple[str, ...] = ()
    """Those of `repeated` for which the site file now has other values."""
    unsure: tuple[str, ...] = ()
    """Wider than the site file's, in an order whose journal does not say where they came from."""
    kept: Mapping[str, LimitValue | None] = field(default_factory=dict)
    """The site file's values that an engineer has chosen not to apply."""

    @property
    def own(self) -> tuple[str, ...]:
        """An engineer is told of these, but they are replaced only on request."""
        return self.left_behind + self.unsure

    @property
    def questions(self) -> tuple[str, ...]:
        return self.outdated + self.own


NO_REVIEW = LimitReview()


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
