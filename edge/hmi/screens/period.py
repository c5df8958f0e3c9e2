"""The period that a screen of the past shows, and its neighbours."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil

from edge.hmi.screens.render_context import RenderContext

_MINUTES = {"day": 1440, "week": 7 * 1440, "month": 30 * 1440, "year": 365 * 1440}
_EARLIEST_END_MIN = 2 * _MINUTES["year"]


@dataclass(frozen=True, slots=True)
class Period:
    span: str
    start_min: float
    end_min: float
    ends_now: bool
    earlier: int
    later: int | None
    """Each is the `before` of that neighbour's address. The period that ends now has none."""

    @property
    def bounds(self) -> tuple[float, float]:
        """For the journal, whose periods do not hold their end."""
        return self.start_min, self.end_min + self.ends_now


def period_of(ctx: RenderContext, usual_span: str) -> Period:
    """A past shift is one of the calendar. The present one reaches back by a shift's length."""
    view, span, before = ctx.view, ctx.query.span or usual_span, ctx.query.before
    shift_at = view.settings.calendar.shift_at
    if before is None or before >= view.now_min:
        length = _MINUTES.get(span) or view.shift.end_min - view.shift.start_min
        earlier = view.shift.start_min if span == "shift" else view.now_min - length
        return Period(span, view.now_min - length, view.now_min, True, ceil(earlier), None)
    end: float = max(before, _EARLIEST_END_MIN)
    if span == "shift":
        shift = shift_at(end - 1)
        start, end, later = shift.start_min, min(shift.end_min, view.now_min), shift_at(shift.end_min).end_min
    else:
        start, later = end - _MINUTES[span], end + _MINUTES[span]
    return Period(span, start, end, False, ceil(start), ceil(later) if later < view.now_min else None)
