"""Dialogs. Each is rendered once, when it opens, and names the offer or revision that it shows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict

from starlette.exceptions import HTTPException

from edge.control.records.orders import Hold, OrderEntry
from edge.files.site.calendar_fields import equipment_of
from edge.files.table.table_file import MAX_TABLE_BYTES
from edge.hmi.screens import archives, hand_over, lab, order_dialogs, overrule
from edge.hmi.screens.render_context import RenderContext, Values
from edge.plant.text import Text


def _out_of_date(what: str) -> HTTPException:
    return HTTPException(409, Text("{what}. Nothing was changed.", what=what))


def _reject(ctx: RenderContext, offer: str) -> Values:
    for channel in ctx.view.channels.values():
        if channel.offer and str(channel.offer.id) == offer:
            return {"step": channel.offer}
    raise _out_of_date(Text("Offer {offer} is no longer waiting", offer=offer))


def _approve(ctx: RenderContext, _: str) -> Values:
    if ctx.view.proposal is None:
        raise _out_of_date(Text("No plan waits for approval now"))
    return {"proposal": ctx.view.proposal, "steps": enumerate(ctx.view.proposal.work, 1)}


def _revoke(ctx: RenderContext, _: str) -> Values:
    if (approval := ctx.view.book.retained.approval) is None:
        raise _out_of_date(Text("No plan is approved now"))
    return {"approval": approval, "steps": enumerate(approval.work, 1)}


def _abandon(ctx: RenderContext, step: str) -> Values:
    for channel in ctx.view.channels.values():
        if step in [str(n) for n in (channel.foreign_id, channel.running and channel.running.id) if n]:
            return {"channel": channel, "step_id": step}
    raise _out_of_date(Text("Step {step} has ended", step=step))


def _live_entry(ctx: RenderContext, order_id: str) -> OrderEntry:
    if (entry := ctx.view.book.entries.get(order_id)) is None:
        raise _out_of_date(Text("Order {order_id} is no longer open", order_id=order_id))
    return entry


def _entry(ctx: RenderContext, order_id: str) -> Values:
    return {"entry": _live_entry(ctx, order_id)}


def _order(ctx: RenderContext, order_id: str) -> Values:
    plant, entry = ctx.view.settings.plant, _live_entry(ctx, order_id) if order_id else None
    defaults = {m.name: {name: asdict(limits) for name, limits in m.spec.items()} for m in plant.orderable}
    usual = {product.name: product.mix for product in plant.products}
    own = entry and entry.order.mix != usual.get(entry.order.material)
    return {"entry": entry, "defaults": defaults, "own_mix": entry.order.mix if entry and own else {}}


def _feed(ctx: RenderContext, material: str) -> Values:
    if all(known.name != material for known in ctx.view.settings.plant.materials):
        raise HTTPException(404, Text("There is no material {material}.", material=material))
    return {
        "material": material,
        "tonnes": ctx.view.book.retained.bookings.on_hand_t(ctx.view.now_min).get(material),
    }


def _unbook(ctx: RenderContext, entry_id: str) -> Values:
    for entry in ctx.view.book.retained.bookings.entries():
        if entry.id == entry_id:
            return {"entry": entry}
    raise _out_of_date(Text("That entry has been removed"))


def _taken(ctx: RenderContext, order_id: str) -> Values:
    if order_id not in ctx.view.book.retained.bookings.product_silos:
        raise _out_of_date(Text("Batch {order_id} has left its product silo", order_id=order_id))
    return {"order": order_id}


def _resolve(ctx: RenderContext, order_id: str) -> Values:
    entry = _live_entry(ctx, order_id)
    if entry.hold not in (Hold.FAULTY, Hold.UNKNOWN):
        raise _out_of_date(Text("Order {order_id} has been resolved already", order_id=order_id))
    step = next(
        (s for s in reversed(ctx.app.history.steps_of(order_id)) if s.outcome or s.phase == "lost"), None
    )
    return {"entry": entry, "step": step}


def _shelve(ctx: RenderContext, key: str) -> Values:
    for alarm in ctx.view.alarms:
        if alarm.condition.key == key:
            return {"alarm": alarm}
    raise _out_of_date(Text("That alarm has ended"))


DIALOGS: dict[str, Callable[[RenderContext, str], Values]] = {
    "reject": _reject,
    "approve": _approve,
    "revoke": _revoke,
    "abandon": _abandon,
    "order": _order,
    "hold": _entry,
    "cancel": _entry,
    "by-hand": _entry,
    "site": lambda *_: {},
    "resolve": _resolve,
    "restore": order_dialogs.restore_dialog,
    "undo": order_dialogs.undo_dialog,
    "limits": order_dialogs.limits_dialog,
    "confirm": lambda *_: {},
    "upload": lambda *_: {"max_bytes": MAX_TABLE_BYTES},
    "lab-upload": lambda *_: {"max_bytes": MAX_TABLE_BYTES},
    "sample": lab.entry_dialog,
    "withdraw": lab.withdraw_dialog,
    "silo": overrule.silo_dialog,
    "recipe": overrule.recipe_dialog,
    "fill": overrule.fill_dialog,
    "correct": overrule.silo_dialog,
    "shelve": _shelve,
    "hand-over": hand_over.dialog,
    "archive": archives.dialog,
    "stop": lambda ctx, _: {"equipment": equipment_of(ctx.view.settings.plant)},
    "delivery": lambda *_: {},
    "shortage": lambda *_: {},
    "feed": _feed,
    "unbook": _unbook,
    "taken": _taken,
}
"""By template name. Each function gets a subject, such as an offer's id, an order or a silo."""
