"""Updating the steps from the ids that the PLC shows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from edge.control.handshake import outcome, results, table
from edge.control.handshake.acknowledgement import read_plant_hmi
from edge.control.handshake.payload import payload
from edge.control.handshake.table import Trigger, move, withdraw
from edge.control.handshake.writes import Writers
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ChannelImage, ProcessImage
from edge.control.inputs.stability import ChannelStability
from edge.control.records.steps import TRIPPER, Instant, Step, channel_name
from edge.control.transaction import Transaction
from edge.plant.text import Text, in_context, joined

ID_LEAP = 1000
"""A withdrawn offer leaves no trace in the PLC, so a lost journal may have used ids past any seen there."""
_IDS_PER_S, _LEAPS_RECUR_S = 10, 1000

Unanswered = Mapping[int, Instant]
"""By offer id, when the plant's HMI was last seen not to have acknowledged it."""


def track(
    tx: Transaction, monitor: PlcMonitor, image: ProcessImage, writers: Writers, unanswered: Unanswered
) -> Unanswered:
    live, seen = tx.settings.mode != "shadow", {n: at for n, at in unanswered.items() if n in tx.steps}
    if live:
        _skip_foreign_ids(tx, monitor, image)
    for channel, plc in image.channels.items():
        stable = monitor.channels[channel]
        _notice_restart(tx, channel, plc, image.remote)
        for step in [step for step in tx.steps.values() if step.channel == channel]:
            values = payload(tx.settings.plant, step)
            trigger = table.detect(step, values, plc, stable, writers[channel].is_writing(step))
            _apply(tx, step, trigger, plc, image)
        if (offer := tx.offer_on(channel)) is not None:
            if plc.ack_id != offer.id and stable.answers.repeated:
                seen[offer.id] = tx.now
            if stable.answers.repeated:
                read_plant_hmi(tx, offer, plc, seen.get(offer.id, offer.offered))
        if live:
            _notice_unknown_steps(tx, channel, plc, stable)
    if live and tx.retained.from_backup:
        _go_on_from_a_backup(tx, monitor, image)
    return seen


def _notice_restart(tx: Transaction, channel: int, plc: ChannelImage, remote: bool) -> None:
    """A restart clears Remote. If it also resets StartedId and keeps a release, that step can run again.

    One image is enough, as the next may show the second start already.
    """
    step = tx.under_way_on(channel)
    if step and plc.offer_id == step.id and not (remote or plc.started_id or step.may_repeat):
        tx.amend(replace(step, may_repeat=True))


def _apply(
    tx: Transaction, step: Step, trigger: Trigger | None, plc: ChannelImage, image: ProcessImage
) -> None:
    match trigger:
        case Trigger.STARTED:
            move(tx, step, trigger, in_context("step", "started"), started_min=tx.now_min, note="")
        # What a fill has changed in its silo must show before the next offer counts on that silo.
        case Trigger.FINISHED if step.channel != TRIPPER or not any(
            image.silos[n].settling for n in step.stock
        ):
            outcome.finish(tx, step, plc, image)
        case Trigger.FORGOTTEN:
            outcome.lose(tx, step, Text("the PLC has lost track of it, so what was moved is not known"))
        case Trigger.NEVER_STARTED:
            move(tx, step, trigger, Text("withdrawn; the PLC never started it"))
        case Trigger.RELEASED_ELSEWHERE:
            why = Text("the PLC holds a release that is not in the journal")
            move(tx, step, trigger, Text("taken back, as {why}", why=why), after_id=plc.started_id, note=why)
        case Trigger.UNFIT:
            withdraw(tx, step, Text("the PLC does not hold it as it was offered"))


def _skip_foreign_ids(tx: Transaction, monitor: PlcMonitor, image: ProcessImage) -> None:
    """Notice ids that the journal never gave out. An answer to one of them must never fit a new offer."""
    last_id = tx.retained.last_id
    # An offer's values stay in the PLC when its id is cleared. A step's id, on any channel, says more.
    is_new = not (last_id or image.faults or any(plc.newest_id for plc in image.channels.values()))
    for channel, plc in image.channels.items():
        stable = monitor.channels[channel]
        foreign = plc.newest_id > last_id or (is_new and any(plc.payload))
        if not (foreign and stable.ids.repeated and stable.offer.repeated):
            continue
        if (released := max(plc.started_id, plc.done_id, plc.release_id)) > last_id:
            name = channel_name(channel)
            tx.require_book_check(
                Text(
                    "{name} has step {released} in the PLC, which is not in this journal",
                    name=name,
                    released=released,
                )
            )
        else:
            text = Text(
                "{channel} has an offer in the PLC that is not in this journal", channel=channel_name(channel)
            )
            tx.log("unknown_offer", text)
        tx.retain(last_id=max(tx.retained.last_id, plc.newest_id + _leap(tx)))


def _leap(tx: Transaction) -> int:
    """It follows the clock, so a journal that is lost twice in a row does not give out the same ids twice.

    The same ids do come again after `_LEAPS_RECUR_S`. Only a write that is held up for so long can fit one.
    """
    return ID_LEAP + int(_IDS_PER_S * (tx.now_s % _LEAPS_RECUR_S))


def _go_on_from_a_backup(tx: Transaction, monitor: PlcMonitor, image: ProcessImage) -> None:
    """Its offers may have been taken back since, and the write of a later one may still be on its way.

    This waits until the PLC's ids have shown which steps have run, as it would hide some of them.
    """
    if image.faults or not all(c.ids.repeated and c.offer.repeated for c in monitor.channels.values()):
        return
    for step in list(tx.steps.values()):
        withdraw(tx, step, Text("the journal has been restored from a backup"))
    tx.retain(last_id=tx.retained.last_id + _leap(tx), from_backup=False)
    tx.log("journal_restored", Text("The journal has been restored from a backup"))


def _notice_unknown_steps(tx: Transaction, channel: int, plc: ChannelImage, stable: ChannelStability) -> None:
    """Notice steps that the PLC has run and the journal does not know: any open order may be among them."""
    name, retained = channel_name(channel), tx.retained
    known = (0, retained.settled.get(channel), *tx.steps)
    if plc.done_id not in known and stable.ids.certain:
        tx.retain(settled={**retained.settled, channel: plc.done_id})
        silos = [Text("the silo")] if channel == TRIPPER else [silo.name for silo in tx.settings.plant.silos]
        masses = joined(
            ", ",
            (Text("{silo} {kg} kg", silo=silo, kg=kg) for silo, kg in zip(silos, plc.kg, strict=True) if kg),
        ) or Text("nothing")
        text = Text(
            "{name} has finished step {done_id}, which this journal was not following",
            name=name,
            done_id=plc.done_id,
        )
        tx.log(
            "unknown_step",
            Text(
                "{text}: {meaning}; {masses}", text=text, meaning=results.meaning(plc.result), masses=masses
            ),
            offer=plc.done_id,
        )
        if channel != TRIPPER:
            tx.require_book_check(text)
