"""Steps, times and durations as an operator reads them."""

from __future__ import annotations

from edge.control.records import BlendWork, FillWork
from edge.control.transaction import Transaction
from edge.plant.model import Pin


def masses(work: BlendWork | FillWork) -> str:
    if isinstance(work, FillWork):
        return f"{work.kg} kg of {work.material} into {work.silo}"
    return f"{work.order.id} from " + ", ".join(f"{silo} {kg} kg" for silo, kg in work.kg.items())


def pin(draw: Pin) -> str:
    if draw.max_t is None:
        return f"at least {draw.min_t:g} t"
    return f"{draw.min_t:g} to {draw.max_t:g} t" if draw.max_t else "not used"


def when(tx: Transaction, minutes: float) -> str:
    moment, today = tx.settings.calendar.local(minutes), tx.settings.calendar.local(tx.now_min)
    return f"{moment:%H:%M}" if moment.date() == today.date() else f"{moment:%Y-%m-%d %H:%M}"


def span(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return f"{hours // 24} days" if hours >= 72 else f"{hours} h {rest} min" if hours else f"{rest} min"
