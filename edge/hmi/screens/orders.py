"""The order book."""

from __future__ import annotations

from edge.control.records import Hold, OrderEntry, OrderStatus
from edge.hmi.screens.overview import STATES, tiles
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values

PAGE = 50
LATEST_CLOSED = 10


def _values(ctx: RenderContext) -> Values:
    query, book = ctx.query, ctx.view.book
    if query.show == "silos":
        return {"tiles": tiles(ctx.view), "states": STATES, "last_page": 0}
    wanted = query.find.strip().casefold()
    if query.show != "closed":
        found = sorted((e for e in book.entries.values() if wanted in e.order.id.casefold()), key=_urgency)
    elif wanted:
        found = [e for e in [ctx.app.history.entry(query.find.strip())] if e and not e.live]
    else:
        found = ctx.app.history.latest_closed(LATEST_CLOSED)
    last_page = max(len(found) - 1, 0) // PAGE
    page = min(query.page, last_page)
    return {
        "entries": found[page * PAGE : (page + 1) * PAGE],
        "page": page,
        "last_page": last_page,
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
    return view if ctx.query.show == "silos" else (view.now_s // 5, view.book, view.planned)


PART = ScreenPart("orders", _values, _depends_on)
