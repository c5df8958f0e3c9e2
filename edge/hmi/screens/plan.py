"""The active plan: its figures, its late and unplanned orders, and its charts or steps."""

from __future__ import annotations

from dataclasses import replace

from edge.control.records import BlendWork, FillWork
from edge.control.scheduling.progress import ActivePlan
from edge.control.scheduling.setpoints import whole_kg
from edge.control.view.model import View
from edge.hmi.report.charts import gantt_chart, level_chart
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values
from edge.plant.model import Scenario
from edge.plant.plan import Blend, Fill, Plan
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


def _with_earlier_steps(view: View, planned: ActivePlan) -> tuple[Scenario, Plan]:
    """Add the steps that were in progress at planning time. Without them a busy tripper would look idle."""
    orders, blends, fills = [], [], []
    free_min = dict.fromkeys(view.channels, view.now_min)
    in_plan = {order.id for order in planned.scenario.orders}
    for step in sorted(view.book.steps.values(), key=lambda step: step.id):
        start_min = free_min.get(step.channel, view.now_min) if step.started_min is None else step.started_min
        free_min[step.channel] = max(start_min + step.minutes, view.now_min)
        start, end, work = (
            start_min - planned.origin_min,
            free_min[step.channel] - planned.origin_min,
            step.work,
        )
        if isinstance(work, FillWork):
            if step.offered_min <= planned.origin_min:
                fills.append(Fill(work.silo, work.material, work.kg / 1000, start, end))
        elif work.order.id not in in_plan:
            orders.append(replace(work.order, due_min=work.order.due_min - planned.origin_min))
            blends.append(
                Blend(work.order.id, start, end, {n: kg / 1000 for n, kg in work.kg.items()}, step.channel)
            )
    scenario = replace(
        planned.scenario, plant=view.settings.plant, orders=(*orders, *planned.scenario.orders)
    )
    return scenario, Plan((*blends, *planned.plan.blends), (*fills, *planned.plan.fills))


def _steps(ctx: RenderContext, planned: ActivePlan) -> list[tuple[str, BlendWork | FillWork]]:
    """The next steps with their start times."""
    view, grades = ctx.view, ctx.forecast.grades
    steps: list[tuple[float, BlendWork | FillWork]] = []
    for blend in [b for b in planned.plan.blends if b.order in view.book.entries][:_MAX_STEPS]:
        order = next(order for order in planned.scenario.orders if order.id == blend.order)
        steps.append((blend.start_min, BlendWork(order, whole_kg(blend.draws), grades[order.id])))
    fills = [fill for fill in planned.plan.fills if planned.origin_min + fill.end_min > view.now_min]
    steps += [(f.start_min, FillWork(f.silo, f.material, round(f.tonnes * 1000))) for f in fills]
    steps.sort(key=lambda step: step[0])
    return [(ctx.clock.at(planned.origin_min + start), work) for start, work in steps[:_MAX_STEPS]]


def _charts(ctx: RenderContext) -> Values:
    planned, clock = ctx.view.planned, ctx.clock
    if planned is None or ctx.query.show == "calendar":
        return {"charts": {}, "steps": []}
    if ctx.query.show == "steps":
        return {"charts": {}, "steps": _steps(ctx, planned)}
    whole = _with_earlier_steps(ctx.view, planned)
    origin, now = planned.origin_min, ctx.view.now_min - planned.origin_min
    window = None
    if hours := _HOURS.get(ctx.query.show):
        window = (max(0.0, now - 3 * hours), now + 60 * hours)
    today = ctx.view.settings.calendar.local(origin)
    midnight_min = -(today.hour * 60 + today.minute + today.second / 60)
    charts = {
        title: chart(
            scenario,
            plan,
            lambda minutes: clock.at(origin + minutes),
            now=now,
            window=window,
            midnight_min=midnight_min,
            width=_CHART_PX,
        )
        for title, chart, scenario, plan in (
            (Text("Blends and fills"), gantt_chart, *whole),
            (Text("Projected silo levels"), level_chart, planned.scenario, planned.plan),
        )
    }
    return {"charts": charts, "steps": []}


def _charts_depend_on(ctx: RenderContext) -> object:
    """A whole plan is slow to draw and its "Now" line moves slowly, so it is drawn less often."""
    if ctx.query.show == "calendar":
        return ctx.view.book.retained.bookings, ctx.view.now_s // 5
    return ctx.view.planned, ctx.view.now_s // (60 if ctx.query.show == "all" else 5)


SUMMARY = ScreenPart(
    "plan",
    _summary,
    lambda ctx: (
        ctx.view.planned,
        ctx.view.planning,
        ctx.view.book,
        ctx.view.shift,
        ctx.view.proposal,
    ),
)
CHARTS = ScreenPart("charts", _charts, _charts_depend_on)
