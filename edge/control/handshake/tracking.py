"""Updating the steps from the ids that the PLC shows."""

from __future__ import annotations

from edge.control.handshake import outcome, results, table
from edge.control.handshake.payload import payload
from edge.control.handshake.table import Trigger, move, withdraw
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ChannelImage, ProcessImage
from edge.control.records import TRIPPER, Ack, Step, channel_name
from edge.control.transaction import Transaction

PLANT_HMI = "plant HMI"
ID_LEAP = 1000
"""A withdrawn offer leaves no trace in the PLC, so a lost journal may have used ids past any seen there."""


def track(tx: Transaction, monitor: PlcMonitor, image: ProcessImage) -> None:
    if tx.settings.mode != "shadow":
        _skip_foreign_ids(tx, image)
    for channel, plc in image.channels.items():
        for step in [step for step in tx.steps.values() if step.channel == channel]:
            _track_step(tx, step, plc, monitor.steady_beats[channel])
        if (offer := tx.offer_on(channel)) is not None:
            _read_plant_hmi(tx, offer, plc)
        if tx.settings.mode != "shadow":
            _notice_unknown_steps(tx, channel, plc, monitor.steady_beats[channel])


def acknowledge(tx: Transaction, step: Step, user: str, approval: int | None = None) -> Step:
    text = "acknowledged" if approval is None else f"covered by approval {approval} of the shift's plan"
    return move(tx, step, Trigger.ACKNOWLEDGE, text, user, ack=Ack(user, tx.now_min, tx.now_s, approval))


def _track_step(tx: Transaction, step: Step, plc: ChannelImage, steady_beats: int) -> None:
    match trigger := table.detect(step, payload(tx.settings.plant, step), plc, steady_beats):
        case Trigger.STARTED:
            move(tx, step, trigger, "started", started_min=tx.now_min, note="")
        case Trigger.FINISHED:
            outcome.finish(tx, step, plc)
        case Trigger.FORGOTTEN:
            outcome.lose(tx, step, "the PLC has lost track of it, so what was moved is not known")
        case Trigger.NEVER_STARTED:
            move(tx, step, trigger, "withdrawn; the PLC never started it")
        case Trigger.RELEASED_ELSEWHERE:
            why = "the PLC holds a release that is not in the journal"
            move(tx, step, trigger, f"taken back, as {why}", after_id=plc.started_id, note=why)
        case Trigger.UNFIT:
            withdraw(tx, step, "the PLC does not hold it as it was offered")


def _read_plant_hmi(tx: Transaction, offer: Step, plc: ChannelImage) -> None:
    """The plant's own HMI. Of an acknowledgement and a rejection together, the rejection counts."""
    if plc.reject_id == offer.id:
        outcome.reject(tx, offer, "no reason given", PLANT_HMI)
    elif plc.ack_id == offer.id:
        acknowledge(tx, offer, PLANT_HMI)


def _skip_foreign_ids(tx: Transaction, image: ProcessImage) -> None:
    """Notice ids that the journal never gave out. An answer to one of them must never fit a new offer."""
    last_id = tx.retained.last_id
    for channel, plc in image.channels.items():
        released = max(plc.started_id, plc.done_id, plc.release_id)
        if released > last_id:
            name = channel_name(channel)
            _require_book_check(tx, f"{name} has step {released} in the PLC, which is not in this journal")
        if (newest := max(released, plc.offer_id)) > last_id:
            tx.retain(last_id=max(tx.retained.last_id, newest + ID_LEAP))


def _notice_unknown_steps(tx: Transaction, channel: int, plc: ChannelImage, steady_beats: int) -> None:
    """Notice steps that the PLC has run and the journal does not know: any open order may be among them."""
    name, retained = channel_name(channel), tx.retained
    known = (0, retained.settled.get(channel), *tx.steps)
    if plc.done_id not in known and plc.idle and steady_beats >= table.BEATS_FOR_AN_OUTCOME:
        tx.retain(settled={**retained.settled, channel: plc.done_id})
        silos = ["the silo"] if channel == TRIPPER else [silo.name for silo in tx.settings.plant.silos]
        masses = (
            ", ".join(f"{silo} {kg} kg" for silo, kg in zip(silos, plc.kg, strict=True) if kg) or "nothing"
        )
        text = f"{name} has finished step {plc.done_id}, which this journal was not following"
        tx.log("unknown_step", f"{text}: {results.meaning(plc.result)}; {masses}", offer=plc.done_id)
        if channel != TRIPPER:
            _require_book_check(tx, text)


def _require_book_check(tx: Transaction, why: str) -> None:
    if not tx.retained.doubt:
        tx.retain(doubt=why)
        tx.log("doubt", why)
