"""Keeping the calendar up to date: the feed that fills have used, and the batches in product silos."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from edge.control.records.calendar import BookedDelivery
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import FillWork, Phase
from edge.control.transaction import Transaction

KEPT_MIN = 7 * 1440
"""How long an entry that is over stays known, so that a wrong clock or a repeated request does no harm."""


def update(tx: Transaction) -> None:
    bookings, old_min = tx.retained.bookings, tx.now_min - KEPT_MIN
    deliveries, held = bookings.deliveries, bookings.product_silos
    for step in tx.ended():
        if isinstance(work := step.work, FillWork) and step.phase in (Phase.DONE, Phase.LOST):
            kg = step.outcome.kg.get(work.silo, 0) if step.outcome else work.kg
            # A mass that cannot be true must not use up the deliveries.
            tonnes = (kg if 0 <= kg <= 2 * work.kg else work.kg) / 1000
            deliveries = tuple(_after_fill(deliveries, work.material, tonnes, tx.now_min))
    for name in sorted(tx.revised_orders()) if tx.settings.plant.product_silos else ():
        entry = tx.closed_now(name)
        if entry and entry.status is OrderStatus.MADE and entry.order.due_min > tx.now_min:
            held = {n: until for n, until in held.items() if until > tx.now_min} | {name: entry.order.due_min}
    if deliveries is bookings.deliveries and held is bookings.product_silos and not tx.ended():
        return
    # The last delivery of a material stays, as without it the material would have no limit.
    last = {delivery.material: delivery for delivery in deliveries if delivery.at_min <= tx.now_min}
    tx.retain(
        bookings=replace(
            bookings,
            stops=tuple(stop for stop in bookings.stops if stop.to_min > old_min),
            deliveries=tuple(
                d for d in deliveries if d.left_t or d.at_min > old_min or d is last[d.material]
            ),
            shortages=tuple(shortage for shortage in bookings.shortages if shortage.until_min > old_min),
            product_silos=held,
        )
    )


def _after_fill(
    deliveries: Sequence[BookedDelivery], material: str, tonnes: float, now_min: float
) -> Iterator[BookedDelivery]:
    """The oldest is used first. A fill that brought more than had come takes nothing from later ones."""
    for delivery in deliveries:
        if delivery.material == material and delivery.at_min <= now_min:
            taken_t = min(tonnes, delivery.left_t)
            tonnes, delivery = tonnes - taken_t, replace(delivery, used_t=round(delivery.used_t + taken_t, 3))
        yield delivery
