"""Releasing the acknowledged steps that may start (I1, I3)."""

from __future__ import annotations

from edge.control import wording
from edge.control.availability import start_of
from edge.control.estimation.inventory import runs_unknown_step
from edge.control.handshake.payload import payload
from edge.control.handshake.table import Trigger, move
from edge.control.handshake.writes import Writers
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.steps import UNDER_WAY, BlendWork, Phase, Step, channel_name
from edge.control.transaction import Transaction
from edge.plant.text import Text, in_context


def release(tx: Transaction, monitor: PlcMonitor, image: ProcessImage, writers: Writers) -> list[Step]:
    """After `review`: the steps whose ReleaseId is to be written now. A release that got lost is sent again.

    Each has held on this image and on the one before, and the PLC's program has run between the two.
    Remote must have settled, or a release could be left waiting in a plant that is being run by hand.
    """
    if not (monitor.fresh and monitor.follows and monitor.remote.settled) or tx.retained.from_backup:
        return []
    going = []
    for step in list(tx.steps.values()):
        if step.phase not in (Phase.ACKNOWLEDGED, Phase.RELEASED) or _blocker(tx, image, step):
            continue
        plc, stable = image.channels[step.channel], monitor.channels[step.channel]
        held = plc.offer_id == step.id and plc.payload == payload(tx.settings.plant, step)
        if not (held and stable.offer.repeated and stable.ids.repeated) or writers[step.channel].sent:
            continue
        if step.id in (plc.release_id, plc.reject_id, plc.done_id) or plc.started_id >= step.id:
            continue
        if step.phase is Phase.ACKNOWLEDGED:
            stock = {name: image.silos[name].stock for name in step.stock}
            step = move(
                tx, step, Trigger.CLEAR, in_context("step", "released"), after_id=plc.started_id, stock=stock
            )
        going.append(step)
    return going


def starting(tx: Transaction, monitor: PlcMonitor, image: ProcessImage, writers: Writers) -> set[int]:
    """Released steps that may have started so lately that StartedId does not show it yet."""
    return {
        step.id
        for step in tx.steps.values()
        if step.phase is Phase.RELEASED and (plc := image.channels.get(step.channel))
        if writers[step.channel].sent
        or step.id in (plc.started_id, plc.done_id)
        or (plc.release_id == step.id and not monitor.channels[step.channel].offer.settled)
    }


def is_imminent(tx: Transaction, monitor: PlcMonitor, writers: Writers) -> bool:
    """An offer or a release lacks only one more image."""
    for channel, plc in monitor.image.channels.items() if monitor.image else ():
        if (offer := tx.offer_on(channel)) is not None:
            stable, sent = monitor.channels[channel], writers[channel].sent
            if sent is not None and tx.tick - sent.tick < tx.settings.scan_s / 2:
                return True
            if (plc.ack_id == offer.id and not stable.answers.repeated) or (
                plc.offer_id == offer.id and not stable.offer.repeated
            ):
                return True
    return False


def blockers(tx: Transaction, image: ProcessImage) -> dict[int, str]:
    """By channel, what its acknowledged step waits for."""
    acknowledged = [step for step in tx.steps.values() if step.phase is Phase.ACKNOWLEDGED]
    return {step.channel: _blocker(tx, image, step) or "" for step in acknowledged}


def earlier_step(tx: Transaction, step: Step) -> str | None:
    """The step that must finish before this one can start."""
    for other in tx.steps.values():
        if other.id == step.id:
            continue
        if other.channel == step.channel:
            return Text("Waits for step {other} to finish", other=other.id)
        shared = other.stock.keys() & step.stock.keys()
        if shared and (other.id < step.id or other.phase in UNDER_WAY):
            return Text("Waits for step {other}, which uses {shared}", other=other.id, shared=min(shared))
    return None


def _blocker(tx: Transaction, image: ProcessImage, step: Step) -> str | None:
    if image.faults:
        return Text("The handshake's signals cannot be trusted")
    if not image.remote:
        return Text("Remote is off: set it on the plant's HMI")
    if earlier := earlier_step(tx, step):
        return earlier
    for channel, plc in image.channels.items():
        if runs_unknown_step(tx, channel, plc):
            return Text(
                "{channel} is running step {started_id}, which is not in the journal",
                channel=channel_name(channel),
                started_id=plc.started_id,
            )
        # A release from before the journal was lost could still be on its way to that offer.
        if plc.offer_id > plc.started_id and plc.offer_id not in tx.steps:
            return Text("Waits for offer {offer_id} to be cleared from the PLC", offer_id=plc.offer_id)
        if plc.done_id not in (0, tx.retained.settled.get(channel), *tx.steps):
            return Text("Waits for the outcome of step {done_id}", done_id=plc.done_id)
    for name, silo in image.silos.items():
        if silo.unexplained or (silo.settling and name in step.stock):
            return Text("Waits for the signals of {name} to settle", name=name)
    if wait := start_of(tx, step, tx.now_min).why:
        return Text("It {wait}", wait=wait)
    # A silo that is not available stays in the projected stock while it has a stop.
    if locked := [name for name in step.stock if not image.silos[name].available]:
        return Text("{locked} is not available in the PLC", locked=locked[0])
    if not image.channels[step.channel].ready:
        return Text("{channel} is not ready", channel=channel_name(step.channel))
    if isinstance(step.work, BlendWork) and step.work.order.release_min > tx.now_min:
        return Text(
            "Its order is not released before {time}", time=wording.when(tx, step.work.order.release_min)
        )
    return None
