"""What the commands on orders have in common."""

from __future__ import annotations

from edge.control.commands.actions import Refused
from edge.control.handshake.table import withdraw
from edge.control.records.book import Book
from edge.control.records.orders import Hold, OrderEntry
from edge.control.records.steps import UNDER_WAY
from edge.control.transaction import Transaction
from edge.plant.text import Text

MAX_LIVE_ORDERS = 20_000
MAX_NAMED = 20
NEEDS_RESOLVING = (Hold.FAULTY, Hold.UNKNOWN)


def is_released(book: Book | Transaction, entry: OrderEntry) -> bool:
    return any(step.order_id == entry.order.id and step.phase in UNDER_WAY for step in book.steps.values())


def may_hold_a_dose(entry: OrderEntry) -> bool:
    return entry.dosed is not None or entry.hold in NEEDS_RESOLVING


def withdraw_offer(tx: Transaction, user: str, entry: OrderEntry, why: str) -> None:
    """Take back the order's offer, if it has one."""
    if is_released(tx, entry):
        raise Refused(
            Text("{order} has been released to the PLC; wait for its outcome", order=entry.order.id)
        )
    if (step := tx.step_of(entry.order.id)) is not None:
        withdraw(tx, step, why, user)
