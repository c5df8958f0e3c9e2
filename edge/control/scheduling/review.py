"""Checking every open offer again on the present stock (I3)."""

from __future__ import annotations

from edge.control.availability import start_of
from edge.control.handshake.acknowledgement import has_expired
from edge.control.handshake.table import withdraw
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.retained import CheckCause
from edge.control.records.steps import Phase, Step, channel_name
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.transaction import Transaction
from edge.plant.text import Text

_SLIP_MIN = 5.0
"""An offer stands while the calendar lets it start within the offer's lead and this much more."""


def review(tx: Transaction, image: ProcessImage, waits: Waits, starting: set[int]) -> ProjectedStock:
    """Take back each offer that no longer holds. Returns the stock after those that remain.

    The silos of a `starting` step may show its effects before StartedId does, so they say nothing about it.
    """
    projected, timeline = ProjectedStock(tx, image), Timeline(tx, waits)
    for step in sorted(tx.steps.values(), key=lambda step: step.id):
        if step.phase not in (Phase.RUNNING, Phase.RECALLED):
            why = _reason_to_withdraw(tx, image, timeline, step)
            if why := why or (None if step.id in starting else projected.violation(step.work)):
                step = withdraw(tx, step, why)
        if step.live:
            projected.take(step)
    return projected


def _reason_to_withdraw(tx: Transaction, image: ProcessImage, timeline: Timeline, step: Step) -> str | None:
    retained, name = tx.retained, channel_name(step.channel)
    if retained.book_doubt:
        return Text("the order book is in doubt")
    if step.ack and has_expired(tx, step.ack):
        return Text("its acknowledgement has expired")
    # A later approval keeps what an earlier one of the same shift has acknowledged.
    if step.ack and step.ack.approval is not None and retained.approval is None:
        return Text("the approval that covered it has ended")
    # A silo that has gained may have lost too, so any order may have been made by hand.
    if step.order_id and any(check.cause is CheckCause.CHANGED for check in tx.new_silo_checks()):
        return Text("a silo has changed with no step to explain it")
    released = step.phase is Phase.RELEASED
    allowed = start_of(tx, step, tx.now_min, margin_share=0.5 if released else 1.0)
    if allowed.at_min - tx.now_min > (0.0 if released else tx.settings.offer_lead_min + _SLIP_MIN):
        return Text("it {why}", why=allowed.why)
    if released:
        if (plc := image.channels.get(step.channel)) and plc.reject_id == step.id:
            return Text("it was rejected on the plant's HMI before it started")
        return None if image.remote else Text("Remote went off before it started")
    if step.order_id is None or tx.entries[step.order_id].line:
        return None
    if holder := timeline.reserved.get(step.channel):
        return Text("{name} holds the unfinished batch of {holder}", name=name, holder=holder)
    if step.channel not in timeline.lines:
        return Text("{name} has not been ready for a long time", name=name)
    return None
