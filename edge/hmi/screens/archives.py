"""The screen of the journal's size and its archives."""

from __future__ import annotations

from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values
from edge.journal.storage import storage_of

_SUGGESTED_DAYS = 90


def dialog(ctx: RenderContext, _: str) -> Values:
    view = ctx.view
    return {"before_min": view.settings.calendar.shift_at(view.now_min - _SUGGESTED_DAYS * 1440).start_min}


def _values(ctx: RenderContext) -> Values:
    return {"storage": storage_of(ctx.app.history), "has_laboratory": ctx.has_laboratory}


PART = ScreenPart("archives", _values, lambda ctx: ctx.view.now_s // 2)
