"""What the end of a step means for its order or its silo."""

from __future__ import annotations

from dataclasses import replace

from edge.control.estimation import known_levels
from edge.control.handshake import batch, blend_report, results
from edge.control.handshake.table import Trigger, move
from edge.control.inputs.process_image import ChannelImage, ProcessImage
from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.control.records.retained import CheckCause, SiloCheck
from edge.control.records.steps import BlendWork, FillWork, Outcome, Step
from edge.control.transaction import Transaction
from edge.plant.grades import breaches
from edge.plant.text import Text, in_context, joined

MAX_REFUSALS = 3
FILL_RETRY_MIN = 30.0
SHORT_FILL = 0.1
"""A fill that lacks this share of its mass has failed, whatever its Result."""


def finish(tx: Transaction, step: Step, plc: ChannelImage, image: ProcessImage) -> None:
    tx.retain(settled={**tx.retained.settled, step.channel: step.id})
    if isinstance(step.work, BlendWork):
        _finish_blend(tx, step, step.work, plc, image)
    else:
        _finish_fill(tx, step, step.work, plc)


def lose(tx: Transaction, step: Step, why: str, user: str = "") -> None:
    move(tx, step, Trigger.FORGOTTEN, why, user, note=why)
    if isinstance(step.work, FillWork):
        _check_for_a_mix(tx, step, step.work, Text("an unknown mass"))
    else:
        entry = replace(tx.entries[step.work.order.id], line=step.channel)
        hold(tx, entry, Hold.UNKNOWN, Text("Offer {step}: {why}", step=step.id, why=why), user)
    known_levels.count_unknown_step(tx, step, {})


def reject(tx: Transaction, step: Step, reason: str, user: str, block_silo: bool = True) -> None:
    """A rejected step is not offered again: its order is held, or its silo waits for the next shift."""
    if move(tx, step, Trigger.REJECT, Text("rejected: {reason}", reason=reason), user, note=reason) is step:
        return
    if isinstance(step.work, BlendWork):
        hold(
            tx,
            tx.entries[step.work.order.id],
            Hold.REJECTED,
            Text("Rejected by {user}: {reason}", user=user, reason=reason),
            user,
        )
    elif block_silo:
        shift_end = tx.settings.calendar.shift_at(tx.now_min).end_min
        _block_fills(tx, step.work.silo, max(shift_end, tx.now_min + FILL_RETRY_MIN))


def hold(tx: Transaction, entry: OrderEntry, kind: Hold, note: str, user: str = "") -> None:
    """A batch that was being completed goes back to where it has an alarm, and can be remade or accepted."""
    if entry.dosed and kind in (Hold.OPERATOR, Hold.REJECTED):
        kind = Hold.FAULTY
    tx.revise(
        entry,
        "order_held",
        Text("Held. {note}", note=note),
        user,
        status=OrderStatus.HELD,
        hold=kind,
        note=note,
    )


def _finish_blend(
    tx: Transaction, step: Step, work: BlendWork, plc: ChannelImage, image: ProcessImage
) -> None:
    settings, entry = tx.settings, tx.entries[work.order.id]
    kg = blend_report.dosed_kg(settings, work, plc)
    tonnes, refused = sum(kg.values()) / 1000, not kg and results.is_refusal(plc.result)
    doubt = blend_report.reason_to_doubt(tx, work, plc.result, kg, image)
    if step.may_repeat:
        doubt = Text("the PLC may have restarted and run it twice")
    grades = None
    if kg and not doubt:
        dosed = batch.dosed_of(settings.plant, kg, step.stock)
        grades, entry = dosed.grades, replace(entry, dosed=batch.together(settings.plant, entry.dosed, dosed))
    faults = [results.meaning(plc.result)] if plc.result != results.SUCCESS else []
    stalled = blend_report.stalled_feeders(settings, work, plc.result, kg)
    if stalled:
        faults[0] = Text("{result} ({silos})", result=faults[0], silos=joined(", ", stalled))
    faults += [doubt] if doubt else _batch_faults(tx, entry, work) if grades else []
    note = joined("; ", faults)
    outcome = Outcome(plc.result, kg, grades)
    move(
        tx,
        step,
        Trigger.FINISHED,
        note or Text("dosed {tonnes:.3f} t", tonnes=tonnes),
        outcome=outcome,
        note=note,
    )
    for name in stalled:
        text = Text("The feeder of {name} stopped during blend {order}", name=name, order=work.order.id)
        tx.require_silo_check(name, SiloCheck(CheckCause.FEEDER, text, work.order.id))
    if doubt:
        known_levels.count_unknown_step(tx, step, kg)
        hold(
            tx,
            replace(entry, line=step.channel),
            Hold.UNKNOWN,
            Text("Offer {step}: {note}", step=step.id, note=note),
        )
    elif not faults:
        made, waived = in_context("order", "Made"), work.waiver.text if work.waiver else ""
        tx.revise(entry, "order_made", made, status=OrderStatus.MADE, note=waived, line=None)
    elif not refused:
        unfinished = plc.result != results.SUCCESS or _missing_t(entry) > _dose_tolerance_t(tx, entry)
        line = step.channel if unfinished else None
        hold(
            tx, replace(entry, line=line), Hold.FAULTY, Text("Offer {step}: {note}", step=step.id, note=note)
        )
    elif entry.refusals + 1 < MAX_REFUSALS:
        tx.put_entry(replace(entry, refusals=entry.refusals + 1))
    else:
        hold(
            tx,
            entry,
            Hold.REFUSED,
            Text(
                "The PLC refused it {max_refusals} times. Offer {step}: {note}",
                max_refusals=MAX_REFUSALS,
                step=step.id,
                note=note,
            ),
        )


