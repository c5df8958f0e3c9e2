"""Checking every open offer again on the present stock (I3)."""

from __future__ import annotations

from edge.control.handshake.table import withdraw
from edge.control.inputs.process_image import ProcessImage
from edge.control.records import Phase, Step, channel_name
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.transaction import Transaction


def review(tx: Transaction, image: ProcessImage, waits: Waits) -> ProjectedStock:
    """Take back each offer that no longer holds. Returns the stock after those that remain."""
    _withdraw_from_stalled_lines(tx, waits)
    projected = ProjectedStock(tx, image)
    for step in sorted(tx.steps.values(), key=lambda step: step.id):
        if step.phase not in (Phase.RUNNING, Phase.RECALLED) and (
            why := _reason_to_withdraw(tx, image, projected, step)
        ):
            step = withdraw(tx, step, why)
        if step.live:
            projected.take(step)
    return projected


def _withdraw_from_stalled_lines(tx: Transaction, waits: Waits) -> None:
    if not waits.channels:
        return
    for line in waits.channels.keys() - {0, *Timeline(tx, waits).lines}:
        if (offer := tx.offer_on(line)) is not None:
            withdraw(tx, offer, f"{channel_name(line)} has not been ready for a long time")


def _reason_to_withdraw(
    tx: Transaction, image: ProcessImage, projected: ProjectedStock, step: Step
) -> str | None:
    if tx.retained.doubt:
        return "the order book is in doubt"
    # A box clock that has jumped either way ends an acknowledgement early, never late.
    if step.ack and not -60 < tx.now_s - step.ack.at_s <= 60 * tx.settings.ack_expiry_min:
        return "its acknowledgement has expired"
    if step.ack and step.ack.approval is not None and tx.settings.mode != "shift":
        return "the site is no longer in mode shift"
    if step.phase is Phase.RELEASED and not image.remote:
        return "Remote went off before it started"
    return projected.violation(step.work)
