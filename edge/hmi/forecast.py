"""The plan as it stands now: the times, grades and lateness of every step that has not ended."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from edge.control.records.steps import BlendWork, Phase
from edge.control.scheduling.calendar import stops_from, with_calendar
from edge.control.scheduling.expected_times import ExpectedTimes
from edge.control.scheduling.replan import orders_to_plan
from edge.control.view.model import View
from edge.hmi.screens.filters import TimeFormatter
from edge.plant.calendar import Calendar
from edge.plant.delays import delays
from edge.plant.figures import batch_figures, planned_batches
from edge.plant.model import Grades, Scenario
from edge.plant.plan import Blend, Fill, Plan
from edge.plant.text import Text, plural

_KEPT_MIN = 0.2


@dataclass(frozen=True, slots=True, eq=False)
class Forecast:
    """Mappings are by order id, in plant time. Minute 0 of `scenario` and `plan` is `origin_min`."""

    origin_min: float = 0.0
    scenario: Scenario | None = None
    """None while there is no plan."""
    plan: Plan = field(default_factory=Plan)
    start_min: Mapping[str, float] = field(default_factory=dict)
    end_min: Mapping[str, float] = field(default_factory=dict)
    grades: Mapping[str, Grades] = field(default_factory=dict)
    late_min: Mapping[str, float] = field(default_factory=dict)
    late_reasons: Mapping[str, str] = field(default_factory=dict)
    unplanned: dict[str, str] = field(default_factory=dict)
    tardiness_min: float = 0.0
    deviation: float = 0.0


class Forecasts:
    """A long plan is slow to work through, so a forecast is kept for some seconds if nothing changes."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._latest: tuple[object, Forecast] | None = None

    def of(self, view: View) -> Forecast:
        book, progress, latest = view.book, view.times.progress, self._latest
        basis = (view.now_min // _KEPT_MIN, book.entries, book.steps, book.retained, view.planned)
        key = (*basis, progress.blends, progress.fills, progress.draft, progress.strayed)
        if latest is None or latest[0] != key:
            self._latest = latest = (key, _forecast(view, self._calendar))
        return latest[1]


def _forecast(view: View, calendar: Calendar) -> Forecast:
    if view.planned is None:
        return Forecast()
    now, steps = view.now_min, view.book.steps.values()
    scenario = _from_now(view.times, view.planned.scenario)
    plan = _steps_from_now(view.times, scenario)
    offered = {step.work.order.id: step.work.grades for step in steps if isinstance(step.work, BlendWork)}
    batches = [replace(b, grades=offered.get(b.order.id, b.grades)) for b in planned_batches(scenario, plan)]
    figures, clock = batch_figures(scenario.plant, batches), TimeFormatter(calendar, now)
    late_min = {batch.order.id: batch.tardiness_min for batch in batches if batch.tardiness_min >= 0.5}
    waits = delays(scenario, plan, lambda minutes: clock.at(now + minutes))
    waiting = orders_to_plan(view.times.tx)
    return Forecast(
        now,
        scenario,
        plan,
        start_min={blend.order: now + blend.start_min for blend in plan.blends},
        end_min={blend.order: now + blend.end_min for blend in plan.blends},
        grades={batch.order.id: batch.grades for batch in batches},
        late_min=late_min,
        late_reasons=dict(_late_reasons(view, scenario, plan, late_min))
        | {name: Text("it {why}", why=why) for name, why in waits.items()},
        unplanned={left.order: left.reason for left in view.planned.plan.unplanned if left.order in waiting},
        tardiness_min=figures.tardiness_min,
        deviation=figures.deviation,
    )


def _from_now(times: ExpectedTimes, planned: Scenario) -> Scenario:
    """The stock is that before the steps that are offered or under way."""
    tx, basis = times.tx, times.progress.basis
    plant, now = tx.settings.plant, tx.now_min
    stock = {name: silo.stock for name, silo in basis.silos.items()} if basis else {}
    orders = list(orders_to_plan(tx).values())
    for _, step in sorted(tx.steps.items(), reverse=True):
        stock.update(step.stock)
        orders += [step.work.order] if isinstance(step.work, BlendWork) else []
    scenario = Scenario(
        replace(plant, materials=planned.plant.materials),
        stock,
        tuple(replace(o, due_min=o.due_min - now, release_min=o.release_min - now) for o in orders),
    )
    scenario = with_calendar(tx.without(tx.steps), scenario, range(1, plant.lines + 1))
    return replace(scenario, stops=stops_from(tx, now))


def _steps_from_now(times: ExpectedTimes, scenario: Scenario) -> Plan:
    now, silos = times.tx.now_min, scenario.stock.keys()
    steps = [*times.live.values(), *times.queued.blends, *times.queued.fills]
    steps = [replace(s, start_min=s.start_min - now, end_min=s.end_min - now) for s in steps]
    steps.sort(key=lambda step: step.start_min)
    return Plan(
        tuple(step for step in steps if isinstance(step, Blend) and step.draws.keys() <= silos),
        tuple(step for step in steps if isinstance(step, Fill) and step.silo in silos),
    )


def _late_reasons(
    view: View, scenario: Scenario, plan: Plan, late: Mapping[str, float]
) -> Iterator[tuple[str, str]]:
    """Why each late blend cannot start in time, as far as the plan shows."""
    orders, steps = (
        {order.id: order for order in scenario.orders},
        {s.order_id: s for s in view.book.steps.values()},
    )
    ahead = dict.fromkeys((blend.line for blend in plan.blends), 0)
    for blend in plan.blends:
        ahead[blend.line] += 1
        if blend.order not in late:
            continue
        order, step = orders[blend.order], steps.get(blend.order)
        latest_start = order.due_min - (blend.end_min - blend.start_min)
        fills = [f for f in plan.fills if f.silo in blend.draws and f.start_min < blend.start_min]
        if step and step.phase is Phase.OFFERED:
            why = Text("offer {offer} waits for an acknowledgement", offer=step.id)
        elif step and step.phase is Phase.RUNNING:
            why = Text("it is being blended now")
        elif latest_start < 0:
            why = (
                Text("it is overdue already")
                if order.due_min < 0
                else Text("too little time is left to blend it")
            )
        elif order.release_min > latest_start:
            why = Text("it may not start early enough")
        elif fills and fills[-1].end_min + scenario.plant.assay_min > latest_start:
            why = Text(
                "it waits for {silo} to be filled with {material}",
                silo=fills[-1].silo,
                material=fills[-1].material,
            )
        elif before := ahead[blend.line] - 1:
            why = plural(
                "the line has {n} other blend to make first",
                "the line has {n} other blends to make first",
                n=before,
            )
        else:
            why = Text("its line or its silos are not free in time")
        yield blend.order, why
