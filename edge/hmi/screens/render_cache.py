"""Drawing each screen at most twice a second, however many browsers show it, and never unasked."""

from __future__ import annotations

import asyncio
import time
from dataclasses import dataclass
from hashlib import blake2s
from typing import TypeVar

from edge.hmi.context import Desk
from edge.hmi.screens import history, orders, overview, plan, status
from edge.hmi.screens.scene import Choice, Part, Scene
from edge.journal.database import JournalError

PERIOD_S = 0.5
SCREENS: dict[str, tuple[Part, ...]] = {
    "overview": (overview.PART,),
    "plan": (plan.SUMMARY, plan.CHARTS),
    "orders": (orders.PART,),
    "alarms": (status.ALARMS,),
    "history": (history.PART,),
}
_MOST_KEPT = 32
_CLEARANCE_S = 0.04

Key = TypeVar("Key")
Kept = TypeVar("Kept")


@dataclass(frozen=True, slots=True)
class Drawn:
    tag: str
    """A digest, by which a browser says what it has already."""
    html: str


Frame = dict[str, Drawn]
"""By part, all from one view."""


class Frames:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._frames: dict[tuple[str, Choice], tuple[object, asyncio.Future[Frame]]] = {}
        self._parts: dict[tuple[str, Choice], tuple[object, Drawn]] = {}

    async def get(self, screen: str, choice: Choice) -> Frame:
        turn = (time.monotonic() // PERIOD_S, self._desk.commands)
        drawn_in, frame = self._frames.get((screen, choice), (None, None))
        if frame is None or (drawn_in != turn and frame.done()):
            frame = asyncio.ensure_future(self._draw_between_scans(screen, choice))
            _keep(self._frames, (screen, choice), (turn, frame))
        return frame.result() if frame.done() else await asyncio.shield(frame)

    async def _draw_between_scans(self, screen: str, choice: Choice) -> Frame:
        """Drawing holds the interpreter lock, so a scan that is running or about to start goes first."""
        timings, period_s = self._desk.console.timings, self._desk.site.settings.scan_s
        for _ in range(4):
            latest = timings()
            if period_s < 4 * _CLEARANCE_S or latest.scan_s + latest.scan_age_s < period_s - _CLEARANCE_S:
                break
            await asyncio.sleep(_CLEARANCE_S)
        return await self._desk.quickly(lambda: self._draw(screen, choice))

    def _draw(self, screen: str, choice: Choice) -> Frame:
        view = self._desk.console.view()
        frame = {"status": self._part(status.BAR, Scene(self._desk, view, Choice()))}
        return frame | {
            part.name: self._part(part, Scene(self._desk, view, choice)) for part in SCREENS[screen]
        }

    def _part(self, part: Part, scene: Scene) -> Drawn:
        try:
            basis = part.depends_on(scene)
            drawn_from, drawn = self._parts.get((part.name, scene.choice), (None, None))
            if drawn is None or drawn_from != basis:
                drawn = _tagged(scene.render(f"{part.name}.html", part.values(scene)))
                _keep(self._parts, (part.name, scene.choice), (basis, drawn))
        except JournalError as error:
            return _tagged(scene.render("unreadable.html", {"cause": str(error)}))
        return drawn


def _tagged(html: str) -> Drawn:
    html = html.encode("utf-8", "replace").decode()
    return Drawn(blake2s(html.encode(), digest_size=8).hexdigest(), html)


def _keep(cache: dict[Key, Kept], key: Key, value: Kept) -> None:
    cache.pop(key, None)
    cache[key] = value
    if len(cache) > _MOST_KEPT:
        del cache[next(iter(cache))]
