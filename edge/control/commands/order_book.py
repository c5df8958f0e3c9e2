"""Operators' changes to the order book."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from edge.control import wording
from edge.control.commands import actions
from edge.control.commands.actions import Refused
from edge.control.handshake import batch, outcome
from edge.control.handshake.site_change import not_at_site, obstacle
from edge.control.handshake.table import withdraw
from edge.control.records import UNDER_WAY, Hold, OrderEntry, OrderStatus
from edge.control.transaction import Transaction
from edge.plant.model import Limits, Order
from edge.plant.text import Text, first_few, joined, plural, sentences

MAX_LIVE_ORDERS = 20_000
_NEEDS_RESOLVING = (Hold.FAULTY, Hold.UNKNOWN)


def add(tx: Transaction, user: str, action: actions.AddOrders, closed: Mapping[str, OrderEntry]) -> str:
    new: dict[str, Order] = {}
    clashes = []
    for order in action.orders:
        known = tx.entries.get(order.id) or tx.closed_now(order.id) or closed.get(order.id)
        if missing := not_at_site(tx.settings.plant, order):
            clashes.append(Text("{order}: {missing}", order=order.id, missing=missing))
        elif known is None and new.setdefault(order.id, order) != order:
            clashes.append(Text("{order} is given twice", order=order.id))
        elif known is not None and known.order != order and not action.keep_known:
            advice = (
                Text("change it on the Orders screen")
                if known.live
                else Text("give the new order another id")
            )
            status = wording.ORDER_STATUSES[known.status]
            clashes.append(
                Text(
                    "{order} is already in the book, {status}, with other values: {advice}",
                    order=order.id,
                    status=status,
                    advice=advice,
                )
            )
    if clashes:
        raise Refused(Text("No order was added. {problems}", problems=first_few(clashes, 20)))
    if len(tx.entries) + len(new) > MAX_LIVE_ORDERS:
        raise Refused(
            Text(
                "No order was added: the book holds at most {max_live_orders:,} open orders",
                max_live_orders=MAX_LIVE_ORDERS,
            )
        )
    for order in new.values():
        tx.put_entry(OrderEntry(order))
        tx.log(
            "order_added",
            Text("Added from {source}: {order}", source=action.source, order=_describe(tx, order)),
            user,
            order.id,
        )
    # The site's own file is read at every start, and its notices are worth one entry.
    for notice in action.notices if new or not action.keep_known else ():
        tx.log("table_notice", notice, user)
    known_count = len(action.orders) - len(new)
    added = plural("{n} order added", "{n} orders added", n=len(new))
    return (
        Text("{added}; {known_count} already in the book", added=added, known_count=known_count)
        if known_count
        else added
    )


def change(tx: Transaction, user: str, action: actions.ChangeOrder) -> str:
    order = action.order
    entry = _entry(tx, order.id, action.revision)
    if entry.dosed is not None or entry.hold in _NEEDS_RESOLVING:
        raise Refused(Text("Part of {order} may have been dosed, so it cannot be changed", order=order.id))
    if missing := not_at_site(tx.settings.plant, order):
        raise Refused(Text("{order}: {missing}", order=order.id, missing=missing))
    _withdraw_offer(tx, user, entry, Text("its order was changed"))
    text = Text("Changed from {old} to {new}", old=_describe(tx, entry.order), new=_describe(tx, order))
    tx.revise(entry, "order_changed", text, user, order=order)
    return Text("{order} was changed", order=order.id)


def hold(tx: Transaction, user: str, action: actions.HoldOrder) -> str:
    entry = _entry(tx, action.order)
    if entry.status is OrderStatus.HELD:
        raise Refused(Text("{order} is already on hold", order=action.order))
    _withdraw_offer(tx, user, entry, Text("its order was put on hold"))
    outcome.hold(tx, entry, Hold.OPERATOR, action.reason, user)
    return Text("{order} is on hold", order=action.order)


def resume(tx: Transaction, user: str, action: actions.ResumeOrder) -> str:
    entry = _entry(tx, action.order)
    if entry.status is not OrderStatus.HELD:
        raise Refused(Text("{order} is not on hold", order=action.order))
    if entry.hold in _NEEDS_RESOLVING:
        raise Refused(Text("Part of {order} may have been dosed: resolve it instead", order=action.order))
    _reopen(tx, user, entry, "order_resumed", Text("Resumed"), keep_dosed=True)
    return Text("{order} is open again", order=action.order)


def cancel(tx: Transaction, user: str, action: actions.CancelOrder) -> str:
    entry = _entry(tx, action.order)
    _withdraw_offer(tx, user, entry, Text("its order was cancelled"))
    text = Text("Cancelled. {reason}", reason=action.reason)
    tx.revise(
        entry, "order_cancelled", text, user, status=OrderStatus.CANCELLED, hold=None, note=action.reason
    )
    return Text("{order} was cancelled", order=action.order)


def made_by_hand(tx: Transaction, user: str, action: actions.MadeByHand) -> str:
    entry = _entry(tx, action.order)
    _withdraw_offer(tx, user, entry, Text("its order was made by hand"))
    note = sentences(Text("Made by hand."), action.note.strip())
    tx.revise(
        entry, "order_made_by_hand", note, user, status=OrderStatus.MADE, hold=None, note=note, dosed=None
    )
    return Text("{order} counts as made", order=action.order)


def resolve(tx: Transaction, user: str, action: actions.Resolve) -> str:
    entry, kind = _entry(tx, action.order, action.revision), "order_resolved"
    if entry.hold not in _NEEDS_RESOLVING:
        raise Refused(Text("{order} has no faulty blend to resolve", order=action.order))
    match action.action:
        case "complete":
            _check_completion(tx, entry)
            text = Text("The rest of the batch will be dosed")
            _reopen(tx, user, entry, kind, text, keep_dosed=True)
        case "remake":
            text = Text("It will be made again from the start")
            _reopen(tx, user, entry, kind, text, keep_dosed=False)
        case "accept":
            text = Text("The batch is accepted as it is")
            tx.revise(
                entry,
                kind,
                text,
                user,
                status=OrderStatus.MADE,
                hold=None,
                note=Text("{text}. {note}", text=text, note=entry.note),
            )
        case "cancel":
            text = Text("The order is cancelled")
            tx.revise(entry, kind, text, user, status=OrderStatus.CANCELLED, hold=None)
    return Text("{order}: {text}", order=action.order, text=text)


def _check_completion(tx: Transaction, entry: OrderEntry) -> None:
    name = entry.order.id
    if entry.hold is Hold.UNKNOWN:
        raise Refused(Text("What went into {name} is not known, so it cannot be completed", name=name))
    if entry.dosed is not None and entry.order.tonnes - entry.dosed.tonnes < 0.001:
        raise Refused(Text("{name} already has its whole mass", name=name))
    for excess in (
        batch.excesses(entry.order, entry.dosed, tx.settings.dose_tolerance_pct) if entry.dosed else ()
    ):
        raise Refused(Text("{name} cannot be completed: {excess}", name=name, excess=excess))
    ratios = {ratio.name for ratio in tx.settings.plant.ratios}
    for parameter, limits in batch.remainder(entry).spec.items():
        if parameter not in ratios and ((limits.min or 0.0) > 100 or (limits.max or 0.0) < 0):
            raise Refused(
                Text(
                    "The rest of {name} is too little to bring {parameter} within its limits",
                    name=name,
                    parameter=parameter,
                )
            )


def _reopen(tx: Transaction, user: str, entry: OrderEntry, kind: str, text: str, keep_dosed: bool) -> None:
    if not keep_dosed:
        entry = replace(entry, dosed=None, line=None)
    if missing := obstacle(tx.settings.plant, entry):
        raise Refused(Text("{order} cannot be made: {missing}", order=entry.order.id, missing=missing))
    tx.revise(entry, kind, text, user, status=OrderStatus.OPEN, hold=None, note="", refusals=0)


def _entry(tx: Transaction, order_id: str, revision: int | None = None) -> OrderEntry:
    entry = tx.entries.get(order_id)
    if entry is None:
        raise Refused(Text("{order_id} is not an open or held order", order_id=order_id))
    if revision not in (None, entry.revision):
        raise Refused(Text("{order_id} has changed since it was shown; look at it again", order_id=order_id))
    return entry


def _withdraw_offer(tx: Transaction, user: str, entry: OrderEntry, why: str) -> None:
    """Take back the order's offer, if it has one."""
    step = tx.step_of(entry.order.id)
    if step is not None and step.phase in UNDER_WAY:
        raise Refused(
            Text("{order} has been released to the PLC; wait for its outcome", order=entry.order.id)
        )
    if step is not None:
        withdraw(tx, step, why, user)


def _min_target_max(limits: Limits) -> str:
    grades = (limits.min, limits.target, limits.max)
    return joined("/", ("-" if grade is None else Text("{grade:g}", grade=grade) for grade in grades))


def _describe(tx: Transaction, order: Order) -> str:
    limits = joined(
        ", ", (joined(" ", [name, _min_target_max(limits)]) for name, limits in order.spec.items())
    )
    charge = [
        Text("{name} {min:g} to {max:g}%", name=name, min=share.min, max=share.max)
        for name, share in order.mix.items()
    ]
    charge += [Text("{name} {pin}", name=name, pin=wording.pin(pin)) for name, pin in order.draws.items()]
    charge += [Text("priority {priority:g}", priority=order.priority)] * (order.priority != 1)
    details = joined("; ", [limits, *charge])
    return Text(
        "{tonnes:g} t of {material}, due {time} ({details})",
        tonnes=order.tonnes,
        material=order.material,
        time=wording.when(tx, order.due_min),
        details=details,
    )
