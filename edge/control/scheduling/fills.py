"""The size of a planned fill on measured stock, and fills beyond the end of the plan."""

from __future__ import annotations

from collections.abc import Iterable
from math import ceil, floor

from edge.control.availability import Availability
from edge.control.records.orders import Hold
from edge.control.records.steps import TRIPPER, FillWork
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.replan import orders_to_plan
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.settings import Settings
from edge.control.transaction import Transaction
from edge.plant.duration import fill_minutes
from edge.plant.model import Order
from edge.plant.plan import Fill

LEAST_SPARE_FILL = 0.1
"""Share of its capacity that a silo must have room for, to be worth a fill that no order needs."""
_TIMING_MIN = 0.02
"""A plan's times are rounded."""


def room_kg(projected: ProjectedStock, name: str) -> int:
    capacity_t = projected.with_margins(name).capacity_t
    return floor(round((capacity_t - projected.usable[name].stock.tonnes) * 1000, 3))


def planned(tx: Transaction, projected: ProjectedStock, fill: Fill, origin_min: float) -> FillWork:
    """Earlier fills may have taken a little more feed than was planned. This one does not wait for that."""
    feed_t = Availability(tx).feed_t(
        fill.material, max(tx.now_min, origin_min + fill.start_min) + _TIMING_MIN
    )
    kg = round(min(fill.tonnes, feed_t) * 1000)
    if fill.silo in projected.usable:
        kg = min(kg, room_kg(projected, fill.silo))
    return FillWork(fill.silo, fill.material, max(kg, _least_kg(tx.settings)))


def minutes(tx: Transaction, work: FillWork, tripper_at: str | None) -> float:
    plant = tx.settings.plant
    return fill_minutes(plant, work.kg / 1000) + (
        0.0 if tripper_at == work.silo else plant.tripper.travel_min
    )


def may_fill(tx: Transaction, projected: ProjectedStock, work: FillWork) -> bool:
    """For a fill that no plan has: it fits its silo, and the calendar lets it follow the tripper's steps."""
    if projected.violation(work):
        return False
    start_min = tx.now_min + Timeline(tx, Waits()).start(TRIPPER, {work.silo: work.kg})
    return not Availability(tx).start(TRIPPER, work, minutes(tx, work, None), start_min).why


def is_ordered(tx: Transaction, material: str) -> bool:
    """An order that a person has held or rejected needs no fill. One that waits for a decision may."""
    entries = (entry for entry in tx.entries.values() if entry.hold not in (Hold.OPERATOR, Hold.REJECTED))
    return any(material in entry.order.shares for entry in entries)


def demand_t(orders: Iterable[Order]) -> dict[str, float]:
    """By material. Each share of a mix is taken equally far between its min and its max."""
    demand: dict[str, float] = {}
    for order in orders:
        least = sum(share.min for share in order.shares.values())
        room = {name: min(share.max - share.min, 100 - least) for name, share in order.shares.items()}
        way = (100 - least) / (sum(room.values()) or 1)
        for name, share in order.shares.items():
            demand[name] = demand.get(name, 0.0) + order.tonnes * ((share.min + way * room[name]) / 100)
    return demand


def _least_kg(settings: Settings) -> int:
    return max(1, ceil(round(settings.plant.tripper.min_fill_t * 1000, 3)))


def spare(tx: Transaction, projected: ProjectedStock, progress: PlanProgress) -> FillWork | None:
    """Fill an empty silo that the plan no longer needs, so that the next shift starts with stock.

    It gets the material in use of which the least will be left once the open orders are made, among
    those that the silo takes and that are on hand.
    """
    settings = tx.settings
    if not settings.keep_filling:
        return None
    empty = [
        name
        for name, expected in projected.usable.items()
        if expected.stock.tonnes <= projected.with_margins(name).refill_below_t
        and name not in tx.retained.no_fill_until_min
        and room_kg(projected, name) >= _least_spare_kg(settings, projected, name)
        and not any(name in blend.draws for blend, _ in progress.blends)
    ]
    # One silo stays free to take corrective feed.
    if len(empty) <= (projected.estimates is not None and bool(tx.entries)):
        return None
    left_t: dict[str, float] = {}
    for expected in projected.usable.values():
        left_t[expected.stock.material] = left_t.get(expected.stock.material, 0.0) + expected.stock.tonnes
    for material, tonnes in demand_t(orders_to_plan(tx).values()).items():
        left_t[material] = left_t.get(material, 0.0) - tonnes
    stock, availability = projected.stock_of(empty), Availability(tx)
    pinned = {name for order in orders_to_plan(tx).values() for name, pin in order.draws.items() if pin.min_t}
    for material in sorted(left_t, key=left_t.__getitem__):
        feed_kg = 1000 * availability.feed_t(material, tx.now_min)
        # A silo that already holds that material is best, as nothing foreign is mixed in.
        for name in sorted(empty, key=lambda name: (stock[name].material != material, stock[name].tonnes)):
            work = FillWork(name, material, int(min(room_kg(projected, name), feed_kg)))
            wanted = stock[name].material == material or name not in pinned
            if (
                wanted
                and work.kg >= _least_spare_kg(settings, projected, name)
                and may_fill(tx, projected, work)
            ):
                return work
    return None


def _least_spare_kg(settings: Settings, projected: ProjectedStock, name: str) -> float:
    return max(_least_kg(settings), 1000 * LEAST_SPARE_FILL * projected.silos[name].capacity_t)
