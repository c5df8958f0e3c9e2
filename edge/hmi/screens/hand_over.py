"""The screen of hand-over notes, and what the overview shows of them."""

from __future__ import annotations

from functools import lru_cache

from edge.hmi.past.hand_over import (
    MAX_CHARACTERS,
    OVERLAP_MIN,
    HandOverNote,
    current_notes,
    notes_between,
    recent_notes,
)
from edge.hmi.screens.period import period_of
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values
from edge.journal.database import JournalError
from edge.journal.history import History
from edge.plant.calendar import Calendar, Shift


def _values(ctx: RenderContext) -> Values:
    history, calendar, period = ctx.app.history, ctx.view.settings.calendar, period_of(ctx, "month")
    if period.ends_now:
        notes = recent_notes(history, calendar, ctx.view.now_min)
    else:
        notes = notes_between(history, calendar, *period.bounds)
    return {"period": period, "notes": notes[::-1], "has_laboratory": ctx.has_laboratory}


def _basis(ctx: RenderContext) -> object:
    """Notes come only through this process. One whose request was given up is seen within a minute."""
    return ctx.app.commands_answered, ctx.view.shift, ctx.view.now_s // 60


@lru_cache(maxsize=1)
def _current(
    history: History, calendar: Calendar, shift: Shift, _until_changed: object
) -> list[HandOverNote]:
    return current_notes(history, calendar, shift)


def on_overview(ctx: RenderContext) -> Values:
    view = ctx.view
    try:
        notes = _current(ctx.app.history, view.settings.calendar, view.shift, _basis(ctx))
    except JournalError:
        notes = []
    return {
        "notes": len(notes),
        "unread": sum(note.read is None for note in notes),
        "is_due": view.shift.end_min - view.now_min <= OVERLAP_MIN,
    }


def dialog(_ctx: RenderContext, _subject: str) -> Values:
    return {"max_characters": MAX_CHARACTERS}


PART = ScreenPart("hand-over", _values, _basis)
