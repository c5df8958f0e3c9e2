"""The calendar as the planner is told it, and the waits that it causes for the plan's next steps."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

from edge.control.availability import Availability, Start, equipment_name
from edge.control.records.steps import TRIPPER, BlendWork
from edge.control.scheduling.setpoints import whole_kg
from edge.control.scheduling.timeline import Timeline
from edge.control.transaction import Transaction
from edge.plant.model import Delivery, Order, Scenario, Stop
from edge.plant.plan import Blend


def with_calendar(tx: Transaction, scenario: Scenario, lines: Sequence[int]) -> Scenario:
    """`lines` are the plant's lines that the scenario has, in its order.

    Stops begin earlier by twice the margin that a release needs, so a step that is a little late still fits.
    """
    availability, now, margin = Availability(tx), tx.now_min, 2 * tx.settings.stop_margin_min
    names = {equipment_name(line): equipment_name(n) for n, line in enumerate([TRIPPER, *lines])}
    names |= {name: name for name in scenario.stock}
    deliveries = {
        material.name: tuple(Delivery(max(load.at_min - now, 0.0), load.tonnes) for load in left)
        for material in scenario.plant.materials
        if (left := availability.deliveries(material.name)) is not None
    }
    planned = {order.id for order in scenario.orders}
    held = tuple(until - now for name, until in availability.product_silos() if name not in planned)
    return replace(
        scenario,
        outset=replace(scenario.outset, product_silo_free_min=held),
        deliveries=deliveries,
        stops=tuple(
            Stop(names[stop.what], stop.from_min - margin, stop.to_min)
            for stop in stops_from(tx, now)
            if stop.what in names
        ),
    )


def stops_from(tx: Transaction, origin_min: float) -> tuple[Stop, ...]:
    """As they were entered."""
    stops = (stop for stop in tx.retained.bookings.stops if stop.to_min > origin_min)
    return tuple(Stop(stop.what, stop.from_min - origin_min, stop.to_min - origin_min) for stop in stops)


def blend_start(tx: Transaction, timeline: Timeline, order: Order, blend: Blend, line: int) -> Start:
    """Of a planned blend, if it were offered now."""
    work = BlendWork(order, whole_kg(blend.draws), {})
    minutes = blend.end_min - blend.start_min if blend.draws else 0.0
    return Availability(tx).start(line, work, minutes, tx.now_min + timeline.start(line, blend.draws))


def stopped_silos(
    tx: Transaction, timeline: Timeline, order: Order, blend: Blend, line: int
) -> Container[str]:
    """Those that a new recipe for a planned blend must do without."""
    start_min = max(blend_start(tx, timeline, order, blend, line).at_min, order.release_min)
    feeders: Mapping[str, float] = {silo.name: silo.feeder_tph for silo in tx.settings.plant.silos}
    longest_min = 60 * order.tonnes / min(feeders.values())
    return Availability(tx).stopped(start_min, start_min + longest_min) - blend.draws.keys()
