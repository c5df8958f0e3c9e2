"""Steps, times and durations as an operator reads them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

from edge.control.records.orders import OrderStatus
from edge.control.records.steps import BlendWork, FillWork
from edge.control.transaction import Transaction
from edge.plant.model import Limits, Order, Pin, Share
from edge.plant.order_limits import LimitValue, split_key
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


def _min_target_max(limits: Limits) -> str:
    grades = (limits.min, limits.target, limits.max)
    return joined("/", ("-" if grade is None else Text("{grade:g}", grade=grade) for grade in grades))


def order(tx: Transaction, order: Order) -> str:
    limits = joined(
        ", ", (joined(" ", [name, _min_target_max(limits)]) for name, limits in order.spec.items())
    )
    charge = _shares(order.mix)
    charge += [Text("{name} {pin}", name=name, pin=pin(draw)) for name, draw in order.draws.items()]
    charge += [Text("priority {priority:g}", priority=order.priority)] * (order.priority != 1)
    details = joined("; ", [limits, *charge])
    return Text("{order} ({details})", order=order_in_short(tx, order), details=details)


def order_in_short(tx: Transaction, order: Order) -> str:
    due = when(tx, order.due_min)
    return Text(
        "{tonnes:g} t of {material}, due {time}", tonnes=order.tonnes, material=order.material, time=due
    )


def limit_change(key: str, old: LimitValue | None, new: LimitValue | None) -> str:
    if isinstance(old, Mapping) or isinstance(new, Mapping):
        return _was_and_is(Text("Mix"), old, new)
    return _bound_change(key, old, new)


@lru_cache(maxsize=256)
def _bound_change(key: str, old: float | None, new: float | None) -> str:
    """Thousands of orders may have the same one."""
    bound, name = split_key(key)
    limits = {
        "min": Text("Min of {name}", name=name),
        "target": Text("Target of {name}", name=name),
        "max": Text("Max of {name}", name=name),
    }
    return _was_and_is(limits[bound], old, new)


def _was_and_is(limit: str, old: LimitValue | None, new: LimitValue | None) -> str:
    return Text("{limit}: was {old}, is now {new}", limit=limit, old=_limit_value(old), new=_limit_value(new))


def _limit_value(value: LimitValue | None) -> str:
    if isinstance(value, Mapping):
        return joined(", ", _shares(value))
    return Text("not set") if value is None else Text("{grade:g}", grade=value)


def _shares(mix: Mapping[str, Share]) -> list[Text]:
    return [Text("{name} {min:g} to {max:g}%", name=name, min=s.min, max=s.max) for name, s in mix.items()]
