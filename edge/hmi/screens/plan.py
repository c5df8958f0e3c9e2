"""The plan in force: its figures, its late and unplanned orders, and its charts."""

from __future__ import annotations

from edge.hmi.report.charts import gantt_chart, level_chart
from edge.hmi.screens.scene import Part, Scene, Values

_HOURS = {"": 8, "day": 24}
_CHART_PX = 940  # A touch panel has room for one chart of this width, and a console for two.
_CHART_PERIOD_S = 5
_MOST_LISTED = 30


def _summary(scene: Scene) -> Values:
    forecast, entries = scene.forecast, scene.view.book.entries
    troubled = [entries[name].order for name in (*forecast.unplanned, *forecast.late_min) if name in entries]
    return {"forecast": forecast, "troubled": troubled[:_MOST_LISTED], "more": len(troubled[_MOST_LISTED:])}


def _charts(scene: Scene) -> Values:
    planned, clock = scene.view.planned, scene.clock
    if planned is None or not (planned.plan.blends or planned.plan.fills):
        return {"charts": {}}
    origin, now = planned.origin_min, scene.view.now_min - planned.origin_min
    window = None
    if hours := _HOURS.get(scene.choice.show):
        window = (max(0.0, now - 3 * hours), now + 60 * hours)
    today = scene.view.settings.calendar.local(origin)
    midnight_min = -(today.hour * 60 + today.minute + today.second / 60)
    charts = {
        title: chart(
            planned.scenario,
            planned.plan,
            lambda minutes: clock.at(origin + minutes),
            now=now,
            window=window,
            midnight_min=midnight_min,
            width=_CHART_PX,
        )
        for title, chart in (("Blends and fills", gantt_chart), ("Projected silo levels", level_chart))
    }
    return {"charts": charts}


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
CHARTS = Part("charts", _charts, lambda scene: (scene.view.planned, scene.view.now_s // _CHART_PERIOD_S))
