"""One scan's decision: a pure function of the state, the readings, the commands and the time."""

from __future__ import annotations

from dataclasses import replace

from edge.control.alarms import connection, date, instruments, laboratory, orders, plant
from edge.control.alarms.annunciator import Annunciator
from edge.control.alarms.standstill import standstill_condition
from edge.control.commands import approval, site_limits, uploads
from edge.control.commands.actions import Reply
from edge.control.commands.handler import CommandHandler, answer
from edge.control.commands.overrules import Overrule
from edge.control.estimation import bookings, corrections, estimator, inventory, moisture
from edge.control.handshake import outcome, release, site_change, tracking, writes
from edge.control.handshake.writes import Write
from edge.control.inputs.heartbeat import beat
from edge.control.inputs.plc_monitor import observe
from edge.control.inputs.process_image import ProcessImage, read_image
from edge.control.overrule.handler import OverruleHandler
from edge.control.scheduling import answers, replacement, scheduler
from edge.control.scheduling.proposal import propose
from edge.control.scheduling.review import review
from edge.control.scheduling.timeline import note_waits
from edge.control.settings import Settings
from edge.control.state import Decision, Inputs, State
from edge.control.transaction import Transaction


def decide(settings: Settings, before: State, inputs: Inputs) -> Decision:
    state = _read_inputs(settings, before, inputs)
    if inputs.journal_fault and not state.reconciled_with_site:  # Opening the journal reads it all again.
        state = replace(state, book=site_change.described_part(settings.plant, state.book))
    tx = Transaction(settings, state.book, state.now_min, inputs.now_s, inputs.tick)
    alarms = Annunciator(tx, state.alarms, state.abnormal_since)
    # The PLC comes before the commands, so that no command treats a step that has started as waiting.
    state = _track_handshake(tx, state, inputs)
    replies = _handle_commands(tx, state, inputs, alarms)
    state = _estimate(tx, state, inputs)
    state, solver_hung = _take_answers(tx, state, inputs)
    state, later_replies = _overrule(tx, state, inputs)
    state, to_write = _release_and_schedule(tx, state, inputs)
    _journal_reasons(tx, before, state)
    state, heartbeat = _beat(tx, state, inputs)
    state = _raise_alarms(tx, state, inputs, alarms)

    pending = state.progress.pending_job
    job = pending.job if pending is not None and pending is not before.progress.pending_job else None
    rescan = release.is_imminent(tx, state.monitor, state.writers)
    state = replace(state, book=tx.book())
    in_order = tuple(reply for _, reply in sorted((replies | later_replies).items()))
    return Decision(state, tx.changes(), in_order, tuple(to_write), heartbeat, job, solver_hung, rescan)


def _read_inputs(settings: Settings, state: State, inputs: Inputs) -> State:
    image = read_image(settings, inputs.readings, state.book.retained.last_id)
    monitor = observe(settings, state.monitor, image, inputs.tick, inputs.now_s)
    return replace(state, monitor=monitor, now_min=(inputs.now_s + monitor.clock.offset_s) / 60)


def _track_handshake(tx: Transaction, state: State, inputs: Inputs) -> State:
    image = state.monitor.image
    if image is not None:
        state = replace(state, writers=writes.confirm(tx, image, state.writers))
    if inputs.journal_fault:
        return state
    if not state.reconciled_with_site:
        site_change.reconcile_with_site(tx)
        site_limits.review_book(tx)
        approval.end_if_restored(tx)
        state = replace(state, reconciled_with_site=True)
    if image is None:
        return state
    return replace(
        state, unanswered=tracking.track(tx, state.monitor, image, state.writers, state.unanswered)
    )


def _handle_commands(tx: Transaction, state: State, inputs: Inputs, alarms: Annunciator) -> dict[int, Reply]:
    """The replies, by the commands' places."""

    def proposal() -> approval.Proposal | None:
        return propose(tx, state.progress)

    handler = CommandHandler(tx, state.monitor, proposal, alarms, inputs.closed, inputs.stored)
    replies = {
        n: answer(tx, inputs.journal_fault, handler.carry_out, command.user, command.action)
        for n, command in enumerate(inputs.commands)
        if not isinstance(command.action, Overrule)
    }
    uploads.follow_orders(tx)
    return replies


