"""What a late blend of a plan waits for, where the plant's calendar is the cause."""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate

from edge.plant.model import TRIPPER, Scenario, equipment_text, line_name
from edge.plant.plan import Blend, Fill, Plan
from edge.plant.rules import MINUTES_TOLERANCE, TONNES_TOLERANCE
from edge.plant.text import Text


def delays(scenario: Scenario, plan: Plan, label: Callable[[float], str]) -> dict[str, str]:
    """By order, such as "waits for the Limestone due at 14:00". `label` writes a time.

    A cause is named only if it ends just as the blend, or a fill that the blend waits for, starts.
    """
    plant, due_min = scenario.plant, {order.id: order.due_min for order in scenario.orders}
    fed_t = dict.fromkeys(scenario.deliveries, 0.0)
    assayed: dict[str, tuple[float, str]] = {}
    held = list(scenario.outset.product_silo_free_min)
    found = {}

    def stop(parts: tuple[str, ...], until: float) -> str:
        ended = (s for s in scenario.stops if s.what in parts and _same(s.to_min, until))
        return next(
            (
                Text(
                    "waits for the stop of {what} to end at {time}",
                    what=equipment_text(s.what),
                    time=label(s.to_min),
                )
                for s in ended
            ),
            "",
        )

    def delivery(fill: Fill) -> str:
        if fill.material not in fed_t:
            return ""
        fed_t[fill.material] += fill.tonnes
        loads = sorted(scenario.deliveries[fill.material], key=lambda load: load.at_min)
        come = zip(loads, accumulate(load.tonnes for load in loads), strict=True)
        at = next((load.at_min for load, t in come if t >= fed_t[fill.material] - TONNES_TOLERANCE), 0.0)
        return (
            Text("waits for the {material} due at {due}", material=fill.material, due=label(at))
            if at > 0 and _same(at, fill.start_min)
            else ""
        )

    steps: list[Blend | Fill] = [*plan.blends, *plan.fills]
    for step in sorted(steps, key=lambda step: step.start_min):
        start = step.start_min
        if isinstance(step, Fill):
            cause = delivery(step) or stop((step.silo,), start) or stop((TRIPPER,), start)
            cause = cause or stop((TRIPPER,), start - plant.tripper.travel_min)
            assayed[step.silo] = step.end_min + plant.assay_min, cause
            continue
        causes = [why for silo, (at, why) in assayed.items() if silo in step.draws and _same(at, start)]
        causes.append(stop((line_name(step.line), *step.draws), start))
        if plant.product_silos is not None:
            if sum(free > start - MINUTES_TOLERANCE for free in held) >= plant.product_silos:
                causes.append(Text("waits for a product silo until {time}", time=label(start)))
            held = [*(free for free in held if free > start), max(step.end_min, due_min[step.order])]
        if step.end_min > due_min[step.order] + MINUTES_TOLERANCE and any(causes):
            found[step.order] = next(filter(None, causes))
    return found


def _same(one: float, other: float) -> bool:
    return abs(one - other) <= MINUTES_TOLERANCE
