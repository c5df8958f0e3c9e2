"""The order book."""

from __future__ import annotations

from edge.control.commands import site_limits, uploads
from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.hmi.screens.overview import STATES, tiles
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values

PAGE = 50
_CLOSED = (OrderStatus.MADE, OrderStatus.CANCELLED)


def _values(ctx: RenderContext) -> Values:
    query, book = ctx.query, ctx.view.book
    closed = query.status in _CLOSED if query.status else query.show == "closed"
    values: Values = {"closed": closed, "old_limits": len(site_limits.waiting(book.entries.values()))}
    if query.show == "silos":
        return values | {"tiles": tiles(ctx.view), "states": STATES}
    if query.show == "uploads":
        return values | {"uploads": uploads.latest(book)}
    return values | (_closed_page(ctx) if closed else _live_page(ctx))


def _closed_page(ctx: RenderContext) -> Values:
    query, history = ctx.query, ctx.app.history
    if name := query.find.strip():
        found = [e for e in [history.entry(name)] if e and not e.live and query.status in (None, e.status)]
    else:
        found = history.latest_closed(PAGE + 1, query.status, query.page * PAGE)
    return {"entries": found[:PAGE], "page": query.page, "pages": None, "more": len(found) > PAGE}


def _live_page(ctx: RenderContext) -> Values:
    query, book = ctx.query, ctx.view.book
    wanted = query.find.strip().casefold()
    chosen = (entry for entry in book.entries.values() if query.status in (None, entry.status))
    found = sorted((entry for entry in chosen if wanted in entry.order.id.casefold()), key=_urgency)
    last_page = max(len(found) - 1, 0) // PAGE
    page = min(query.page, last_page)
    return {
        "entries": found[page * PAGE : (page + 1) * PAGE],
        "page": page,
        "pages": last_page + 1,
        "more": page < last_page,
        "steps": {step.order_id: step for step in book.steps.values()},
        "forecast": ctx.forecast,
    }


def _urgency(entry: OrderEntry) -> tuple[bool, bool, float]:
    return (
        entry.hold not in (Hold.FAULTY, Hold.UNKNOWN),
        entry.status is not OrderStatus.HELD,
        entry.order.due_min,
    )


def _depends_on(ctx: RenderContext) -> object:
    view = ctx.view
    return view if ctx.query.show == "silos" else (view.now_s // 5, view.book, ctx.forecast)


PART = ScreenPart("orders", _values, _depends_on)