def _estimate(tx: Transaction, state: State, inputs: Inputs) -> State:
    """Everything after this stage sees `state.image` in place of the raw one."""
    image = state.monitor.image
    if inputs.journal_fault:
        return replace(state, image=image, recent_levels=state.recent_levels.after_a_gap())
    inventory.count_steps(tx, state.recent_levels)
    bookings.update(tx)
    moisture.count_fills(tx)
    if image is None or _is_renumbered(tx):
        read, recent_levels = None, state.recent_levels.after_a_gap()
    else:
        read, recent_levels = inventory.reconcile(tx, state.monitor, image, state.recent_levels)
        state = replace(
            state, recent_moisture=moisture.read(tx, read, state.recent_moisture, state.monitor.fresh)
        )
    corrections.update(tx, read)
    moisture.take_samples(tx)
    filters, estimated = estimator.estimate(tx, state.estimator, state.monitor, read, inputs.stored)
    if read is not None:
        inventory.accept_changes(tx, read)
    if image := estimated or image:
        image = moisture.with_moisture(tx, image)
    waits = note_waits(state.waits, tx, image) if image else state.waits
    return replace(state, image=image, recent_levels=recent_levels, estimator=filters, waits=waits)


def _take_answers(tx: Transaction, state: State, inputs: Inputs) -> tuple[State, bool]:
    if inputs.journal_fault:
        return state, False
    progress, solver_hung = answers.take_answers(tx, state.progress, inputs.answers)
    return replace(state, progress=progress), solver_hung


def _overrule(tx: Transaction, state: State, inputs: Inputs) -> tuple[State, dict[int, Reply]]:
    image = None if state.monitor.incomplete else state.image
    may_offer = image is not None and _is_writing(tx, state) and _may_offer(tx, image)
    handler = OverruleHandler(tx, image, state.waits, state.progress, may_offer)
    replies = {
        n: answer(tx, inputs.journal_fault, handler.carry_out, command.user, command.action)
        for n, command in enumerate(inputs.commands)
        if isinstance(command.action, Overrule)
    }
    if not inputs.journal_fault:
        handler.offer_next_order(state.monitor.fresh)
    return state if handler.progress is state.progress else replace(state, progress=handler.progress), replies


def _release_and_schedule(tx: Transaction, state: State, inputs: Inputs) -> tuple[State, list[Write]]:
    image = state.image
    if inputs.journal_fault:
        return state, list(writes.recalls(tx, image)) if image and tx.settings.mode != "shadow" else []
    approval.update(tx)
    monitor, writing = state.monitor, _is_writing(tx, state)
    if image is None:
        stopped = monitor.fault is None and monitor.silent(tx.settings, tx.tick)
        return state, list(writes.recalls_from_a_stopped_plc(tx)) if stopped and writing else []
    released = []
    if not monitor.incomplete:
        outcome.expire_fill_blocks(tx)
        state = replace(state, progress=replacement.reconsider(tx, state.progress, image, state.waits))
        projected = review(tx, image, state.waits, release.starting(tx, monitor, image, state.writers))
        progress, waiting = scheduler.back_off_after_failures(tx, state.progress), state.waiting
        if writing:
            approval.apply(tx)
            released = release.release(tx, monitor, image, state.writers)
            approval.spend(tx)
        if monitor.fresh:
            may_offer = writing and _may_offer(tx, image)
            progress, waiting = scheduler.schedule(tx, progress, image, projected, state.waits, may_offer)
        state = replace(state, progress=progress, waiting={**waiting, **release.blockers(tx, image)})
    if not writing:
        return state, []
    writers, to_write = writes.due(tx, image, state.writers, released)
    return replace(state, writers=writers), to_write


