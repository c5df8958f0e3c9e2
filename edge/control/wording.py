"""Steps, times and durations as an operator reads them."""

from __future__ import annotations

from edge.control.records import BlendWork, FillWork, OrderStatus
from edge.control.transaction import Transaction
from edge.plant.model import Pin
from edge.plant.text import Text, in_context, joined

ORDER_STATUSES = {
    OrderStatus.OPEN: in_context("order", "open"),
    OrderStatus.HELD: in_context("order", "held"),
    OrderStatus.MADE: in_context("order", "made"),
    OrderStatus.CANCELLED: in_context("order", "cancelled"),
}


def masses(work: BlendWork | FillWork) -> str:
    if isinstance(work, FillWork):
        return Text("{kg} kg of {material} into {silo}", kg=work.kg, material=work.material, silo=work.silo)
    draws = joined(", ", (Text("{silo} {kg} kg", silo=silo, kg=kg) for silo, kg in work.kg.items()))
    return Text("{order} from {draws}", order=work.order.id, draws=draws)


def pin(draw: Pin) -> str:
    if draw.max_t is None:
        return Text("at least {min_t:g} t", min_t=draw.min_t)
    return (
        Text("{min_t:g} to {max_t:g} t", min_t=draw.min_t, max_t=draw.max_t)
        if draw.max_t
        else Text("not used")
    )


def when(tx: Transaction, minutes: float) -> str:
    moment, today = tx.settings.calendar.local(minutes), tx.settings.calendar.local(tx.now_min)
    return (
        Text("{moment:%H:%M}", moment=moment)
        if moment.date() == today.date()
        else Text("{moment:%Y-%m-%d %H:%M}", moment=moment)
    )


def span(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    if hours >= 72:
        return Text("{days} days", days=hours // 24)
    return (
        Text("{hours} h {minutes} min", hours=hours, minutes=rest)
        if hours
        else Text("{minutes} min", minutes=rest)
    )
