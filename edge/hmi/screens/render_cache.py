"""Renders each screen only on request, and at most twice a second for all browsers together."""

from __future__ import annotations

import asyncio
import time
from dataclasses import dataclass
from hashlib import blake2s
from typing import TypeVar

from edge.hmi.context import AppContext
from edge.hmi.language.catalogue import Language
from edge.hmi.language.reader import language
from edge.hmi.screens import (
    alarm_history,
    archives,
    hand_over,
    history,
    lab,
    orders,
    overview,
    plan,
    status,
    trend,
)
from edge.hmi.screens.render_context import RenderContext, ScreenPart, ScreenQuery
from edge.journal.database import JournalError

PERIOD_S = 0.5
SCREENS: dict[str, tuple[ScreenPart, ...]] = {
    "overview": (overview.PART,),
    "plan": (plan.SUMMARY, plan.CHARTS),
    "orders": (orders.PART,),
    "alarms": (status.ALARMS,),
    "history": (history.PART,),
    "lab": (lab.PART,),
    "trend": (trend.PART,),
    "alarm-history": (alarm_history.PART,),
    "hand-over": (hand_over.PART,),
    "archives": (archives.PART,),
}
_MAX_ENTRIES = 32
_SCAN_MARGIN_S = 0.04

_Address = tuple[str, ScreenQuery, Language]
Key = TypeVar("Key")
Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class RenderedPart:
    tag: str
    """A digest of the HTML. A browser sends it to say which version it already has."""
    html: str


RenderedScreen = dict[str, RenderedPart]
"""Keyed by part name. All parts are rendered from the same view."""


class RenderCache:
    def __init__(self, context: AppContext) -> None:
        self._context = context
        self._screens: dict[_Address, tuple[object, asyncio.Future[RenderedScreen]]] = {}
        self._parts: dict[_Address, tuple[object, RenderedPart]] = {}

    async def get(self, screen: str, query: ScreenQuery) -> RenderedScreen:
        period = (time.monotonic() // PERIOD_S, self._context.commands_answered)
        cached_period, rendered = self._screens.get((screen, query, language()), (None, None))
        if rendered is None or (cached_period != period and rendered.done()):
            rendered = asyncio.ensure_future(self._render_between_scans(screen, query))
            _store(self._screens, (screen, query, language()), (period, rendered))
        return rendered.result() if rendered.done() else await asyncio.shield(rendered)

    async def _render_between_scans(self, screen: str, query: ScreenQuery) -> RenderedScreen:
        """Rendering holds the GIL, so a scan that is running or about to start goes first."""
        timings, period_s = self._context.controller.timings, self._context.site.settings.scan_s
        for _ in range(4):
            latest = timings()
            if period_s < 4 * _SCAN_MARGIN_S or latest.scan_s + latest.scan_age_s < period_s - _SCAN_MARGIN_S:
                break
            await asyncio.sleep(_SCAN_MARGIN_S)
        return await self._context.run_short_task(lambda: self._render(screen, query))

    def _render(self, screen: str, query: ScreenQuery) -> RenderedScreen:
        view = self._context.controller.view()
        rendered = {"status": self._part(status.BAR, RenderContext(self._context, view, ScreenQuery()))}
        return rendered | {
            part.name: self._part(part, RenderContext(self._context, view, query)) for part in SCREENS[screen]
        }

    def _part(self, part: ScreenPart, ctx: RenderContext) -> RenderedPart:
        try:
            basis = part.depends_on(ctx)
            cached_basis, cached = self._parts.get((part.name, ctx.query, language()), (None, None))
            if cached is None or cached_basis != basis:
                cached = with_digest(ctx.render(f"{part.name}.html", part.values(ctx)))
                _store(self._parts, (part.name, ctx.query, language()), (basis, cached))
        except JournalError as error:
            return with_digest(ctx.render("unreadable.html", {"cause": str(error)}))
        return cached


def with_digest(html: str) -> RenderedPart:
    html = html.encode("utf-8", "replace").decode()
    return RenderedPart(blake2s(html.encode(), digest_size=8).hexdigest(), html)


def _store(cache: dict[Key, Value], key: Key, value: Value) -> None:
    cache.pop(key, None)
    cache[key] = value
    if len(cache) > _MAX_ENTRIES:
        del cache[next(iter(cache))]