def _is_writing(tx: Transaction, state: State) -> bool:
    return tx.settings.mode != "shadow" and not state.own_heartbeat.second_writer(tx.tick)


def _journal_reasons(tx: Transaction, before: State, state: State) -> None:
    """Screens work out an offer's reason afresh. The journal has its first, and then the one last read."""
    for step in tx.new_offers():
        tx.amend(replace(step, why=state.why_next(step, state.times(tx))))
    for step in tx.newly_acknowledged():
        if before.reconciled_with_site:
            shown = before.times(Transaction(tx.settings, before.book, before.now_min, tx.now_s, tx.tick))
            tx.amend(replace(step, why=before.why_next(before.book.steps[step.id], shown)))


def _may_offer(tx: Transaction, image: ProcessImage) -> bool:
    foreign_ids = any(plc.newest_id > tx.retained.last_id for plc in image.channels.values())
    ids_unknown = foreign_ids or tx.retained.from_backup
    return not (image.faults or ids_unknown or tx.retained.book_doubt or _is_renumbered(tx))


def _is_renumbered(tx: Transaction) -> bool:
    return bool(site_change.renumbering(tx.retained, tx.settings.plant))


def _beat(tx: Transaction, state: State, inputs: Inputs) -> tuple[State, int | None]:
    """The controller's own heartbeat, if one is due."""
    image, shown, was_allowed = state.image, state.monitor.shown, state.own_heartbeat.allowed
    allowed = shown is not None and not _may_hold_an_old_release(tx, shown)
    state = replace(state, own_heartbeat=replace(state.own_heartbeat, allowed=allowed))
    if image is None or tx.settings.mode == "shadow" or not (allowed and was_allowed):
        return state, None
    modulus = min((link.heartbeat_modulus for link in inputs.links), default=2**31)
    own_heartbeat, count = beat(state.own_heartbeat, image.edge_heartbeat, modulus, tx.tick)
    return replace(state, own_heartbeat=own_heartbeat), count


def _may_hold_an_old_release(tx: Transaction, image: ProcessImage) -> bool:
    """It may have run before a reset. With no heartbeat the watchdog keeps Remote off until the recall."""
    unread = len(image.channels) <= tx.settings.plant.lines
    return not image.remote and (unread or any(plc.may_start for plc in image.channels.values()))


def _raise_alarms(tx: Transaction, state: State, inputs: Inputs, alarms: Annunciator) -> State:
    image, waits = state.monitor.shown, state.waits
    found = [*inputs.conditions, *connection.link_conditions(tx, inputs.links, state.monitor)]
    if inputs.journal_fault:
        found.append(orders.journal_condition(inputs.journal_fault))
    silos = list(plant.check_conditions(tx))
    if image is not None:
        write_fault = inputs.write_fault or state.writers.fault(tx.tick)
        wire = list(connection.write_conditions(write_fault, state.own_heartbeat.second_writer(tx.tick)))
        found += [*wire, *connection.signal_conditions(tx, state.monitor, bool(wire))]
        found += plant.channel_conditions(tx, image, waits, bool(wire))
        silos += plant.silo_conditions(tx, image, waits)
        found += instruments.moisture_conditions(tx, image)
    found += [*orders.book_conditions(tx), *orders.order_conditions(tx, state.progress)]
    if not inputs.journal_fault:
        laboratory.forget_acknowledged(tx, alarms.alarms)
        date.remember_last_start(tx)
    found += laboratory.laboratory_conditions(tx)
    found += instruments.instrument_conditions(tx, state.estimator.gauges, alarms.active)
    unplanned = orders.unplanned_orders(tx, state.progress)
    found += orders.with_unplanned(tx, silos, unplanned if all(link.up for link in inputs.links) else {})
    raised = alarms.active | {condition.key for condition in found if not condition.delay_s}
    if standstill := standstill_condition(tx, image, state.progress, waits, state.waiting, unplanned, raised):
        found.append(standstill)
    alarms.update(found, plc_alive=image is not None)
    return replace(state, alarms=alarms.alarms, abnormal_since=alarms.abnormal_since)
