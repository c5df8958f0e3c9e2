"""The times, grades and lateness that the active plan predicts, computed once for each plan."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass

from edge.control.scheduling.progress import ActivePlan
from edge.hmi.screens.filters import TimeFormatter
from edge.plant.calendar import Calendar
from edge.plant.delays import delays
from edge.plant.figures import batch_figures, planned_batches
from edge.plant.model import Grades


@dataclass(frozen=True, slots=True)
class Forecast:
    """Each mapping is keyed by order id. Times are plant time."""

    start_min: Mapping[str, float]
    end_min: Mapping[str, float]
    grades: Mapping[str, Grades]
    late_min: Mapping[str, float]
    late_reasons: Mapping[str, str]
    """Why each late order is late."""
    unplanned: dict[str, str]
    tardiness_min: float
    deviation: float


class Forecasts:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._latest: tuple[ActivePlan, Forecast] | None = None

    def of(self, planned: ActivePlan | None) -> Forecast:
        if planned is None:
            return Forecast({}, {}, {}, {}, {}, {}, 0.0, 0.0)
        latest = self._latest
        if latest is None or latest[0] is not planned:
            self._latest = latest = (planned, _forecast(planned, self._calendar))
        return latest[1]


def _forecast(planned: ActivePlan, calendar: Calendar) -> Forecast:
    clock = TimeFormatter(calendar, planned.origin_min)
    waits = delays(planned.scenario, planned.plan, lambda minutes: clock.at(planned.origin_min + minutes))
    batches = planned_batches(planned.scenario, planned.plan)
    figures = batch_figures(planned.scenario.plant, batches)
    late_min = {batch.order.id: batch.tardiness_min for batch in batches if batch.tardiness_min >= 0.5}
    return Forecast(
        start_min={blend.order: planned.origin_min + blend.start_min for blend in planned.plan.blends},
        end_min={blend.order: planned.origin_min + blend.end_min for blend in planned.plan.blends},
        grades={batch.order.id: batch.grades for batch in batches},
        late_min=late_min,
        late_reasons=dict(_late_reasons(planned, late_min))
        | {name: f"it {why}" for name, why in waits.items()},
        unplanned={left.order: left.reason for left in planned.plan.unplanned},
        tardiness_min=figures.tardiness_min,
        deviation=figures.deviation,
    )


def _late_reasons(planned: ActivePlan, late: Container[str]) -> Iterator[tuple[str, str]]:
    """Why each late blend cannot start in time, as far as the plan shows."""
    scenario, plan = planned.scenario, planned.plan
    orders = {order.id: order for order in scenario.orders}
    ahead = [0] * (scenario.plant.lines + 1)
    for blend in plan.blends:
        ahead[blend.line] += 1
        if blend.order not in late:
            continue
        order = orders[blend.order]
        latest_start = order.due_min - (blend.end_min - blend.start_min)
        fills = [f for f in plan.fills if f.silo in blend.draws and f.start_min < blend.start_min]
        if latest_start < 0:
            why = (
                "it was overdue when planned" if order.due_min < 0 else "too little time was left to blend it"
            )
        elif order.release_min > latest_start:
            why = "it may not start early enough"
        elif fills and fills[-1].end_min + scenario.plant.assay_min > latest_start:
            why = f"it waits for {fills[-1].silo} to be filled with {fills[-1].material}"
        elif before := ahead[blend.line] - 1:
            why = f"the line has {before} other blend{'s' * (before > 1)} to make first"
        else:
            why = "its line or its silos are not free in time"
        yield blend.order, why
