"""What is abnormal in the silos, the lines and the tripper."""

from __future__ import annotations

from collections.abc import Iterator

from edge.control import wording
from edge.control.alarms.alarm import HIGH, LOW, MEDIUM, Condition
from edge.control.estimation.inventory import runs_unknown_step
from edge.control.inputs.process_image import NOT_READ, ProcessImage
from edge.control.records import CheckCause, Hold, Phase, channel_name
from edge.control.scheduling.timeline import GRACE_MIN, Timeline, Waits
from edge.control.transaction import Transaction, describe

MANY_SILOS = 3
_START_S = 7.0

_ABANDON = "If it is not running, press Not running on the overview."
_CHECK_REMEDIES = {
    CheckCause.MIXED: "Empty it, or have it assayed as it is. Then press the silo and put it back in use.",
    CheckCause.FEEDER: "Clear the feeder and the silo's outlet. Then press the silo and put it back in use.",
}


def channel_conditions(
    tx: Transaction, image: ProcessImage, waits: Waits, writes_fail: bool
) -> Iterator[Condition]:
    settings = tx.settings
    settled_s = 1.0 + 3 * settings.settle_s  # By then the ids would have explained it.
    for step in tx.steps.values():
        name, since = channel_name(step.channel), waits.channels.get(step.channel, tx.now_min)
        if (
            step.started_min is not None
            and step.channel in image.channels  # Else its end cannot be seen, and that has its own alarm.
            and abs(tx.now_min - step.started_min) > 1.25 * step.minutes + GRACE_MIN
        ):
            title, cause = (
                f"{name} has not finished step {step.id}",
                f"{describe(step)} should have taken {wording.span(step.minutes)}.",
            )
            remedy = f"Look for a jammed feeder or a stalled tripper. {_ABANDON}"
            yield Condition(f"overdue:{name}", MEDIUM, title, cause, remedy, delay_s=settled_s)
        elif step.phase in (Phase.RELEASED, Phase.RECALLED) and not (writes_fail or image.faults):
            title, cause = f"{name} has not started step {step.id}", f"{describe(step)} was released."
            remedy = f"Look at Ready and the interlocks in the PLC. {_ABANDON}"
            yield Condition(f"unstarted:{name}", MEDIUM, title, cause, remedy, delay_s=_START_S + settled_s)
        elif tx.now_min - since > settings.plant.changeover_min + GRACE_MIN:
            cause, remedy = f"Offer {step.id} waits for it.", "See that it is free to run and has room."
            yield Condition(f"ready:{name}", LOW, f"{name} is not ready", cause, remedy)
    if tx.retained.doubt or settings.mode == "shadow":
        return
    for channel, plc in image.channels.items():
        if runs_unknown_step(tx, channel, plc):
            name = channel_name(channel)
            title = f"{name} shows step {plc.started_id}, which the controller is not following"
            cause, remedy = "Nothing is released until that step ends.", f"Look at the plant. {_ABANDON}"
            yield Condition(f"foreign:{name}", MEDIUM, title, cause, remedy, delay_s=settled_s)


def silo_conditions(tx: Transaction, image: ProcessImage, waits: Waits) -> Iterator[Condition]:
    unused = tx.retained.unused_silos
    # A signal that was not read is its link's fault, and that has an alarm of its own.
    bad = [
        s for s in image.silos.values() if s.fault and not s.fault.endswith(NOT_READ) and s.name not in unused
    ]
    if len(bad) >= MANY_SILOS:
        cause = f"{', '.join(silo.name for silo in bad)} are left out. For one, {bad[0].fault}."
        remedy = "Look for what they share: an input card, a data block or the laboratory's server."
        yield Condition("silo", HIGH, f"{len(bad)} silos cannot be trusted", cause, remedy)
    else:
        for silo in bad:
            cause, remedy = (
                f"{silo.fault}. The silo is left out.",
                "Have the instrument checked, or take it out of use.",
            )
            yield Condition(f"silo:{silo.name}", MEDIUM, f"{silo.name} cannot be trusted", cause, remedy)
    late = sorted(Timeline(tx, waits).overdue_assays - unused.keys())
    if len(late) >= MANY_SILOS:
        cause = f"{', '.join(late)} have no assay, so nothing is drawn from them."
        yield Condition("assay", MEDIUM, f"{len(late)} assays are overdue", cause, "Ask the laboratory.")
    else:
        for name in late:
            cause = (
                f"It has not been assayed since {wording.when(tx, waits.assays[name])}, so nothing is drawn."
            )
            yield Condition(
                f"assay:{name}", LOW, f"The assay of {name} is overdue", cause, "Ask the laboratory."
            )


def check_conditions(tx: Transaction) -> Iterator[Condition]:
    """Silos that wait for a person. Stock that left is part of the alarm on the order book."""
    changed = {}
    for name, check in tx.retained.silo_checks.items():
        entry = tx.entries.get(check.order or "")
        if check.cause is CheckCause.CHANGED:
            changed[name] = check.text
        # While its order waits to be resolved, that alarm names the feeder.
        elif check.cause in _CHECK_REMEDIES and not (entry and entry.hold in (Hold.FAULTY, Hold.UNKNOWN)):
            cause = f"{check.text}. The silo is not used."
            yield Condition(
                f"check:{name}", MEDIUM, f"{name} must be checked", cause, _CHECK_REMEDIES[check.cause]
            )
    if changed and not tx.retained.book_doubt:
        names = " and ".join(changed) if len(changed) < MANY_SILOS else f"{len(changed)} silos"
        title = f"{names} changed with no step"
        cause = f"{'; '.join(list(changed.values())[:MANY_SILOS])}. Such a silo is not used."
        remedy = "Find out what was done and what it holds. Then press the silo and put it back in use."
        yield Condition("check", MEDIUM, title, cause, remedy)
