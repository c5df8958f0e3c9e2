"""Bringing a cancelled order back. One that may have been dosed is held, so it is never blended unasked."""

from __future__ import annotations

from dataclasses import replace

from edge.control.commands import actions, site_limits
from edge.control.commands.actions import Refused
from edge.control.commands.order_checks import MAX_LIVE_ORDERS
from edge.control.handshake.site_change import not_at_site
from edge.control.records.book import ClosedRecords
from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.control.records.steps import Step
from edge.control.transaction import Transaction
from edge.plant.text import Text


def restore(tx: Transaction, user: str, action: actions.RestoreOrder, stored: ClosedRecords) -> str:
    name, settings = action.order, tx.settings
    entry = tx.entries.get(name) or tx.closed_now(name) or stored.orders.get(name)
    if entry is None or entry.status is not OrderStatus.CANCELLED:
        raise Refused(Text("{order} is not a cancelled order", order=name))
    if action.revision not in (None, entry.revision):
        raise Refused(Text("{order} has changed since it was shown; look at it again", order=name))
    if why := not_at_site(settings.plant, entry.order) or settings.too_large(entry.order.tonnes):
        raise Refused(Text("{order} cannot be restored: {why}", order=name, why=why))
    if len(tx.entries) >= MAX_LIVE_ORDERS:
        raise Refused(Text("The book holds at most {most:,} open orders", most=MAX_LIVE_ORDERS))
    hold, note = hold_on_return(entry, stored.blends.get(name, ()), tx.retained.unexplained)
    # Its line has gone on to other batches, so what was dosed is not there to be completed.
    entry = replace(site_limits.reviewed(settings.plant, entry), closed_min=None, line=None, refusals=0)
    tx.revise(
        replace(entry, upload=None, undone=False) if entry.undone else entry,
        "order_restored",
        Text("Restored, on hold. {note}", note=note) if hold else Text("Restored"),
        user,
        status=OrderStatus.HELD if hold else OrderStatus.OPEN,
        hold=hold,
        note=note,
    )
    if hold:
        return Text("{order} is back, on hold. {note}", order=name, note=note)
    return Text("{order} is open again", order=name)


def hold_on_return(entry: OrderEntry, steps: tuple[Step, ...], unexplained: int) -> tuple[Hold | None, str]:
    """`steps` are those of the cancelled order that ran."""
    if entry.begun or entry.dosed or any(step.outcome is None or step.outcome.kg for step in steps):
        return Hold.UNKNOWN, Text("Part or all of it may have been dosed before it was cancelled")
    # A check of the order book is about the open orders only.
    if unexplained > entry.unexplained:
        return Hold.UNKNOWN, Text(
            "Stock has moved with no step since it was cancelled, so it may have been made"
        )
    if entry.order.stated is None:
        return Hold.OPERATOR, Text(
            "In release 1.0, orders made by hand were cancelled. Resume it if it was not made"
        )
    return None, ""
