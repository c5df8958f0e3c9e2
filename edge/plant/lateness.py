"""How late each order of a plan is, and which orders are later in one plan than in another."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf

from edge.plant.model import Scenario
from edge.plant.plan import Plan

Lateness = Mapping[str, float]
"""Minutes by order id: 0 for an order that is on time, and infinite for one that cannot be made."""

NOTICEABLE_MIN = 1.0


def lateness(scenario: Scenario, plan: Plan) -> dict[str, float]:
    due = {order.id: order.due_min for order in scenario.orders}
    made = {blend.order: max(0.0, blend.end_min - due[blend.order]) for blend in plan.blends}
    return made | {left.order: inf for left in plan.unplanned}


def later(before: Lateness, after: Lateness) -> list[str]:
    """An order that `before` lacks is listed if it is late at all."""
    return [name for name, late in after.items() if late > before.get(name, 0.0) + NOTICEABLE_MIN]


def total(late: Lateness) -> tuple[int, float]:
    """The count of orders that cannot be made, and the sum of the others' minutes."""
    made = [minutes for minutes in late.values() if minutes < inf]
    return len(late) - len(made), sum(made, 0.0)