def _missing_t(entry: OrderEntry) -> float:
    return entry.order.tonnes - (entry.dosed.tonnes if entry.dosed else 0.0)


def _dose_tolerance_t(tx: Transaction, entry: OrderEntry) -> float:
    return entry.order.tonnes * tx.settings.dose_tolerance_pct / 100


def _batch_faults(tx: Transaction, entry: OrderEntry, work: BlendWork) -> list[str]:
    order, dosed = entry.order, entry.dosed
    assert dosed is not None
    tolerance_pct = tx.settings.dose_tolerance_pct
    broken = work.waiver.breaches_beyond if work.waiver else breaches
    faults = [*broken(dosed.grades, order.spec), *batch.excesses(order, dosed, tolerance_pct)]
    if abs(_missing_t(entry)) > _dose_tolerance_t(tx, entry):
        faults.insert(
            0, Text("{dosed:.3f} t of {ordered:.3f} t was dosed", dosed=dosed.tonnes, ordered=order.tonnes)
        )
    else:
        faults += batch.shortfalls(order, dosed, tolerance_pct)
    return faults


def _finish_fill(tx: Transaction, step: Step, work: FillWork, plc: ChannelImage) -> None:
    (kg,) = plc.kg
    if abs(kg) <= tx.settings.totaliser_deadband_kg:  # Such a value need not have settled.
        kg = 0
    delivered = Text("{moved:.3f} t of {asked:.3f} t was delivered", moved=kg / 1000, asked=work.kg / 1000)
    missed = abs(kg - work.kg) > work.kg * tx.settings.dose_tolerance_pct / 100
    note = (
        Text("{meaning}; {delivered}", meaning=results.meaning(plc.result), delivered=delivered)
        if plc.result
        else delivered
        if missed
        else ""
    )
    outcome = Outcome(plc.result, {work.silo: kg} if kg else {})
    move(tx, step, Trigger.FINISHED, note or delivered, outcome=outcome, note=note)
    if kg and (plc.result != results.SUCCESS or kg < work.kg * (1 - SHORT_FILL)):
        _check_for_a_mix(tx, step, work, Text("only {tonnes:.1f} t", tonnes=kg / 1000))
    if plc.result != results.SUCCESS:
        _block_fills(tx, work.silo, tx.now_min + FILL_RETRY_MIN)


def _check_for_a_mix(tx: Transaction, step: Step, work: FillWork, amount: str) -> None:
    """The PLC now calls the silo by the new material, though most of it may still be the old one."""
    heel, known = step.stock[work.silo], tx.retained.levels.get(work.silo)
    # At the release the PLC may have shown no material, as after a reset, or a wrong one.
    old = known.material if known and heel.material == work.material else heel.material
    if old != work.material and heel.tonnes > tx.settings.level_tolerance_t:
        text = Text(
            "{silo} got {amount} of {new} on top of {heel:.1f} t of {old}",
            silo=work.silo,
            amount=amount,
            new=work.material,
            heel=heel.tonnes,
            old=old or Text("an unknown material"),
        )
        tx.require_silo_check(work.silo, SiloCheck(CheckCause.MIXED, text))


def _block_fills(tx: Transaction, silo: str, until_min: float) -> None:
    tx.retain(no_fill_until_min={**tx.retained.no_fill_until_min, silo: until_min})


def expire_fill_blocks(tx: Transaction) -> None:
    """A block that ends more than two days from now was set before plant time jumped back."""
    blocks = tx.retained.no_fill_until_min
    kept = {silo: until for silo, until in blocks.items() if 0 < until - tx.now_min <= 2 * 1440}
    if len(kept) < len(blocks):
        tx.retain(no_fill_until_min=kept)
