"""The order book, and the preview of a table that is about to join it."""

from __future__ import annotations

from collections import Counter

from edge.control.records import Hold, OrderEntry, Status
from edge.hmi.screens.overview import STATES, tiles
from edge.hmi.screens.scene import Part, Scene, Values
from edge.plant.model import Order

PAGE = 50
LATEST_CLOSED = 10
MOST_PREVIEWED = 500


def _values(scene: Scene) -> Values:
    choice, book = scene.choice, scene.view.book
    if choice.show == "silos":
        return {"tiles": tiles(scene.view), "states": STATES, "last_page": 0}
    wanted = choice.find.strip().casefold()
    if choice.show != "closed":
        found = sorted((e for e in book.entries.values() if wanted in e.order.id.casefold()), key=_urgency)
    elif wanted:
        found = [e for e in [scene.desk.history.entry(choice.find.strip())] if e and not e.live]
    else:
        found = scene.desk.history.latest_closed(LATEST_CLOSED)
    last_page = max(len(found) - 1, 0) // PAGE
    page = min(choice.page, last_page)
    return {
        "entries": found[page * PAGE : (page + 1) * PAGE],
        "page": page,
        "last_page": last_page,
        "steps": {step.order_id: step for step in book.steps.values()},
        "forecast": scene.forecast,
    }


def _urgency(entry: OrderEntry) -> tuple[bool, bool, float]:
    return entry.hold not in (Hold.FAULTY, Hold.UNKNOWN), entry.status is not Status.HELD, entry.order.due_min


def preview(scene: Scene, orders: tuple[Order, ...]) -> Values:
    """The first orders of a table, each `new`, known as the `same`, or known and `different`."""
    rows = []
    for order in orders[:MOST_PREVIEWED]:
        known = scene.view.book.entries.get(order.id) or scene.desk.history.entry(order.id)
        rows.append((order, "new" if known is None else "same" if known.order == order else "different"))
    return {"orders": orders, "rows": rows, "counts": Counter(verdict for _, verdict in rows)}


def _depends_on(scene: Scene) -> object:
    view = scene.view
    return view if scene.choice.show == "silos" else (view.now_s // 5, view.book, view.planned)


PART = Part("orders", _values, _depends_on)
