"""A wait for a release is no standstill. But a clock that has gone back makes every order wait (I6)."""

from __future__ import annotations

from edge.control import wording
from edge.control.alarms.alarm import MEDIUM, Condition
from edge.control.records.orders import OrderStatus
from edge.control.scheduling.timeline import GRACE_MIN
from edge.control.transaction import Transaction
from edge.plant.text import Text

_FAR_OFF_MIN = 30 * 1440.0
_DELAY_S = 10.0


def remember_last_start(tx: Transaction) -> None:
    """Not the latest time ever seen, which would outlast the repair of a clock that was ahead."""
    if starts := [step.started_min for step in tx.ended() if step.started_min is not None]:
        tx.retain(last_start_min=max(starts))


def date_condition(tx: Transaction) -> Condition | None:
    releases = (e.order.release_min for e in tx.entries.values() if e.status is OrderStatus.OPEN)
    first_min, last_start_min = min(releases, default=tx.now_min), tx.retained.last_start_min
    if first_min - tx.now_min <= GRACE_MIN:
        return None
    if last_start_min is not None and last_start_min - tx.now_min > GRACE_MIN:
        title = Text("The clock has gone back, and every open order waits")
        cause = Text("A step has already started at {time}.", time=wording.when(tx, last_start_min))
    elif first_min - tx.now_min > _FAR_OFF_MIN:
        title = Text("No open order is released within 30 days")
        cause = Text("The first is released at {time}.", time=wording.when(tx, first_min))
    else:
        return None
    remedy = Text(
        "Check the date on the box and in the PLC. If it is right, change the orders or shelve this alarm."
    )
    return Condition("date", MEDIUM, title, cause, remedy, _DELAY_S, GRACE_MIN)
