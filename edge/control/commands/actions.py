"""What people and programs can ask of the controller. Each is journalled with its user."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from edge.control.commands.overrules import Overrule
from edge.control.records.calendar import Booking
from edge.plant.model import Order
from edge.plant.samples import Sample


@dataclass(frozen=True, slots=True)
class Acknowledge:
    offer: int


@dataclass(frozen=True, slots=True)
class Reject:
    offer: int
    reason: str
    no_feed_until_min: float | None = None
    """For a fill: enter a shortage of its material, and leave its silo free for another."""


@dataclass(frozen=True, slots=True)
class ApproveShift:
    plan: int
    """The `Proposal.plan` that was on screen."""


@dataclass(frozen=True, slots=True)
class RevokeApproval:
    """Steps that it has covered, and that have not started, are offered again."""


@dataclass(frozen=True, slots=True)
class AbandonStep:
    """The operator has seen that this step is not running, though the PLC has not reported its end."""

    step: int
    reason: str


@dataclass(frozen=True, slots=True)
class AddOrders:
    """All or none. An id that is known with the same content is skipped; with other content it is refused."""

    orders: tuple[Order, ...]
    source: str
    keep_known: bool = False
    """Skip known ids whatever their content: for the site's own order file, which is read at every start."""
    notices: tuple[str, ...] = ()
    """What the source held that was not used."""
    is_upload: bool = False
    """A file, which `UndoUpload` can take back."""


@dataclass(frozen=True, slots=True)
class UndoUpload:
    upload: int
    rest: bool = False
    """Remove the orders that can be, although others have begun or changed."""


@dataclass(frozen=True, slots=True)
class RestoreOrder:
    order: str
    revision: int | None = None


@dataclass(frozen=True, slots=True)
class ApplySiteLimits:
    """Give open orders the site file's present value of each limit that they took from it."""

    orders: tuple[str, ...] | None = None
    shown: int | None = None
    """How many orders with an old limit were on screen."""
    also_own: bool = False
    """Also those that they stated with the old value, or may have."""


@dataclass(frozen=True, slots=True)
class KeepOldLimits:
    orders: tuple[str, ...] | None = None
    shown: int | None = None


@dataclass(frozen=True, slots=True)
class ChangeOrder:
    order: Order
    revision: int


@dataclass(frozen=True, slots=True)
class HoldOrder:
    order: str
    reason: str


@dataclass(frozen=True, slots=True)
class ResumeOrder:
    order: str


@dataclass(frozen=True, slots=True)
class CancelOrder:
    order: str
    reason: str
    revision: int | None = None
    """With it, a blend that has just failed cannot be cancelled unseen, which would free its line."""


@dataclass(frozen=True, slots=True)
class MadeByHand:
    order: str
    note: str = ""


@dataclass(frozen=True, slots=True)
class Resolve:
    """Settle a faulty or unknown blend: dose the rest, start again, take it as it is, or drop the order."""

    order: str
    revision: int
    action: Literal["complete", "remake", "accept", "cancel"]


@dataclass(frozen=True, slots=True)
class ConfirmBook:
    """The operator has checked that no open order was already made."""

    shown: str | None = None
    """The `book_doubt` that was on screen. If it has changed, the operator must look again."""


@dataclass(frozen=True, slots=True)
class ConfirmSite:
    """An engineer has checked that the PLC numbers silos, materials and parameters as the site file does."""


@dataclass(frozen=True, slots=True)
class SetSiloUse:
    """Putting a silo in use also answers a check, and ends a block on filling it."""

    silo: str
    in_use: bool
    reason: str = ""


@dataclass(frozen=True, slots=True)
class AddSamples:
    """All or none. An id that is known with the same result is skipped; with another result it is refused."""

    samples: tuple[Sample, ...]
    source: str
    notices: tuple[str, ...] = ()
    """What the source held that was not used."""


@dataclass(frozen=True, slots=True)
class WithdrawSample:
    """The estimates become what they would be without it, and it no longer flags its batch."""

    sample: str
    reason: str = ""


@dataclass(frozen=True, slots=True)
class AddBookings:
    """All or none. An empty id is given one, and an entry with a known id takes that entry's place."""

    bookings: tuple[Booking, ...]
    from_site: bool = False
    """The site file is read at every start, so these are all its entries, and each is taken once."""


@dataclass(frozen=True, slots=True)
class RemoveBooking:
    id: str


@dataclass(frozen=True, slots=True)
class SetFeed:
    """How much of a material is on hand for the tripper now. None lifts its limit."""

    material: str
    tonnes: float | None


@dataclass(frozen=True, slots=True)
class EmptyProductSilo:
    """The furnace has taken this order's batch before its due time."""

    order: str


@dataclass(frozen=True, slots=True)
class AcknowledgeAlarm:
    key: str


@dataclass(frozen=True, slots=True)
class ShelveAlarm:
    """Zero minutes unshelves it."""

    key: str
    minutes: float


@dataclass(frozen=True, slots=True)
class Note:
    """Something for the audit trail alone, such as a login."""

    kind: str
    text: str


Routine = (
    Acknowledge
    | Reject
    | ApproveShift
    | RevokeApproval
    | AbandonStep
    | AddOrders
    | UndoUpload
    | RestoreOrder
    | ApplySiteLimits
    | KeepOldLimits
    | ChangeOrder
    | HoldOrder
    | ResumeOrder
    | CancelOrder
    | MadeByHand
    | Resolve
    | ConfirmBook
    | ConfirmSite
    | SetSiloUse
    | AddSamples
    | WithdrawSample
    | AddBookings
    | RemoveBooking
    | SetFeed
    | EmptyProductSilo
    | AcknowledgeAlarm
    | ShelveAlarm
    | Note
)
Action = Routine | Overrule


@dataclass(frozen=True, slots=True)
class Command:
    user: str
    action: Action


@dataclass(frozen=True, slots=True)
class Reply:
    """Given once the command is in the journal, or has been refused."""

    done: bool
    text: str
    upload: int | None = None
    cancelled: tuple[str, ...] = ()
    """For `AddOrders`: the id that undoes it, and its orders that were cancelled and stay so."""


class Refused(Exception):
    """A command cannot be carried out. It is raised before anything has changed."""
