"""When the calendar lets a step start: stops, feed and product silos.

Offers, their review, the release and the alarms all ask here, so they cannot disagree.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from math import inf
from typing import NamedTuple

from edge.control import wording
from edge.control.records.orders import Hold
from edge.control.records.steps import TRIPPER, UNDER_WAY, BlendWork, FillWork, Step, channel_name
from edge.control.transaction import Transaction
from edge.plant import model
from edge.plant.model import Delivery
from edge.plant.text import Text

_ROUNDING_T = 0.0015
_SOON_MIN = 1.0
_UNRESOLVED_MIN = 30.0
"""A batch that waits for a decision is expected to keep its product silo this long past the offers' lead.
So no offer waits for that silo, which could keep the rest of the batch from the stock that it needs."""


class Start(NamedTuple):
    at_min: float
    """Plant time. Infinite if nothing on the calendar will allow it."""
    why: str = ""
    """Such as "waits for the Coke due at 14:00". Empty if the calendar causes no wait."""


def equipment_name(channel: int) -> str:
    """As a stop names it."""
    return model.TRIPPER if channel == TRIPPER else model.line_name(channel)


class Availability:
    """For one of the book's steps, or for a new one that would follow them all."""

    def __init__(self, tx: Transaction, step: Step | None = None) -> None:
        self._tx, self._bookings = tx, tx.retained.bookings
        self._earlier = [
            other
            for other in tx.steps.values()
            if step is None or other.id < step.id or (other.id > step.id and other.phase in UNDER_WAY)
        ]

    def start(
        self,
        channel: int,
        work: BlendWork | FillWork,
        minutes: float,
        not_before_min: float,
        margin_share: float = 1.0,
    ) -> Start:
        """The step must end `margin_share` of the site's `stop_margin_min` before a stop."""
        tx, start = self._tx, Start(not_before_min)
        needed = self._feed(work) if isinstance(work, FillWork) else self._product_silo(work.order.id)
        if needed.at_min > start.at_min:
            start = needed
        silos: Collection[str] = [work.silo] if isinstance(work, FillWork) else work.kg
        minutes += margin_share * tx.settings.stop_margin_min
        for stop in self._bookings.stops:
            used = stop.what == equipment_name(channel) or stop.what in silos
            if used and stop.from_min - minutes < start.at_min < stop.to_min:
                name = stop.what if stop.what in silos else channel_name(channel)
                begins, ends = wording.when(tx, stop.from_min), wording.when(tx, stop.to_min)
                start = Start(
                    stop.to_min,
                    Text(
                        "waits for the stop of {name}, from {begins} to {ends}",
                        name=name,
                        begins=begins,
                        ends=ends,
                    ),
                )
        return start

    def stopped(self, from_min: float, to_min: float) -> set[str]:
        """The equipment that has a stop in this period, or within the margin of it."""
        margin = self._tx.settings.stop_margin_min
        stops = self._bookings.stops
        return {stop.what for stop in stops if stop.from_min - margin < to_min and from_min < stop.to_min}

    def resting(self) -> set[str]:
        """The equipment that the PLC may well report as not ready or not available now."""
        tx = self._tx
        resting = self.stopped(tx.now_min - tx.settings.stop_margin_min, tx.now_min)
        if self._product_silo(None).why:
            resting.update(map(model.line_name, range(1, tx.settings.plant.lines + 1)))
        return resting

    def deliveries(self, material: str) -> list[Delivery] | None:
        """What is left for further fills, in order of time. None if there is no limit."""
        shortages = (s.until_min for s in self._bookings.shortages if s.material == material)
        until_min = max(shortages, default=-inf)
        booked = [delivery for delivery in self._bookings.deliveries if delivery.material == material]
        if not booked:
            return [Delivery(until_min, inf)] if until_min > self._tx.now_min else None
        fills = (step.work for step in self._earlier if isinstance(step.work, FillWork))
        promised_t, left = sum(fill.kg for fill in fills if fill.material == material) / 1000, []
        for delivery in booked:
            if (tonnes := round(delivery.left_t - promised_t, 3)) > 0:
                left.append(Delivery(max(delivery.at_min, until_min), tonnes))
            promised_t = max(-tonnes, 0.0)
        return left

    def feed_t(self, material: str, at_min: float) -> float:
        left = self.deliveries(material)
        return inf if left is None else sum(load.tonnes for load in left if load.at_min <= at_min)

    def product_silos(self) -> Iterator[tuple[str, float]]:
        """Each order whose batch holds a product silo or is about to, and when it should give it up."""
        tx, now = self._tx, self._tx.now_min
        if tx.settings.plant.product_silos is None:
            return
        yield from ((name, until) for name, until in self._bookings.product_silos.items() if until > now)
        blending = set()
        for step in self._earlier:
            if isinstance(step.work, BlendWork):
                end_min = min(step.started_min or now, now) + step.minutes
                blending.add(step.work.order.id)
                yield step.work.order.id, max(step.work.order.due_min, end_min, now + _SOON_MIN)
        for name, entry in tx.entries.items():
            if (entry.dosed or entry.hold is Hold.UNKNOWN) and name not in blending:
                yield name, max(entry.order.due_min, now + tx.settings.offer_lead_min + _UNRESOLVED_MIN)

    def _feed(self, work: FillWork) -> Start:
        if (left := self.deliveries(work.material)) is None:
            return Start(-inf)
        come_t = 0.0
        for load in left:
            if (come_t := come_t + load.tonnes) >= work.kg / 1000 - _ROUNDING_T:
                due = wording.when(self._tx, load.at_min)
                return Start(
                    load.at_min,
                    Text("waits for the {material} due at {due}", material=work.material, due=due),
                )
        return Start(
            inf,
            Text(
                "needs {tonnes:.1f} t of {material}, and {left:.1f} t is left",
                tonnes=work.kg / 1000,
                material=work.material,
                left=come_t,
            ),
        )

    def _product_silo(self, order_id: str | None) -> Start:
        count, held = self._tx.settings.plant.product_silos, dict(self.product_silos())
        if count is None or len(held) < count or order_id in held:
            return Start(-inf)
        free_min = sorted(held.values())[-count]
        return Start(
            free_min, Text("waits for a product silo, free at {time}", time=wording.when(self._tx, free_min))
        )


def start_of(tx: Transaction, step: Step, not_before_min: float, margin_share: float = 1.0) -> Start:
    return Availability(tx, step).start(step.channel, step.work, step.minutes, not_before_min, margin_share)
