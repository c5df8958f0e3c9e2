"""The bar at the top of every screen, and the list of alarms."""

from __future__ import annotations

from edge.control.alarms.alarm import AlarmState
from edge.hmi.screens.calls import calls
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values


def _bar(ctx: RenderContext) -> Values:
    view, stalled = ctx.view, ctx.app.stalled()
    return {
        "stalled": stalled,
        "calls": calls(ctx, stalled),
        "has_laboratory": ctx.has_laboratory,
        "alarms": [alarm for alarm in view.alarms if alarm.state is not AlarmState.SHELVED],
        "offers": 0 if view.plc_fault else len(ctx.offers) or int(view.proposal is not None),
        "decisions": ctx.decisions,
    }


BAR = ScreenPart("status", _bar, lambda ctx: (ctx.view, ctx.app.stalled()))
ALARMS = ScreenPart("alarms", lambda _: {}, lambda ctx: (ctx.view.alarms, ctx.view.now_s // 20))
