"""Mode `shift`: when a step that is not approved is worth a press, and need not wait for the next shift."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import inf

from edge.control.availability import equipment_name
from edge.control.records.steps import BlendWork
from edge.control.scheduling import risk
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.replan import orders_to_plan
from edge.control.scheduling.shift_list import needs_press
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.transaction import Transaction
from edge.plant.model import Order

_NOTICE_MIN = 60.0
"""An order is asked for this long before it must start. Until then, other needs may join the same press."""
_HANDOVER_MIN = 30.0
"""The next shift's plan should be approved within this time. An idle plant waits as long for that shift."""
_AGAIN_MIN = 120.0
"""An order that was approved when it was overdue already is not asked for again sooner than this. Each sample
of a newly filled silo moves its grades, so there would be a press for every batch."""
_LAST_START_MIN = 3.0
_BLEND_WAITS_MIN, _FILL_WAITS_MIN = 10.0, 90.0
"""This near the shift's end, even an urgent step is left to the next shift's approval."""


def shift_end_min(tx: Transaction) -> float:
    return tx.settings.calendar.shift_at(tx.now_min).end_min


def is_for_next_shift(tx: Transaction, start_min: float) -> bool:
    """The approval would end before such a step starts, and its offer would be taken back."""
    return start_min > shift_end_min(tx) - _LAST_START_MIN


def plant_would_stand(tx: Transaction, progress: PlanProgress, waits: Waits) -> bool:
    """An order could start, but nothing moves, and neither the calendar nor an assay is awaited."""
    moving = not all(needs_press(tx, step) for step in tx.steps.values())
    if (
        moving
        or progress.waits_until_min > tx.now_min
        or progress.pending_job
        or shift_end_min(tx) - tx.now_min <= _HANDOVER_MIN
    ):
        return False
    awaited = waits.assays.keys() - Timeline(tx, waits).overdue_assays - tx.retained.unused_silos.keys()
    return not awaited and any(order.release_min <= tx.now_min for order in orders_to_plan(tx).values())


def urgent_orders(tx: Transaction, progress: PlanProgress, orders: Mapping[str, Order]) -> set[str]:
    if shift_end_min(tx) - tx.now_min < _BLEND_WAITS_MIN:
        return set()
    return {name for name, at_min in asked_from_min(tx, progress, orders).items() if at_min <= tx.now_min}


def asked_from_min(tx: Transaction, progress: PlanProgress, orders: Mapping[str, Order]) -> dict[str, float]:
    """When each order is asked for, so that all are in time. Those that can, wait for the next shift."""
    end_min, latest = shift_end_min(tx), risk.may_wait_until(tx, _before_stops(tx, progress, orders))
    asked = {n: at - _NOTICE_MIN if at < end_min + _HANDOVER_MIN else end_min for n, at in latest.items()}
    if approval := tx.retained.approval:
        listed = (work.order for work in approval.work if isinstance(work, BlendWork))
        overdue = (order.id for order in listed if order.id in asked and order.due_min < approval.given_min)
        asked |= dict.fromkeys(overdue, min(approval.given_min + _AGAIN_MIN, end_min))
    return asked


def _before_stops(
    tx: Transaction, progress: PlanProgress, orders: Mapping[str, Order]
) -> Mapping[str, Order]:
    """Each order is due sooner by the lines' stops, and before a stop of a silo that it would need."""
    plant, stops = (
        tx.settings.plant,
        [stop for stop in tx.retained.bookings.stops if stop.from_min > tx.now_min],
    )
    if not stops:
        return orders
    lines = {equipment_name(line) for line in range(1, plant.lines + 1)}
    draws = {blend.order: blend.draws for blend, _ in progress.blends}

    def due_min(order: Order) -> float:
        silos = (stop for stop in stops if stop.what in draws.get(order.id, ()))
        due = min([order.due_min, *(s.from_min for s in silos if order.due_min < s.to_min + _NOTICE_MIN)])
        stopped = (max(min(stop.to_min, due) - stop.from_min, 0.0) for stop in stops if stop.what in lines)
        return due - sum(stopped) / plant.lines

    return {name: replace(order, due_min=due_min(order)) for name, order in orders.items()}


def urgent_materials(tx: Transaction, progress: PlanProgress, covers: Covers) -> set[str]:
    """Those whose fill cannot wait for the next shift.

    Uncertain stock runs out before that shift has ended, or the plan would make an order late if its fills
    began only then. The planned fills that come before such a one count too.
    """
    end_min = shift_end_min(tx)
    if end_min - tx.now_min < _FILL_WAITS_MIN:
        return set()
    by_min = tx.settings.calendar.shift_at(end_min).end_min
    urgent = {cover.material for cover in covers.short if cover.runs_out_min <= by_min}
    if not progress.fills or progress.planned is None:
        return urgent
    later_origin_min = end_min + _HANDOVER_MIN - progress.fills[0].start_min
    if later_origin_min <= progress.planned.origin_min + _HANDOVER_MIN:
        return urgent
    late_from_min = {
        silo: blend.start_min
        for blend, _ in progress.blends
        if (entry := tx.entries.get(blend.order)) and later_origin_min + blend.end_min > entry.order.due_min
        for silo in blend.draws
    }
    needed = [n for n, f in enumerate(progress.fills, 1) if f.start_min < late_from_min.get(f.silo, -inf)]
    return urgent | {fill.material for fill in progress.fills[: max(needed, default=0)]}
