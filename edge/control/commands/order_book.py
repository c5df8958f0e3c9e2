"""Operators' changes to the order book."""

from __future__ import annotations

from dataclasses import replace

from edge.control import wording
from edge.control.commands import actions, site_limits
from edge.control.commands.actions import Refused
from edge.control.commands.order_checks import NEEDS_RESOLVING, may_hold_a_dose, withdraw_offer
from edge.control.handshake import batch, outcome
from edge.control.handshake.site_change import not_at_site, obstacle
from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.control.transaction import Transaction
from edge.plant.order_limits import as_changed_from
from edge.plant.text import Text, sentences


def change(tx: Transaction, user: str, action: actions.ChangeOrder) -> str:
    plant, entry = tx.settings.plant, _entry(tx, action.order.id, action.revision)
    order = as_changed_from(entry.order, site_limits.with_origin(plant, action.order))
    if may_hold_a_dose(entry):
        raise Refused(Text("Part of {order} may have been dosed, so it cannot be changed", order=order.id))
    if missing := not_at_site(plant, order) or tx.settings.too_large(order.tonnes):
        raise Refused(Text("{order}: {missing}", order=order.id, missing=missing))
    withdraw_offer(tx, user, entry, Text("its order was changed"))
    text = Text(
        "Changed from {old} to {new}", old=wording.order(tx, entry.order), new=wording.order(tx, order)
    )
    limits = site_limits.after_change(plant, entry, order)
    tx.revise(entry, "order_changed", text, user, order=order, limits=limits)
    return Text("{order} was changed", order=order.id)


def hold(tx: Transaction, user: str, action: actions.HoldOrder) -> str:
    entry = _entry(tx, action.order)
    if entry.status is OrderStatus.HELD:
        raise Refused(Text("{order} is already on hold", order=action.order))
    withdraw_offer(tx, user, entry, Text("its order was put on hold"))
    outcome.hold(tx, entry, Hold.OPERATOR, action.reason, user)
    return Text("{order} is on hold", order=action.order)


def resume(tx: Transaction, user: str, action: actions.ResumeOrder) -> str:
    entry = _entry(tx, action.order)
    if entry.status is not OrderStatus.HELD:
        raise Refused(Text("{order} is not on hold", order=action.order))
    if entry.hold in NEEDS_RESOLVING:
        raise Refused(Text("Part of {order} may have been dosed: resolve it instead", order=action.order))
    _reopen(tx, user, entry, "order_resumed", Text("Resumed"), keep_dosed=True)
    return Text("{order} is open again", order=action.order)


def cancel(tx: Transaction, user: str, action: actions.CancelOrder) -> str:
    entry = _entry(tx, action.order, action.revision)
    withdraw_offer(tx, user, entry, Text("its order was cancelled"))
    text = Text("Cancelled. {reason}", reason=action.reason)
    # While the book is in doubt, an order may be cancelled because it was found to be made.
    entry = replace(entry, begun=entry.begun or may_hold_a_dose(entry) or bool(tx.retained.book_doubt))
    tx.revise(
        entry, "order_cancelled", text, user, status=OrderStatus.CANCELLED, hold=None, note=action.reason
    )
    return Text("{order} was cancelled", order=action.order)


def made_by_hand(tx: Transaction, user: str, action: actions.MadeByHand) -> str:
    entry = _entry(tx, action.order)
    withdraw_offer(tx, user, entry, Text("its order was made by hand"))
    note = sentences(Text("Made by hand."), action.note.strip())
    tx.revise(
        entry, "order_made_by_hand", note, user, status=OrderStatus.MADE, hold=None, note=note, dosed=None
    )
    return Text("{order} counts as made", order=action.order)


def resolve(tx: Transaction, user: str, action: actions.Resolve) -> str:
    entry, kind = _entry(tx, action.order, action.revision), "order_resolved"
    if entry.hold not in NEEDS_RESOLVING:
        raise Refused(Text("{order} has no faulty blend to resolve", order=action.order))
    entry = replace(entry, begun=True)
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
