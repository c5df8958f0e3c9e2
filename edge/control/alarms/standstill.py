"""No standstill is silent (I6).

Other alarms each know one cause. This one knows none: it sees that open orders do not move, and reports what
their channel waits for. So it also covers causes that nobody has thought of.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping

from edge.control import wording
from edge.control.alarms.alarm import HIGH, MEDIUM, Condition, kind_of
from edge.control.alarms.date import date_condition
from edge.control.availability import start_of
from edge.control.handshake.release import earlier_step
from edge.control.handshake.results import is_refusal
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import PENDING, TRIPPER, BlendWork, Phase, Step, channel_name
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.replan import SOLVER_GRACE_S
from edge.control.scheduling.timeline import GRACE_MIN, Timeline, Waits
from edge.control.transaction import Transaction, describe
from edge.plant.text import Text, sentences

_STOPS_THE_PLANT = {
    *("link", "plc", "journal", "rival", "write", "signals", "remote", "doubt", "site", "planner"),
    *("ready", "unstarted", "overdue", "foreign", "assay"),
}
_AFTER_OTHERS_MIN = 5.0
"""An alarm that knows the cause gets this long to come first."""
_LEAST_S = 10.0


def standstill_condition(
    tx: Transaction,
    image: ProcessImage | None,
    progress: PlanProgress,
    waits: Waits,
    waiting: Mapping[int, str],
    unplanned: Container[str],
    active: Iterable[str],
) -> Condition | None:
    """`active` has the keys of the alarms that are raised already."""
    settings = tx.settings
    if settings.mode == "shadow" or any(kind_of(key) in _STOPS_THE_PLANT for key in active):
        return None
    if wrong_date := date_condition(tx):
        return wrong_date
    could_start = [step for step in tx.steps.values() if _could_start(tx, step)]
    stuck = next((step for step in could_start if step.channel != TRIPPER), None)
    silo_free_min = None if stuck else _product_silo_free_min(tx)
    if stuck is None and silo_free_min is None and _has_reason_to_wait(tx, image, progress, waits):
        return None
    orders = [
        entry.order
        for name, entry in tx.entries.items()
        if entry.status is OrderStatus.OPEN
        and entry.order.release_min <= tx.now_min
        and name not in unplanned
    ]
    overdue = sum(order.due_min < tx.now_min for order in orders)
    # Full product silos are the plant's usual state. They are worth an alarm once they make an order late.
    if not (orders if silo_free_min is None else overdue):
        return None
    stuck = stuck or next(iter(could_start), None)
    if silo_free_min is not None:
        title = Text("Overdue orders wait for a product silo")
        cause = Text("The first batch is to be taken at {time}.", time=wording.when(tx, silo_free_min))
        remedy = Text(
            "Have a batch taken early, then press Taken under Plan → Calendar. Or shelve this alarm."
        )
    elif stuck is not None and stuck.phase is Phase.OFFERED:
        title, cause = (
            Text("Offer {stuck} has not been answered", stuck=stuck.id),
            Text("{step} could have started.", step=describe(stuck)),
        )
        remedy = Text(
            "Acknowledge it or reject it. To stop the plant on purpose, hold the orders or shelve this alarm."
        )
    else:
        channel = stuck.channel if stuck else 1
        title = Text("Open orders are not being made")
        why = waiting.get(channel) or Text("no offer can be made")
        cause = Text("{channel}: {why}.", channel=channel_name(channel), why=why)
        remedy = Text(
            "Look at the overview and the Plan screen. If they show no cause, call the automation engineer."
        )
    if refused := [order.id for order in orders if tx.entries[order.id].refusals]:
        cause = sentences(cause, Text("The PLC has refused {order}.", order=refused[0]))
    if overdue:
        cause = sentences(
            cause, Text("Overdue: {overdue} of {count} open orders.", overdue=overdue, count=len(orders))
        )
    delay_s = _LEAST_S + 3 * settings.settle_s
    if stuck is None and progress.pending_job is not None:  # A solver that hangs has an alarm of its own.
        delay_s += 2 * settings.method.seconds + SOLVER_GRACE_S
    delay_min = settings.plant.changeover_min + GRACE_MIN + _AFTER_OTHERS_MIN
    return Condition("standstill", HIGH if overdue else MEDIUM, title, cause, remedy, delay_s, delay_min)


def _product_silo_free_min(tx: Transaction) -> float | None:
    """If finished batches hold every product silo. Unlike a stop or a delivery, nobody has entered that."""
    count, held = tx.settings.plant.product_silos, tx.retained.bookings.product_silos.values()
    until = sorted(until_min for until_min in held if until_min > tx.now_min)
    return until[-count] if count and len(until) >= count else None


def _could_start(tx: Transaction, step: Step) -> bool:
    released = not isinstance(step.work, BlendWork) or step.work.order.release_min <= tx.now_min
    return (
        step.phase in PENDING
        and released
        and not (earlier_step(tx, step) or start_of(tx, step, tx.now_min).why)
    )


def _is_moving(step: Step, image: ProcessImage | None) -> bool:
    """A step that the PLC refuses is running too, until its outcome has settled."""
    plc = image and image.channels.get(step.channel)
    return step.phase is Phase.RUNNING and not (plc and plc.done_id == step.id and is_refusal(plc.result))


def _has_reason_to_wait(
    tx: Transaction, image: ProcessImage | None, progress: PlanProgress, waits: Waits
) -> bool:
    """The next step's time has not come, something runs, an assay is on its way, or every line is held."""
    if tx.now_min < progress.waits_until_min or any(
        start_of(tx, s, tx.now_min).why for s in tx.steps.values()
    ):
        return True
    if any(_is_moving(step, image) for step in tx.steps.values()):
        return True
    timeline = Timeline(tx, waits)
    if waits.assays.keys() - timeline.overdue_assays - tx.retained.unused_silos.keys():
        return True
    held = [name for name in timeline.reserved.values() if tx.entries[name].status is OrderStatus.HELD]
    if len(held) == tx.settings.plant.lines:
        return True
    ahead = [
        *(step.order_id for step in tx.steps.values()),
        *(queued.blend.order for queued in progress.blends[:1]),
    ]
    return any(
        tx.entries[name].order.release_min > tx.now_min for name in ahead if name and name in tx.entries
    )
