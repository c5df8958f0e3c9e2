"""One scan's decision: a pure function of the state, the readings, the commands and the time."""

from __future__ import annotations

from dataclasses import replace

from edge.control.alarms import conditions
from edge.control.alarms.annunciator import Annunciator
from edge.control.commands import approval
from edge.control.commands.actions import Reply
from edge.control.commands.handler import CommandHandler
from edge.control.handshake import outcome, release, site_change, tracking, writes
from edge.control.handshake.writes import Write
from edge.control.inputs.heartbeat import beat
from edge.control.inputs.plc_monitor import observe
from edge.control.inputs.process_image import read_image
from edge.control.records import Phase
from edge.control.scheduling import replan, scheduler
from edge.control.scheduling.proposal import propose
from edge.control.scheduling.review import review
from edge.control.scheduling.timeline import note_waits
from edge.control.settings import Settings
from edge.control.state import Decision, Inputs, State
from edge.control.transaction import Transaction


def decide(settings: Settings, before: State, inputs: Inputs) -> Decision:
    state, heartbeat = _read_inputs(settings, before, inputs)
    tx = Transaction(settings, state.book, state.now_min, inputs.now_s, inputs.tick)
    alarms = Annunciator(tx, state.alarms, state.abnormal_since)
    # The PLC comes before the commands, so that no command treats a step that has started as waiting.
    state = _track_handshake(tx, state, inputs)
    replies = _handle_commands(tx, state, inputs, alarms)
    state, solver_hung = _take_answers(tx, state, inputs)
    state, to_write = _release_and_schedule(tx, state, inputs)
    state = _raise_alarms(tx, state, inputs, alarms)

    pending = state.progress.pending_job
    job = pending.job if pending is not None and pending is not before.progress.pending_job else None
    state = replace(state, book=tx.book())
    return Decision(state, tx.changes(), replies, tuple(to_write), heartbeat, job, solver_hung)


def _read_inputs(settings: Settings, state: State, inputs: Inputs) -> tuple[State, int | None]:
    """Also gives the controller's own heartbeat, if one is due."""
    image = read_image(settings, inputs.readings)
    monitor = observe(settings, state.monitor, image, inputs.tick, inputs.now_s)
    state = replace(state, monitor=monitor, now_min=inputs.now_s / 60 + monitor.clock_offset_min)
    if monitor.image is None or settings.mode == "shadow":
        return state, None
    own_heartbeat, count = beat(state.own_heartbeat, monitor.image.edge_heartbeat, inputs.tick)
    return replace(state, own_heartbeat=own_heartbeat), count


def _track_handshake(tx: Transaction, state: State, inputs: Inputs) -> State:
    image = state.monitor.image
    if image is not None:
        state = replace(state, waits=note_waits(state.waits, tx, image))
    if inputs.journal_fault:
        return state
    if not state.reconciled_with_site:
        site_change.reconcile_with_site(tx)
        state = replace(state, reconciled_with_site=True)
    if image is not None:
        tracking.track(tx, state.monitor, image)
    return state


def _handle_commands(tx: Transaction, state: State, inputs: Inputs, alarms: Annunciator) -> tuple[Reply, ...]:
    def proposal() -> approval.Proposal | None:
        return propose(tx.settings, tx.book(), state.progress, tx.now_min)

    handler = CommandHandler(tx, state.monitor, proposal, alarms, inputs.closed, inputs.journal_fault)
    return tuple(handler.handle(command) for command in inputs.commands)


def _take_answers(tx: Transaction, state: State, inputs: Inputs) -> tuple[State, bool]:
    if inputs.journal_fault:
        return state, False
    progress, solver_hung = replan.take_answers(tx, state.progress, inputs.answers)
    return replace(state, progress=progress), solver_hung


def _release_and_schedule(tx: Transaction, state: State, inputs: Inputs) -> tuple[State, list[Write]]:
    monitor, image, shadow = state.monitor, state.monitor.image, tx.settings.mode == "shadow"
    if image is not None and inputs.journal_fault and not shadow:
        return state, list(writes.recalls(image))
    if image is None or inputs.journal_fault or monitor.incomplete:
        return state, []
    writing = not shadow and not state.own_heartbeat.second_writer(tx.tick)
    outcome.expire_fill_blocks(tx)
    projected = review(tx, image, state.waits)
    progress, waiting = scheduler.back_off_after_failures(tx, state.progress), state.waiting
    released = []
    if writing:
        approval.apply(tx)
        waited = {step.id for step in tx.steps.values() if step.phase is Phase.ACKNOWLEDGED}
        released = release.release(tx, monitor, image)
        for step in released:
            if step.id in waited:
                approval.spend(tx, step)
    if monitor.fresh:
        may_offer = writing and not image.faults and not tx.retained.doubt
        progress, waiting = scheduler.schedule(tx, progress, image, projected, state.waits, may_offer)
    state = replace(state, progress=progress, waiting={**waiting, **release.blockers(tx, image)})
    return state, writes.due(tx, image, released) if writing else []


def _raise_alarms(tx: Transaction, state: State, inputs: Inputs, alarms: Annunciator) -> State:
    image = state.monitor.shown
    found = [*inputs.conditions, *conditions.link_conditions(tx, inputs.links, state.monitor)]
    if inputs.journal_fault:
        found.append(conditions.journal_condition(inputs.journal_fault))
    if image is not None:
        second_writer = state.own_heartbeat.second_writer(inputs.tick)
        wire = list(conditions.write_conditions(inputs.write_fault, second_writer))
        found += [*wire, *conditions.plant_conditions(tx, image, state.waits, bool(wire))]
    found += conditions.order_conditions(tx, state.progress)
    if all(link.up for link in inputs.links) and not any(condition.key == "silo" for condition in found):
        found += conditions.plan_conditions(tx, state.progress)
    alarms.update(found, plc_alive=image is not None)
    return replace(state, alarms=alarms.alarms, abnormal_since=alarms.abnormal_since)
