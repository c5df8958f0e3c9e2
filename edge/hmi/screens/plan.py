"""The active plan: its figures, its late and unplanned orders, and its charts or steps."""

from __future__ import annotations

from edge.control.records.steps import BlendWork, FillWork
from edge.control.scheduling.expected_times import in_order
from edge.control.scheduling.setpoints import whole_kg
from edge.hmi.report.charts import gantt_chart, level_chart
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values
from edge.plant.model import Scenario
from edge.plant.plan import Blend
from edge.plant.text import Text

_HOURS = {"": 8, "day": 24}
_CHART_PX = 940  # One chart of this width fits on a touch panel, and two on a desktop monitor.
_MAX_STEPS = 60
_MAX_LISTED = 30


def _summary(ctx: RenderContext) -> Values:
    forecast, entries = ctx.forecast, ctx.view.book.entries
    late_or_unplanned = [
        entries[name].order for name in (*forecast.unplanned, *forecast.late_min) if name in entries
    ]
    return {
        "forecast": forecast,
        "late_or_unplanned": late_or_unplanned[:_MAX_LISTED],
        "more": len(late_or_unplanned[_MAX_LISTED:]),
    }


def _steps(ctx: RenderContext, scenario: Scenario) -> list[tuple[str, BlendWork | FillWork]]:
    """The next steps with their start times."""
    forecast, orders = ctx.forecast, {order.id: order for order in scenario.orders}
    steps = in_order(forecast.plan.blends, forecast.plan.fills)[:_MAX_STEPS]
    return [
        (
            ctx.clock.at(forecast.origin_min + step.start_min),
            BlendWork(orders[step.order], whole_kg(step.draws), forecast.grades[step.order])
            if isinstance(step, Blend)
            else FillWork(step.silo, step.material, round(step.tonnes * 1000)),
        )
        for step in steps
    ]


def _charts(ctx: RenderContext) -> Values:
    if ctx.query.show == "calendar" or (scenario := ctx.forecast.scenario) is None:
        return {"charts": {}, "steps": []}
    if ctx.query.show == "steps":
        return {"charts": {}, "steps": _steps(ctx, scenario)}
    origin, plan, hours = ctx.forecast.origin_min, ctx.forecast.plan, _HOURS.get(ctx.query.show)
    today = ctx.view.settings.calendar.local(origin)
    charts = {
        title: chart(
            scenario,
            plan,
            lambda minutes: ctx.clock.at(origin + minutes),
            now=0.0,
            window=(-3 * hours, 60 * hours) if hours else None,
            midnight_min=-(today.hour * 60 + today.minute + today.second / 60),
            width=_CHART_PX,
        )
        for title, chart in (
            (Text("Blends and fills"), gantt_chart),
            (Text("Projected silo levels"), level_chart),
        )
    }
    return {"charts": charts, "steps": []}


def _charts_depend_on(ctx: RenderContext) -> object:
    """A whole plan is slow to draw, and a few minutes do not show in it, so it is drawn less often."""
    view = ctx.view
    if ctx.query.show == "calendar":
        return view.book.retained.bookings, view.now_s // 5
    minutes = 10 if ctx.query.show == "all" else 1
    return view.planned, view.book.steps, view.book.entries, view.proposal, view.now_min // minutes


SUMMARY = ScreenPart(
    "plan",
    _summary,
    lambda ctx: (
        ctx.forecast,
        ctx.view.planning,
        ctx.view.book,
        ctx.view.shift,
        ctx.view.proposal,
    ),
)
CHARTS = ScreenPart("charts", _charts, _charts_depend_on)
