"""What is abnormal. A root cause gives one condition, and hides those that follow from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from edge.control import wording
from edge.control.alarms.alarm import Condition, Priority
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import NOT_READ, ProcessImage
from edge.control.inputs.signals import LinkState
from edge.control.records import Hold, OrderStatus, Phase, channel_name
from edge.control.scheduling.dispatch import MAX_ID, next_id
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.timeline import GRACE_MIN, Timeline, Waits
from edge.control.transaction import Transaction, describe

HIGH, MEDIUM, LOW = Priority.HIGH, Priority.MEDIUM, Priority.LOW

SEEN_IN_THE_IMAGE = (
    "signals",
    "remote",
    "silo",
    "assay",
    "overdue",
    "ready",
    "unstarted",
    "ids",
    "rival",
    "write",
)
"""The kinds that can be judged only while the PLC is alive."""
ON_DELAY_S = {"remote": 2.0, "unstarted": 10.0, "link": 1.0}
"""How long a condition of each kind must last to be an alarm."""
MANY_SILOS = 3

_HELD = {
    Hold.FAULTY: (HIGH, "ended faulty", "On the Orders screen, complete, remake, accept or cancel it."),
    Hold.UNKNOWN: (
        HIGH,
        "has an unknown outcome",
        "Look at the batch, then resolve it on the Orders screen.",
    ),
    Hold.REFUSED: (
        MEDIUM,
        "was refused by the PLC",
        "Repair the cause, then resume it on the Orders screen.",
    ),
}
_PLC_REMEDIES = {
    "missing": "Look at the load on the PLC and the network: its answers are incomplete or torn.",
    "quality": "Run furnace-edge check, which names each signal that is wrong and its remedy.",
    "version": "The data blocks have changed. Load those of furnace-edge tags export, or fix the tag map.",
}


def link_conditions(tx: Transaction, links: Sequence[LinkState], monitor: PlcMonitor) -> Iterator[Condition]:
    for link in links:
        if link.fault:
            yield Condition(
                f"link:{link.name}",
                HIGH,
                f"Connection {link.name} is out of service",
                link.fault,
                link.remedy,
            )
        if link.warning:
            title = f"Connection {link.name} needs attention"
            yield Condition(f"warning:{link.name}", LOW, title, link.warning, "Tell the automation engineer.")
    if not monitor.silent(tx.settings, tx.tick):
        return
    if monitor.fault is None:
        cause = f"Its heartbeat has stood still for {tx.settings.stale_s:g} s, so no value is trusted."
        remedy = "See that the CPU is in RUN. If it is, and the link is slow, raise stale_s in the site file."
        yield Condition("plc", HIGH, "The PLC's program is not running", cause, remedy)
    elif monitor.fault.kind != "missing" or all(link.up for link in links):
        title = "The PLC's data cannot be trusted"
        yield Condition("plc", HIGH, title, f"{monitor.fault.text}.", _PLC_REMEDIES[monitor.fault.kind])


def journal_condition(fault: str) -> Condition:
    remedy = (
        "Free disk space or make the state folder writable, and work resumes by itself. If the file is"
        " damaged, move it and its -wal file aside, and put the latest backup in its place."
    )
    return Condition(
        "journal", HIGH, "The journal cannot be written", f"{fault}. Nothing is released.", remedy
    )


def write_conditions(write_fault: str, second_writer: bool) -> Iterator[Condition]:
    if second_writer:
        cause = (
            "Edge.Heartbeat shows numbers that this controller did not write. Nothing is offered or released."
        )
        yield Condition("rival", HIGH, "A second controller writes to the PLC", cause, "Stop one of the two.")
    elif write_fault:
        remedy = "Run furnace-edge check, and see that the controller may write the Edge block."
        yield Condition("write", HIGH, "Writes to the PLC fail", write_fault, remedy)


def plant_conditions(
    tx: Transaction, image: ProcessImage, waits: Waits, wire_fault: bool
) -> Iterator[Condition]:
    plant, shadow = tx.settings.plant, tx.settings.mode == "shadow"
    if image.faults:
        title, remedy = "The handshake's signals cannot be trusted", _PLC_REMEDIES["quality"]
        yield Condition("signals", HIGH, title, f"{image.faults[0]}. Nothing is offered or released.", remedy)
    elif not (image.remote or shadow or wire_fault):
        cause = "The PLC starts no step. It clears Remote when it restarts or misses the controller for 10 s."
        yield Condition(
            "remote", MEDIUM, "Remote is off", cause, "Set Remote on the plant's HMI when it is safe."
        )
    if not image.faults and next_id(tx, image) > MAX_ID:
        remedy = "Reset the ids in the PLC, and start with a new journal."
        yield Condition("ids", HIGH, "No offer id is left", f"An id has reached {MAX_ID}.", remedy)
    yield from _silo_conditions(tx, image)
    for name in sorted(Timeline(tx, waits).overdue_assays - tx.retained.out_of_use.keys()):
        cause = f"It has not been assayed since {wording.when(tx, waits.assays[name])}, so nothing is drawn."
        yield Condition(f"assay:{name}", LOW, f"The assay of {name} is overdue", cause, "Ask the laboratory.")
    for step in tx.steps.values():
        name, since = channel_name(step.channel), waits.channels.get(step.channel, tx.now_min)
        if step.started_min is not None and tx.now_min - step.started_min > 1.25 * step.minutes + GRACE_MIN:
            cause = f"{describe(step)} should have taken {wording.span(step.minutes)}."
            remedy = "Look for a jammed feeder or a stalled tripper."
            yield Condition(
                f"overdue:{name}", MEDIUM, f"{name} has not finished step {step.id}", cause, remedy
            )
        elif step.phase in (Phase.RELEASED, Phase.RECALLED) and not wire_fault:
            cause, remedy = f"{describe(step)} was released.", "Look at Ready and the interlocks in the PLC."
            yield Condition(
                f"unstarted:{name}", MEDIUM, f"{name} has not started step {step.id}", cause, remedy
            )
        elif tx.now_min - since > plant.changeover_min + GRACE_MIN:
            cause, remedy = f"Offer {step.id} waits for it.", "See that it is free to run and has room."
            yield Condition(f"ready:{name}", LOW, f"{name} is not ready", cause, remedy)


def _silo_conditions(tx: Transaction, image: ProcessImage) -> Iterator[Condition]:
    bad = [
        silo
        for name, silo in image.silos.items()
        if silo.fault and name not in tx.retained.out_of_use
        # A signal that was not read is its link's fault, and that has an alarm of its own.
        if not silo.fault.endswith(NOT_READ)
    ]
    if len(bad) >= MANY_SILOS:
        cause = f"{', '.join(silo.name for silo in bad)} are left out. For one, {bad[0].fault}."
        remedy = "Look for what they share: an input card, a data block or the laboratory's server."
        yield Condition("silo", HIGH, f"{len(bad)} silos cannot be trusted", cause, remedy)
        return
    for silo in bad:
        cause, remedy = (
            f"{silo.fault}. The silo is left out.",
            "Have the instrument checked, or take it out of use.",
        )
        yield Condition(f"silo:{silo.name}", MEDIUM, f"{silo.name} cannot be trusted", cause, remedy)


def order_conditions(tx: Transaction, progress: PlanProgress) -> Iterator[Condition]:
    if doubt := tx.retained.doubt:
        cause = f"{doubt}. Open orders may have been made already, so nothing is offered."
        remedy = "On the Orders screen, cancel each order that has been made, then confirm the order book."
        yield Condition("doubt", HIGH, "The order book must be checked", cause, remedy)
    for name, entry in tx.entries.items():
        if entry.status is OrderStatus.HELD and entry.hold in _HELD:
            priority, what, remedy = _HELD[entry.hold]
            yield Condition(f"order:{name}", priority, f"{name} {what}", f"{entry.note}.", remedy)
    # These last one scan, and then stay listed until they are acknowledged.
    for step in tx.ended():
        held = step.order_id in tx.entries and tx.entries[step.order_id].status is OrderStatus.HELD
        if step.phase in (Phase.DONE, Phase.LOST) and step.note and not held:
            name, remedy = (
                channel_name(step.channel),
                "Look for the cause. The plan goes on from measured stock.",
            )
            cause = f"{describe(step)}: {step.note}."
            yield Condition(
                f"step:{name}", MEDIUM, f"{name} did not run step {step.id} as set", cause, remedy
            )
    if progress.solver_fault:
        remedy = "It is tried again by itself. If this lasts, send the log to the automation engineer."
        yield Condition("planner", MEDIUM, "The planner has failed", progress.solver_fault, remedy)


def plan_conditions(tx: Transaction, progress: PlanProgress) -> Iterator[Condition]:
    reasons = {u.order: u.reason for u in progress.planned.plan.unplanned} if progress.planned else {}
    reasons |= {name: failure.why for name, failure in progress.no_recipe.items() if failure.count > 2}
    entries = tx.entries
    unplanned = [name for name in reasons if name in entries and entries[name].status is OrderStatus.OPEN]
    if unplanned:
        first = unplanned[0]
        title = f"{len(unplanned)} orders cannot be made" if len(unplanned) > 1 else f"{first} cannot be made"
        remedy = "The Plan screen gives each reason. Change the order, or put a silo back in use."
        yield Condition("unplanned", LOW, title, f"{first}: {reasons[first]}.", remedy)
