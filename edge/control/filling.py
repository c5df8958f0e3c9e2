"""The size of a planned fill on measured stock, and fills beyond the end of the plan."""

from __future__ import annotations

from math import ceil, floor

from edge.control.course import Course
from edge.control.draft import Draft
from edge.control.outlook import Outlook
from edge.control.records import FillWork
from edge.control.replan import orders_to_plan
from edge.control.setpoints import cautious_silo
from edge.control.settings import Settings
from edge.plant.plan import Fill

LEAST_SPARE_FILL = 0.1
"""Share of its capacity that a silo must have room for, to be worth a fill that no order needs."""


def _room_kg(settings: Settings, outlook: Outlook, name: str) -> int:
    capacity_t = cautious_silo(settings, outlook.silos[name]).capacity_t
    return floor(round((capacity_t - outlook.usable[name].stock.tonnes) * 1000, 3))


def planned(settings: Settings, outlook: Outlook, fill: Fill) -> FillWork:
    kg = round(fill.tonnes * 1000)
    if fill.silo in outlook.usable:
        kg = min(kg, _room_kg(settings, outlook, fill.silo))
    return FillWork(fill.silo, fill.material, max(kg, _least_kg(settings)))


def _least_kg(settings: Settings) -> int:
    return max(1, ceil(round(settings.plant.tripper.min_fill_t * 1000, 3)))


def spare(draft: Draft, outlook: Outlook, course: Course) -> FillWork | None:
    """Fill an empty silo that the plan has done with, so that the next shift does not start bare.

    It gets the material in use of which the least will be left once the open orders are made.
    """
    settings = draft.settings
    if not settings.keep_filling:
        return None
    empty = [
        name
        for name, expected in outlook.usable.items()
        if expected.stock.tonnes <= cautious_silo(settings, outlook.silos[name]).refill_below_t
        and name not in draft.standing.no_fill_until_min
        and _room_kg(settings, outlook, name)
        >= max(_least_kg(settings), 1000 * LEAST_SPARE_FILL * outlook.silos[name].capacity_t)
        and not any(name in blend.draws for blend, _ in course.blends)
    ]
    if not empty:
        return None
    left_t: dict[str, float] = {}
    for expected in outlook.usable.values():
        left_t[expected.stock.material] = left_t.get(expected.stock.material, 0.0) + expected.stock.tonnes
    for order in orders_to_plan(draft).values():
        left_t[order.material] = left_t.get(order.material, 0.0) - order.tonnes
    material = min(left_t, key=left_t.__getitem__)
    # A silo that already holds that material is best, as nothing foreign is mixed in.
    stock = outlook.stock_of(empty)
    name = min(empty, key=lambda name: (stock[name].material != material, stock[name].tonnes))
    return FillWork(name, material, _room_kg(settings, outlook, name))
