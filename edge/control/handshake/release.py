"""Releasing the acknowledged steps that may start (I1, I3)."""

from __future__ import annotations

from edge.control import wording
from edge.control.handshake.table import Trigger, move
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ProcessImage
from edge.control.records import UNDER_WAY, BlendWork, Phase, Step, channel_name
from edge.control.transaction import Transaction


def release_blocker(tx: Transaction, image: ProcessImage, step: Step) -> str | None:
    """What an acknowledged step that still holds has to wait for."""
    if image.faults:
        return "The handshake's signals cannot be trusted"
    if not image.remote:
        return "Remote is off: set it on the plant's HMI"
    for other in tx.steps.values():
        if other.id == step.id:
            continue
        if other.channel == step.channel:
            return f"Waits for step {other.id} to finish"
        shared = other.stock.keys() & step.stock.keys()
        if shared and (other.id < step.id or other.phase in UNDER_WAY):
            return f"Waits for step {other.id}, which uses {min(shared)}"
    for channel, plc in image.channels.items():
        if not plc.idle and plc.started_id not in tx.steps:
            return f"{channel_name(channel)} is running step {plc.started_id}, which is not in the journal"
        # A release from before the journal was lost could still be on its way to that offer.
        if plc.offer_id > plc.started_id and plc.offer_id not in tx.steps:
            return f"Waits for offer {plc.offer_id} to be cleared from the PLC"
    plc = image.channels[step.channel]
    if plc.done_id not in (0, tx.retained.settled.get(step.channel)):
        return f"Waits for the outcome of step {plc.done_id}"
    if not plc.ready:
        return f"{channel_name(step.channel)} is not ready"
    if isinstance(step.work, BlendWork) and step.work.order.release_min > tx.now_min:
        return f"Its order is not released before {wording.when(tx, step.work.order.release_min)}"
    return None


def blockers(tx: Transaction, image: ProcessImage) -> dict[int, str]:
    """By channel, what its acknowledged step waits for."""
    acknowledged = [step for step in tx.steps.values() if step.phase is Phase.ACKNOWLEDGED]
    return {step.channel: release_blocker(tx, image, step) or "" for step in acknowledged}


def release(tx: Transaction, monitor: PlcMonitor, image: ProcessImage) -> list[Step]:
    """After `review`: the steps whose ReleaseId is to be written now.

    Each has held on this image and on the one before, and the PLC's program has run between the two.
    """
    if not (monitor.fresh and monitor.follows):
        return []
    going = []
    for step in list(tx.steps.values()):
        if step.phase not in (Phase.ACKNOWLEDGED, Phase.RELEASED) or release_blocker(tx, image, step):
            continue
        plc = image.channels[step.channel]
        if plc.offer_id != step.id or plc.release_id == step.id:
            continue
        if step.phase is Phase.ACKNOWLEDGED:
            stock = {name: image.silos[name].stock for name in step.stock}
            step = move(tx, step, Trigger.CLEAR, "released", after_id=plc.started_id, stock=stock)
        going.append(step)
    return going
