"""A controller's plan on erring instruments: with margins on the grades, and within the run's budget."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

from edge.planning.planner import make_plan
from edge.plant.figures import figures
from edge.plant.grades import mix
from edge.plant.model import Grades, Limits, Order, Scenario
from edge.plant.plan import Budget, Method, Plan, PlanRequest
from edge.plant.risk import bounds

_FOR_LATE, _FOR_UNPLANNED = 0.6, 0.0
"""The share of its margins that an order keeps if they make it late, or leave it unplanned."""
_NARROWEST = 0.2
"""Margins leave at least this share of a window."""
_LEAST_BUDGET, _MOST_BUDGET = 0.8, 1.0
"""Of a fresh budget. Feed that turns out badly may put the run's budget out of reach."""


def plan_with_margins(request: PlanRequest) -> tuple[Plan, float]:
    """Also the budget per tonne of the orders that are new to the run."""
    scenario, method = request.scenario, request.method
    shares, due = {order.id: 1.0 for order in scenario.orders}, {o.id: o.due_min for o in scenario.orders}

    def narrowed() -> Scenario:
        orders = (_narrowed(o, _margins_of(request, o), shares[o.id]) for o in scenario.orders)
        return replace(scenario, orders=tuple(orders))

    def attempt(previous: Plan | None, effort: float) -> Plan:
        iterations = method.iterations and ceil(effort * method.iterations)
        part = replace(method, seconds=effort * method.seconds, iterations=iterations)
        return make_plan(PlanRequest(narrowed(), part, previous)).plan

    fresh_per_t = 0.0
    if request.budget is not None and method.planner == "search":
        fresh_per_t = method.deviation_allowance * _penalty_per_t(narrowed())
        share = _share_left(request.budget, scenario, fresh_per_t)
        method = replace(method, deviation_allowance=share * method.deviation_allowance)
    has_margins = any(any(margin.values()) for margin in request.margins.values())
    if not has_margins and method == request.method:
        return attempt(request.previous, 1.0), fresh_per_t
    plan = attempt(request.previous, 0.6)
    late = [b.order for b in plan.blends if b.end_min > due[b.order]] + [u.order for u in plan.unplanned]
    if late:
        # Under a reduced budget, the search gives any number of minutes for less deviation.
        method = request.method
        shares |= dict.fromkeys(late, _FOR_LATE)
        plan = attempt(plan, 0.2 if plan.unplanned else 0.4)
    if plan.unplanned and has_margins:
        shares |= {unplanned.order: _FOR_UNPLANNED for unplanned in plan.unplanned}
        plan = attempt(plan, 0.2)
    return plan, fresh_per_t


def _penalty_per_t(scenario: Scenario) -> float:
    """Deviation plus weighted cost, in DSS_ASPT's plan."""
    plan = make_plan(PlanRequest(scenario, Method("aspt"))).plan
    found, tonnes = figures(scenario, plan), sum(sum(blend.draws.values()) for blend in plan.blends)
    return found.deviation + scenario.plant.cost_weight * found.cost / (tonnes or 1.0)


def _share_left(budget: Budget, scenario: Scenario, fresh_per_t: float) -> float:
    left = budget.saved + sum(o.tonnes * budget.per_t.get(o.id, fresh_per_t) for o in scenario.orders)
    fresh = fresh_per_t * sum(order.tonnes for order in scenario.orders)
    return min(max(left / fresh, _LEAST_BUDGET), _MOST_BUDGET) if fresh > 0 else 1.0


def _margins_of(request: PlanRequest, order: Order) -> Grades:
    """A mix gets the mean of its materials', by their shares. A ratio gets none."""
    parts = [(share.min + share.max, request.margins.get(name, {})) for name, share in order.shares.items()]
    return mix(parts)


def _narrowed(order: Order, margins: Grades, share: float) -> Order:
    def inward(limits: Limits, margin: float) -> Limits:
        low, high = bounds(limits.min, limits.max)
        margin = share * min(margin, (1 - _NARROWEST) * (high - low) / 2)
        least = low + margin if low == limits.min else limits.min
        return Limits(least, limits.target, high - margin if high == limits.max else limits.max)

    return replace(order, spec={n: inward(limits, margins.get(n, 0.0)) for n, limits in order.spec.items()})
