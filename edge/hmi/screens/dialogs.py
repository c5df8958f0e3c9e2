"""Dialogs. Each is drawn once, as it opens, and names the offer or revision that it was drawn for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict

from starlette.exceptions import HTTPException

from edge.control.records import Hold, OrderEntry
from edge.files.orders.reader import MOST_TABLE_BYTES
from edge.hmi.screens.overview import STATES, tiles
from edge.hmi.screens.scene import Scene, Values


def _gone(what: str) -> HTTPException:
    return HTTPException(409, f"{what}. Nothing was changed.")


def _reject(scene: Scene, offer: str) -> Values:
    for channel in scene.view.channels.values():
        if channel.offer and str(channel.offer.id) == offer:
            return {"step": channel.offer}
    raise _gone(f"Offer {offer} is no longer waiting")


def _approve(scene: Scene, _: str) -> Values:
    if scene.view.proposal is None:
        raise _gone("No plan waits for approval now")
    return {"proposal": scene.view.proposal, "steps": enumerate(scene.view.proposal.work, 1)}


def _live_entry(scene: Scene, order_id: str) -> OrderEntry:
    if (entry := scene.view.book.entries.get(order_id)) is None:
        raise _gone(f"Order {order_id} is no longer open")
    return entry


def _entry(scene: Scene, order_id: str) -> Values:
    return {"entry": _live_entry(scene, order_id)}


def _order(scene: Scene, order_id: str) -> Values:
    materials = scene.view.settings.plant.materials
    return {
        "entry": _live_entry(scene, order_id) if order_id else None,
        "defaults": {m.name: {name: asdict(limits) for name, limits in m.spec.items()} for m in materials},
    }


def _resolve(scene: Scene, order_id: str) -> Values:
    entry = _live_entry(scene, order_id)
    if entry.hold not in (Hold.FAULTY, Hold.UNKNOWN):
        raise _gone(f"Order {order_id} has been resolved already")
    step = next(
        (s for s in reversed(scene.desk.history.steps_of(order_id)) if s.outcome or s.phase == "lost"), None
    )
    return {"entry": entry, "step": step}


def _silo(scene: Scene, name: str) -> Values:
    for tile in tiles(scene.view):
        if tile.silo.name == name:
            return {"tile": tile, "states": STATES}
    raise HTTPException(404, f"There is no silo {name}.")


def _shelve(scene: Scene, key: str) -> Values:
    for alarm in scene.view.alarms:
        if alarm.condition.key == key:
            return {"alarm": alarm}
    raise _gone("That alarm has ended")


DIALOGS: dict[str, Callable[[Scene, str], Values]] = {
    "reject": _reject,
    "approve": _approve,
    "order": _order,
    "hold": _entry,
    "cancel": _entry,
    "resolve": _resolve,
    "confirm": lambda *_: {},
    "upload": lambda *_: {"most_bytes": MOST_TABLE_BYTES},
    "silo": _silo,
    "shelve": _shelve,
}
"""By template. Each is given its subject: an offer's id, an order, a silo or an alarm's key."""
