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
from edge.plant.model import Order

MAX_LIVE_ORDERS = 20_000
_NEEDS_RESOLVING = (Hold.FAULTY, Hold.UNKNOWN)


def add(tx: Transaction, user: str, action: actions.AddOrders, closed: Mapping[str, OrderEntry]) -> str:
    new: dict[str, Order] = {}
    clashes = []
    for order in action.orders:
        known = tx.entries.get(order.id) or tx.closed_now(order.id) or closed.get(order.id)
        if missing := not_at_site(tx.settings.plant, order):
            clashes.append(f"{order.id}: {missing}")
        elif known is None and new.setdefault(order.id, order) != order:
            clashes.append(f"{order.id} is given twice")
        elif known is not None and known.order != order and not action.keep_known:
            advice = "change it on the Orders screen" if known.live else "give the new order another id"
            clashes.append(f"{order.id} is already in the book, {known.status}, with other values: {advice}")
    if clashes:
        more = f"; and {len(clashes) - 20} more" if len(clashes) > 20 else ""
        raise Refused(f"No order was added. {'; '.join(clashes[:20])}{more}")
    if len(tx.entries) + len(new) > MAX_LIVE_ORDERS:
        raise Refused(f"No order was added: the book holds at most {MAX_LIVE_ORDERS:,} open orders")
    for order in new.values():
        tx.put_entry(OrderEntry(order))
        tx.log("order_added", f"Added from {action.source}: {_describe(tx, order)}", user, order.id)
    # The site's own file is read at every start, and its notices are worth one entry.
    for notice in action.notices if new or not action.keep_known else ():
        tx.log("table_notice", notice, user)
    known_count = len(action.orders) - len(new)
    added = f"{len(new)} {'order' if len(new) == 1 else 'orders'} added"
    return f"{added}; {known_count} already in the book" if known_count else added


def change(tx: Transaction, user: str, action: actions.ChangeOrder) -> str:
    order = action.order
    entry = _entry(tx, order.id, action.revision)
    if entry.dosed is not None or entry.hold in _NEEDS_RESOLVING:
        raise Refused(f"Part of {order.id} may have been dosed, so it cannot be changed")
    if missing := not_at_site(tx.settings.plant, order):
        raise Refused(f"{order.id}: {missing}")
    _withdraw_offer(tx, user, entry, "its order was changed")
    text = f"Changed from {_describe(tx, entry.order)} to {_describe(tx, order)}"
    tx.revise(entry, "order_changed", text, user, order=order)
    return f"{order.id} was changed"


def hold(tx: Transaction, user: str, action: actions.HoldOrder) -> str:
    entry = _entry(tx, action.order)
    if entry.status is OrderStatus.HELD:
        raise Refused(f"{action.order} is already on hold")
    _withdraw_offer(tx, user, entry, "its order was put on hold")
    outcome.hold(tx, entry, Hold.OPERATOR, action.reason, user)
    return f"{action.order} is on hold"


def resume(tx: Transaction, user: str, action: actions.ResumeOrder) -> str:
    entry = _entry(tx, action.order)
    if entry.status is not OrderStatus.HELD:
        raise Refused(f"{action.order} is not on hold")
    if entry.hold in _NEEDS_RESOLVING:
        raise Refused(f"Part of {action.order} may have been dosed: resolve it instead")
    _reopen(tx, user, entry, "order_resumed", "Resumed", keep_dosed=True)
    return f"{action.order} is open again"


def cancel(tx: Transaction, user: str, action: actions.CancelOrder) -> str:
    entry = _entry(tx, action.order)
    _withdraw_offer(tx, user, entry, "its order was cancelled")
    text = f"Cancelled. {action.reason}"
    tx.revise(
        entry, "order_cancelled", text, user, status=OrderStatus.CANCELLED, hold=None, note=action.reason
    )
    return f"{action.order} was cancelled"


