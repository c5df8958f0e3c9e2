"""The screen of one silo's trends."""

from __future__ import annotations

from edge.hmi.language.reader import translate
from edge.hmi.past.trend import trend_of
from edge.hmi.report.drawing import TimeWindow
from edge.hmi.report.trend_chart import grade_chart, level_chart
from edge.hmi.screens.period import Period, period_of
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values
from edge.journal.database import JournalError
from edge.plant.text import Text

LISTED_MOVES = 40
_LEVEL_STEPS, _GRADE_STEPS = 1500, 400
"""More cannot be seen, and all screens wait while a chart is drawn."""
_REDRAWN_S = {"": 5, "shift": 5, "day": 15}
_LONG_REDRAWN_S = 60


def _values(ctx: RenderContext) -> Values:
    plant, period = ctx.view.settings.plant, period_of(ctx, "shift")
    wanted = ctx.query.find or plant.silos[0].name
    if (silo := next((silo for silo in plant.silos if silo.name == wanted), None)) is None:
        return {"period": period, "silo": None, "fault": Text("There is no silo {silo}.", silo=wanted)}
    try:
        trend = trend_of(ctx.app.history, ctx.view, silo.name, period.start_min, period.end_min)
    except JournalError as error:
        return {"period": period, "silo": silo, "fault": str(error)}
    window, trend, coarse = _window(ctx, period), trend.thinned(_LEVEL_STEPS), trend.thinned(_GRADE_STEPS)
    charts = {parameter.name: grade_chart(coarse, parameter.name, window) for parameter in plant.parameters}
    return {
        "period": period,
        "silo": silo,
        "fault": "",
        "trend": trend,
        "last": next(reversed(trend.inside), None),
        "estimated": any(point.estimate_t is not None for point in trend.points),
        "level_chart": level_chart(trend, silo, window),
        "grade_charts": {name: chart for name, chart in charts.items() if chart},
        "moves": (trend.moves or [])[::-1][:LISTED_MOVES],
    }


def _window(ctx: RenderContext, period: Period) -> TimeWindow:
    clock, end = ctx.clock, ctx.view.settings.calendar.local(period.end_min)
    midnight_min = round(period.end_min - end.hour * 60 - end.minute - end.second / 60)

    def label(minutes: float) -> str:
        if period.span == "week":
            return f"{translate(clock.day(minutes))} {clock.hour(minutes)}"
        # Across a daylight-saving change, a tick may be an hour before midnight.
        return clock.hour(minutes) if period.span in ("shift", "day") else translate(clock.day(minutes + 120))

    return TimeWindow(label, period.start_min, period.end_min, midnight_min=midnight_min)


def _basis(ctx: RenderContext) -> object:
    return ctx.view.now_s // _REDRAWN_S.get(ctx.query.span, _LONG_REDRAWN_S)


PART = ScreenPart("trend", _values, _basis)
