"""The history screen: batches, offers, the audit trail and shift reports, read one page at a time."""

from __future__ import annotations

from edge.hmi.samples import samples_by_step
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values

STEPS = 8
EVENTS = 30
SHIFTS = 21


def _values(ctx: RenderContext) -> Values:
    return _listed(ctx) | {"has_laboratory": ctx.has_laboratory}


def _listed(ctx: RenderContext) -> Values:
    query, history = ctx.query, ctx.app.history
    order = query.find.strip() or None
    if query.show == "reports":
        calendar = ctx.view.settings.calendar
        shifts = [
            calendar.shift_at(ctx.view.now_min if query.before is None else min(query.before, 10**8) - 1)
        ]
        while len(shifts) < SHIFTS:
            shifts.append(calendar.shift_at(shifts[-1].start_min - 1))
        return {"shifts": shifts, "older": max(int(shifts[-1].start_min), 0)}
    if query.show == "events":
        events = history.latest_events(EVENTS, before_seq=query.before, order_id=order)
        return {"events": events, "older": events[-1][0] if len(events) == EVENTS else None}
    ran_only = query.show != "offers"
    if order:
        own = reversed(history.steps_of(order))
        steps, older = [s for s in own if not s.live and (s.outcome or not ran_only)], None
    else:
        steps = history.latest_steps(STEPS, before_id=query.before, ran_only=ran_only)
        older = steps[-1].id if len(steps) == STEPS else None
    samples = samples_by_step(history, steps) if ctx.has_laboratory else None
    return {"steps": steps, "samples": samples, "older": older}


def journal_version(ctx: RenderContext) -> object:
    """Every change to the journal adds an event, except that a waiting sample is taken up."""
    view = ctx.view
    waiting = frozenset(view.book.waiting_samples)
    return ctx.app.history.latest_events(1), waiting, view.shift, ctx.clock.day(view.now_min)


PART = ScreenPart("history", _values, journal_version)
