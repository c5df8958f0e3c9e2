"""Adding orders to the book: all or none, and none twice."""

from __future__ import annotations

from collections.abc import Mapping

from edge.control import wording
from edge.control.commands import site_limits, uploads
from edge.control.commands.actions import AddOrders, Refused, Reply
from edge.control.commands.order_checks import MAX_LIVE_ORDERS, MAX_NAMED
from edge.control.handshake.site_change import not_at_site
from edge.control.records.orders import OrderEntry, OrderStatus
from edge.control.transaction import Transaction
from edge.plant.model import Order
from edge.plant.order_limits import is_same_request
from edge.plant.text import Text, first_few, plural, sentences

_MAX_DESCRIBED = 1_000
"""The events of a larger file leave out the limits, whose texts would delay the scan by seconds."""


def add(tx: Transaction, user: str, action: AddOrders, closed: Mapping[str, OrderEntry]) -> Reply:
    def earlier(name: str) -> OrderEntry | None:
        return tx.entries.get(name) or tx.closed_now(name) or closed.get(name)

    new: dict[str, Order] = {}
    clashes, cancelled = [], []
    for order in action.orders:
        known = earlier(order.id)
        if missing := not_at_site(tx.settings.plant, order):
            clashes.append(Text("{order}: {missing}", order=order.id, missing=missing))
        elif known is None or known.undone:
            if new.setdefault(order.id, order) != order:
                clashes.append(Text("{order} is given twice", order=order.id))
            elif not action.keep_known and (why := tx.settings.too_large(order.tonnes)):
                clashes.append(Text("{order}: {why}", order=order.id, why=why))
        elif action.keep_known:
            continue
        elif not is_same_request(known.order, order):
            clashes.append(_has_other_values(known))
        elif known.status is OrderStatus.CANCELLED:
            cancelled.append(order.id)
    if clashes:
        raise Refused(Text("No order was added. {problems}", problems=first_few(clashes, MAX_NAMED)))
    if len(tx.entries) + len(new) > MAX_LIVE_ORDERS:
        raise Refused(
            Text("No order was added: the book holds at most {most:,} open orders", most=MAX_LIVE_ORDERS)
        )
    upload = uploads.record(tx, user, action.source, len(new)) if action.is_upload and new else None
    describe = wording.order if len(new) <= _MAX_DESCRIBED else wording.order_in_short
    for order in new.values():
        # The revision goes on rising, so that a page from before an undo cannot change the new order.
        revision = undone.revision + 1 if (undone := earlier(order.id)) else 1
        entry = OrderEntry(
            site_limits.with_origin(tx.settings.plant, order), revision=revision, upload=upload
        )
        tx.put_entry(site_limits.reviewed(tx.settings.plant, entry))
        text = Text("Added from {source}: {order}", source=action.source, order=describe(tx, order))
        tx.log("order_added", text, user, order.id)
    # The site's own file is read at every start, and its notices are worth one entry.
    for notice in action.notices if new or not action.keep_known else ():
        tx.log("table_notice", notice, user)
    text = plural("{n} order added", "{n} orders added", n=len(new))
    if known_count := len(action.orders) - len(new) - len(cancelled):
        text = Text("{added}; {known_count} already in the book", added=text, known_count=known_count)
    if cancelled:
        warning = stay_cancelled(cancelled)
        tx.log(
            "cancelled_sent_again", Text("From {source}: {text}", source=action.source, text=warning), user
        )
        text = sentences(Text("{text}.", text=text), warning)
    return Reply(True, text, upload, tuple(cancelled))


def stay_cancelled(names: list[str] | tuple[str, ...]) -> Text:
    return plural(
        "{orders} is cancelled, and will not be made unless it is restored",
        "{n} orders are cancelled, and will not be made unless they are restored: {orders}",
        n=len(names),
        orders=first_few(names, MAX_NAMED),
    )


def _has_other_values(known: OrderEntry) -> Text:
    advice = {
        OrderStatus.MADE: Text("give the new order another id"),
        OrderStatus.CANCELLED: Text("restore it and change it, or give the new order another id"),
    }
    return Text(
        "{order} is already in the book, {status}, with other values: {advice}",
        order=known.order.id,
        status=wording.ORDER_STATUSES[known.status],
        advice=advice.get(known.status, Text("change it on the Orders screen")),
    )
