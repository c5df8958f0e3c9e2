"""The plan in force: its figures, its late and unplanned orders, and its charts or steps."""

from __future__ import annotations

from dataclasses import replace

from edge.control.records import BlendWork, FillWork
from edge.control.scheduling.progress import ActivePlan
from edge.control.scheduling.setpoints import whole_kg
from edge.control.view.model import View
from edge.hmi.report.charts import gantt_chart, level_chart
from edge.hmi.screens.scene import Part, Scene, Values
from edge.plant.model import Scenario
from edge.plant.plan import Blend, Fill, Plan

_HOURS = {"": 8, "day": 24}
_CHART_PX = 940  # A touch panel has room for one chart of this width, and a console for two.
_MOST_STEPS = 60
_MOST_LISTED = 30


def _summary(scene: Scene) -> Values:
    forecast, entries = scene.forecast, scene.view.book.entries
    troubled = [entries[name].order for name in (*forecast.unplanned, *forecast.late_min) if name in entries]
    return {"forecast": forecast, "troubled": troubled[:_MOST_LISTED], "more": len(troubled[_MOST_LISTED:])}


def _with_earlier_steps(view: View, planned: ActivePlan) -> tuple[Scenario, Plan]:
    """The plan leaves out what was under way when it was made, which would show a busy tripper as idle."""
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


def _steps(scene: Scene, planned: ActivePlan) -> list[tuple[str, BlendWork | FillWork]]:
    """The next steps with their start times."""
    view, grades = scene.view, scene.forecast.grades
    steps: list[tuple[float, BlendWork | FillWork]] = []
    for blend in [b for b in planned.plan.blends if b.order in view.book.entries][:_MOST_STEPS]:
        order = next(order for order in planned.scenario.orders if order.id == blend.order)
        steps.append((blend.start_min, BlendWork(order, whole_kg(blend.draws), grades[order.id])))
    fills = [fill for fill in planned.plan.fills if planned.origin_min + fill.end_min > view.now_min]
    steps += [(f.start_min, FillWork(f.silo, f.material, round(f.tonnes * 1000))) for f in fills]
    steps.sort(key=lambda step: step[0])
    return [(scene.clock.at(planned.origin_min + start), work) for start, work in steps[:_MOST_STEPS]]


def _charts(scene: Scene) -> Values:
    planned, clock = scene.view.planned, scene.clock
    if planned is None:
        return {"charts": {}, "steps": []}
    if scene.choice.show == "steps":
        return {"charts": {}, "steps": _steps(scene, planned)}
    whole = _with_earlier_steps(scene.view, planned)
    origin, now = planned.origin_min, scene.view.now_min - planned.origin_min
    window = None
    if hours := _HOURS.get(scene.choice.show):
        window = (max(0.0, now - 3 * hours), now + 60 * hours)
    today = scene.view.settings.calendar.local(origin)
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
            ("Blends and fills", gantt_chart, *whole),
            ("Projected silo levels", level_chart, planned.scenario, planned.plan),
        )
    }
    return {"charts": charts, "steps": []}


def _charts_depend_on(scene: Scene) -> object:
    """The whole of a long plan is slow to draw, and the present hardly moves across it."""
    return scene.view.planned, scene.view.now_s // (60 if scene.choice.show == "all" else 5)


SUMMARY = Part(
    "plan",
    _summary,
    lambda scene: (
        scene.view.planned,
        scene.view.planning,
        scene.view.book,
        scene.view.shift,
        scene.view.proposal,
    ),
)
CHARTS = Part("charts", _charts, _charts_depend_on)