def made_by_hand(tx: Transaction, user: str, action: actions.MadeByHand) -> str:
    entry = _entry(tx, action.order)
    _withdraw_offer(tx, user, entry, "its order was made by hand")
    note = f"Made by hand. {action.note}".strip()
    tx.revise(
        entry, "order_made_by_hand", note, user, status=OrderStatus.MADE, hold=None, note=note, dosed=None
    )
    return f"{action.order} counts as made"


def resolve(tx: Transaction, user: str, action: actions.Resolve) -> str:
    entry, kind = _entry(tx, action.order, action.revision), "order_resolved"
    if entry.hold not in _NEEDS_RESOLVING:
        raise Refused(f"{action.order} has no faulty blend to resolve")
    match action.action:
        case "complete":
            _check_completion(tx, entry)
            text = "The rest of the batch will be dosed"
            _reopen(tx, user, entry, kind, text, keep_dosed=True)
        case "remake":
            text = "It will be made again from the start"
            _reopen(tx, user, entry, kind, text, keep_dosed=False)
        case "accept":
            text = "The batch is accepted as it is"
            tx.revise(
                entry, kind, text, user, status=OrderStatus.MADE, hold=None, note=f"{text}. {entry.note}"
            )
        case "cancel":
            text = "The order is cancelled"
            tx.revise(entry, kind, text, user, status=OrderStatus.CANCELLED, hold=None)
    return f"{action.order}: {text}"


def _check_completion(tx: Transaction, entry: OrderEntry) -> None:
    name = entry.order.id
    if entry.hold is Hold.UNKNOWN:
        raise Refused(f"What went into {name} is not known, so it cannot be completed")
    if entry.dosed is not None and entry.order.tonnes - entry.dosed.tonnes < 0.001:
        raise Refused(f"{name} already has its whole mass")
    for excess in (
        batch.excesses(entry.order, entry.dosed, tx.settings.dose_tolerance_pct) if entry.dosed else ()
    ):
        raise Refused(f"{name} cannot be completed: {excess}")
    ratios = {ratio.name for ratio in tx.settings.plant.ratios}
    for parameter, limits in batch.remainder(entry).spec.items():
        if parameter not in ratios and ((limits.min or 0.0) > 100 or (limits.max or 0.0) < 0):
            raise Refused(f"The rest of {name} is too little to bring {parameter} within its limits")


def _reopen(tx: Transaction, user: str, entry: OrderEntry, kind: str, text: str, keep_dosed: bool) -> None:
    if not keep_dosed:
        entry = replace(entry, dosed=None, line=None)
    if missing := obstacle(tx.settings.plant, entry):
        raise Refused(f"{entry.order.id} cannot be made: {missing}")
    tx.revise(entry, kind, text, user, status=OrderStatus.OPEN, hold=None, note="", refusals=0)


def _entry(tx: Transaction, order_id: str, revision: int | None = None) -> OrderEntry:
    entry = tx.entries.get(order_id)
    if entry is None:
        raise Refused(f"{order_id} is not an open or held order")
    if revision not in (None, entry.revision):
        raise Refused(f"{order_id} has changed since it was shown; look at it again")
    return entry


def _withdraw_offer(tx: Transaction, user: str, entry: OrderEntry, why: str) -> None:
    """Take back the order's offer, if it has one."""
    step = tx.step_of(entry.order.id)
    if step is not None and step.phase in UNDER_WAY:
        raise Refused(f"{entry.order.id} has been released to the PLC; wait for its outcome")
    if step is not None:
        withdraw(tx, step, why, user)


def _describe(tx: Transaction, order: Order) -> str:
    limits = ", ".join(
        f"{name} " + "/".join("-" if grade is None else f"{grade:g}" for grade in (s.min, s.target, s.max))
        for name, s in order.spec.items()
    )
    charge = [f"{name} {share.min:g} to {share.max:g}%" for name, share in order.mix.items()]
    charge += [f"{name} {wording.pin(pin)}" for name, pin in order.draws.items()]
    charge += [f"priority {order.priority:g}"] * (order.priority != 1)
    details = "; ".join([limits, *charge])
    return f"{order.tonnes:g} t of {order.material}, due {wording.when(tx, order.due_min)} ({details})"
