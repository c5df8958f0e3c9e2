"""What the planner is told about risk and uncertain feed, on a site that states its instruments."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf

from edge.control.scheduling import risk
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.transaction import Transaction
from edge.plant.model import Order
from edge.plant.plan import PlanRequest


def orders_for_plan(
    tx: Transaction, progress: PlanProgress, projected: ProjectedStock, orders: Mapping[str, Order]
) -> Iterator[Order]:
    """Those that wait for a safer recipe are released later, and scarce stock is spared."""
    waiting = {m: until for m, until in progress.deferred.items() if risk.is_deferred(tx, until)}
    latest, covers = (
        risk.may_wait_until(tx, orders) if waiting else {},
        Covers(tx, projected, orders),
    )
    for order in map(covers.sparing, orders.values()):
        until = min(waiting[order.material], latest[order.id]) if order.material in waiting else -inf
        yield replace(order, release_min=until) if until > order.release_min else order


def with_margins(
    tx: Transaction, progress: PlanProgress, projected: ProjectedStock, request: PlanRequest
) -> PlanRequest:
    if projected.estimates is None:
        return request
    margins = risk.plan_margins(tx.settings, projected.estimates, request.scenario.stock)
    return replace(request, margins=margins, budget=progress.budget)
