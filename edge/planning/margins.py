"""Plans that keep inside the grade limits by a margin, except for orders that this would make late."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

from edge.planning.planner import make_plan
from edge.plant.model import Grades, Limits, Order
from edge.plant.plan import Plan, PlanRequest
from edge.plant.risk import bounds

_SHARES = (0.5, 0.0)
"""Of its margins, what an order keeps at each attempt."""
_NARROWEST = 0.2
"""Margins leave at least this share of a window."""


def plan_with_margins(request: PlanRequest) -> Plan:
    if not any(any(margin.values()) for margin in request.margins.values()):
        return make_plan(request).plan
    scenario, method = request.scenario, request.method
    shares = {order.id: 1.0 for order in scenario.orders}
    due = {order.id: order.due_min for order in scenario.orders}

    def attempt(previous: Plan | None, effort: float) -> Plan:
        orders = tuple(_narrowed(o, request.margins[o.material], shares[o.id]) for o in scenario.orders)
        iterations = method.iterations and ceil(effort * method.iterations)
        part = replace(method, seconds=effort * method.seconds, iterations=iterations)
        return make_plan(PlanRequest(replace(scenario, orders=orders), part, previous)).plan

    plan = attempt(request.previous, 0.6)
    for share in _SHARES:
        late = [u.order for u in plan.unplanned] + [b.order for b in plan.blends if b.end_min > due[b.order]]
        if not late:
            break
        shares |= dict.fromkeys(late, share)
        plan = attempt(plan, 0.2)
    return plan


def _narrowed(order: Order, margins: Grades, share: float) -> Order:
    def inward(limits: Limits, margin: float) -> Limits:
        low, high = bounds(limits.min, limits.max)
        margin = share * min(margin, (1 - _NARROWEST) * (high - low) / 2)
        least = low + margin if low == limits.min else limits.min
        return Limits(least, limits.target, high - margin if high == limits.max else limits.max)

    return replace(order, spec={name: inward(limits, margins[name]) for name, limits in order.spec.items()})
