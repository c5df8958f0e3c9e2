"""A plan's two charts, as inline SVG.

Times are the scenario's minutes, and `label` formats them. `window` is the period shown: by default the whole
plan. `midnight_min` is any local midnight, which puts ticks on round hours. A chart takes its container's
width, and its text is 13 px high when that is `width` px.
"""

from __future__ import annotations

from collections.abc import Callable

from markupsafe import Markup

from edge.hmi.report.drawing import TimeWindow
from edge.hmi.report.gantt import DueBlend, draw_gantt
from edge.hmi.report.levels import Level, draw_levels
from edge.plant.model import Scenario
from edge.plant.plan import Blend, Fill, Plan
from edge.plant.replay import replay

WIDTH = 1200


def gantt_chart(
    scenario: Scenario,
    plan: Plan,
    label: Callable[[float], str],
    *,
    now: float | None = None,
    window: tuple[float, float] | None = None,
    midnight_min: float = 0.0,
    width: int = WIDTH,
) -> Markup:
    """Blends by line, fills, and each order against its due time."""
    due_min = {order.id: order.due_min for order in scenario.orders}
    blends = [DueBlend(blend, due_min[blend.order]) for blend in plan.blends]
    shown = TimeWindow(label, *_period(plan, window), now, midnight_min)
    return draw_gantt(scenario.plant, blends, plan.fills, shown, width, scenario.stops)


def level_chart(
    scenario: Scenario,
    plan: Plan,
    label: Callable[[float], str],
    *,
    now: float | None = None,
    window: tuple[float, float] | None = None,
    midnight_min: float = 0.0,
    width: int = WIDTH,
) -> Markup:
    """Each silo's projected level and material."""
    levels = {name: [Level(0.0, stock.tonnes, stock.material)] for name, stock in scenario.stock.items()}
    for done in replay(scenario, plan):
        for name, after in done.after.items():
            start_min = max(done.step.start_min, levels[name][-1].at_min)
            levels[name].append(Level(start_min, done.before[name].tonnes, after.material))
            levels[name].append(Level(max(start_min, done.step.end_min), after.tonnes, after.material))
    shown = TimeWindow(label, *_period(plan, window), now, midnight_min)
    return draw_levels(scenario.plant, levels, shown, width)


def _period(plan: Plan, window: tuple[float, float] | None) -> tuple[float, float]:
    steps: list[Blend | Fill] = [*plan.blends, *plan.fills]
    start, end = window or (0.0, 1.02 * max((step.end_min for step in steps), default=60.0))
    return start, max(end, start + 1)
