"""The size of a planned fill on measured stock, and fills beyond the end of the plan."""

from __future__ import annotations

from math import ceil, floor

from edge.control.records import FillWork
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.replan import orders_to_plan
from edge.control.settings import Settings
from edge.control.transaction import Transaction
from edge.plant.plan import Fill

LEAST_SPARE_FILL = 0.1
"""Share of its capacity that a silo must have room for, to be worth a fill that no order needs."""


def _room_kg(projected: ProjectedStock, name: str) -> int:
    capacity_t = projected.with_margins(name).capacity_t
    return floor(round((capacity_t - projected.usable[name].stock.tonnes) * 1000, 3))


def planned(settings: Settings, projected: ProjectedStock, fill: Fill) -> FillWork:
    kg = round(fill.tonnes * 1000)
    if fill.silo in projected.usable:
        kg = min(kg, _room_kg(projected, fill.silo))
    return FillWork(fill.silo, fill.material, max(kg, _least_kg(settings)))


def _least_kg(settings: Settings) -> int:
    return max(1, ceil(round(settings.plant.tripper.min_fill_t * 1000, 3)))


def spare(tx: Transaction, projected: ProjectedStock, progress: PlanProgress) -> FillWork | None:
    """Fill an empty silo that the plan no longer needs, so that the next shift starts with stock.

    It gets the material in use of which the least will be left once the open orders are made.
    """
    settings = tx.settings
    if not settings.keep_filling:
        return None
    empty = [
        name
        for name, expected in projected.usable.items()
        if expected.stock.tonnes <= projected.with_margins(name).refill_below_t
        and name not in tx.retained.no_fill_until_min
        and _room_kg(projected, name)
        >= max(_least_kg(settings), 1000 * LEAST_SPARE_FILL * projected.silos[name].capacity_t)
        and not any(name in blend.draws for blend, _ in progress.blends)
    ]
    if not empty:
        return None
    left_t: dict[str, float] = {}
    for expected in projected.usable.values():
        left_t[expected.stock.material] = left_t.get(expected.stock.material, 0.0) + expected.stock.tonnes
    for order in orders_to_plan(tx).values():
        left_t[order.material] = left_t.get(order.material, 0.0) - order.tonnes
    material = min(left_t, key=left_t.__getitem__)
    # A silo that already holds that material is best, as nothing foreign is mixed in.
    stock = projected.stock_of(empty)
    name = min(empty, key=lambda name: (stock[name].material != material, stock[name].tonnes))
    return FillWork(name, material, _room_kg(projected, name))
