"""The dialogs that restore an order, undo an upload, and decide about the site file's new limits."""

from __future__ import annotations

from starlette.exceptions import HTTPException

from edge.control import wording
from edge.control.commands import restore, site_limits, uploads
from edge.control.commands.order_checks import MAX_NAMED
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import Phase
from edge.hmi.screens.render_context import RenderContext, Values
from edge.plant.text import Text


def restore_dialog(ctx: RenderContext, order_id: str) -> Values:
    entry = ctx.app.entry(order_id)
    if entry.status is not OrderStatus.CANCELLED:
        raise HTTPException(409, Text("{order} is not a cancelled order", order=order_id))
    ran = tuple(s for s in ctx.app.history.steps_of(order_id) if s.phase in (Phase.DONE, Phase.LOST))
    _, held_as = restore.hold_on_return(entry, ran, ctx.view.book.retained.unexplained)
    return {"entry": entry, "held_as": held_as}


def undo_dialog(ctx: RenderContext, number: str) -> Values:
    for upload in ctx.view.book.retained.uploads:
        if str(upload.id) == number:
            return {"undoing": uploads.undoing(ctx.view.book, upload), "max_named": MAX_NAMED}
    raise HTTPException(409, Text("That upload has no open order now. Nothing was changed."))


def limits_dialog(ctx: RenderContext, choice: str) -> Values:
    plant, book = ctx.view.settings.plant, ctx.view.book
    if not (entries := site_limits.waiting(book.entries.values())):
        raise HTTPException(409, Text("No open order has an old limit"))
    obstacles = (site_limits.obstacle(plant, book, entry, entry.limits.outdated) for entry in entries)
    return {
        "keep": choice == "keep",
        "count": len(entries),
        "limits": site_limits.old_limits(plant, entries),
        "obstacles": [why for why in obstacles if why],
        "change_text": wording.limit_change,
        "max_named": MAX_NAMED,
    }
