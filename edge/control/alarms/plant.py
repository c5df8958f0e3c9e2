"""What is abnormal in the silos, the lines and the tripper."""

from __future__ import annotations

from collections.abc import Iterator

from edge.control import wording
from edge.control.alarms.alarm import HIGH, LOW, MEDIUM, Condition
from edge.control.estimation.inventory import runs_unknown_step
from edge.control.inputs.process_image import NOT_READ, ProcessImage
from edge.control.records.orders import Hold
from edge.control.records.retained import CheckCause
from edge.control.records.steps import Phase, channel_name
from edge.control.scheduling.timeline import GRACE_MIN, Timeline, Waits
from edge.control.transaction import Transaction, describe
from edge.plant.text import Text, joined, listed, plural, sentences

MANY_SILOS = 3
_START_S = 7.0

_ABANDON = Text("If it is not running, press Not running on the overview.")
_CHECK_REMEDIES = {
    CheckCause.MIXED: Text(
        "Empty it, or have it assayed as it is. Then press the silo and put it back in use."
    ),
    CheckCause.FEEDER: Text(
        "Clear the feeder and the silo's outlet. Then press the silo and put it back in use."
    ),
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
                Text("{name} has not finished step {step}", name=name, step=step.id),
                Text(
                    "{step} should have taken {duration}.",
                    step=describe(step),
                    duration=wording.span(step.minutes),
                ),
            )
            remedy = sentences(Text("Look for a jammed feeder or a stalled tripper."), _ABANDON)
            yield Condition(f"overdue:{name}", MEDIUM, title, cause, remedy, delay_s=settled_s)
        elif step.phase in (Phase.RELEASED, Phase.RECALLED) and not (writes_fail or image.faults):
            title, cause = (
                Text("{name} has not started step {step}", name=name, step=step.id),
                Text("{step} was released.", step=describe(step)),
            )
            remedy = sentences(Text("Look at Ready and the interlocks in the PLC."), _ABANDON)
            yield Condition(f"unstarted:{name}", MEDIUM, title, cause, remedy, delay_s=_START_S + settled_s)
        elif tx.now_min - since > settings.plant.changeover_min + GRACE_MIN:
            cause, remedy = (
                Text("Offer {step} waits for it.", step=step.id),
                Text("See that it is free to run and has room."),
            )
            yield Condition(f"ready:{name}", LOW, Text("{name} is not ready", name=name), cause, remedy)
    if tx.retained.doubt or settings.mode == "shadow":
        return
    for channel, plc in image.channels.items():
        if runs_unknown_step(tx, channel, plc):
            name = channel_name(channel)
            title = Text(
                "{name} shows step {started_id}, which the controller is not following",
                name=name,
                started_id=plc.started_id,
            )
            cause, remedy = (
                Text("Nothing is released until that step ends."),
                sentences(Text("Look at the plant."), _ABANDON),
            )
            yield Condition(f"foreign:{name}", MEDIUM, title, cause, remedy, delay_s=settled_s)


def silo_conditions(tx: Transaction, image: ProcessImage, waits: Waits) -> Iterator[Condition]:
    unused = tx.retained.unused_silos
    # A signal that was not read is its link's fault, and that has an alarm of its own.
    bad = [
        s for s in image.silos.values() if s.fault and not s.fault.endswith(NOT_READ) and s.name not in unused
    ]
    if len(bad) >= MANY_SILOS:
        cause = Text(
            "{bad} are left out. For one, {fault}.",
            bad=joined(", ", (silo.name for silo in bad)),
            fault=bad[0].fault,
        )
        remedy = Text("Look for what they share: an input card, a data block or the laboratory's server.")
        yield Condition("silo", HIGH, Text("{count} silos cannot be trusted", count=len(bad)), cause, remedy)
    else:
        for silo in bad:
            cause, remedy = (
                Text("{fault}. The silo is left out.", fault=silo.fault),
                Text("Have the instrument checked, or take it out of use."),
            )
            yield Condition(
                f"silo:{silo.name}", MEDIUM, Text("{silo} cannot be trusted", silo=silo.name), cause, remedy
            )
    late = sorted(Timeline(tx, waits).overdue_assays - unused.keys())
    if len(late) >= MANY_SILOS:
        cause = Text("{late} have no assay, so nothing is drawn from them.", late=joined(", ", late))
        yield Condition(
            "assay",
            MEDIUM,
            Text("{count} assays are overdue", count=len(late)),
            cause,
            Text("Ask the laboratory."),
        )
    else:
        for name in late:
            cause = Text(
                "It has not been assayed since {time}, so nothing is drawn.",
                time=wording.when(tx, waits.assays[name]),
            )
            yield Condition(
                f"assay:{name}",
                LOW,
                Text("The assay of {name} is overdue", name=name),
                cause,
                Text("Ask the laboratory."),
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
            cause = Text("{check}. The silo is not used.", check=check.text)
            yield Condition(
                f"check:{name}",
                MEDIUM,
                Text("{name} must be checked", name=name),
                cause,
                _CHECK_REMEDIES[check.cause],
            )
    if changed and not tx.retained.book_doubt:
        names = listed(changed) if len(changed) < MANY_SILOS else Text("{count} silos", count=len(changed))
        title = plural(
            "{silos} changed with no step", "{silos} changed with no step", n=len(changed), silos=names
        )
        cause = Text(
            "{changes}. Such a silo is not used.", changes=joined("; ", list(changed.values())[:MANY_SILOS])
        )
        remedy = Text("Find out what was done and what it holds. Then press the silo and put it back in use.")
        yield Condition("check", MEDIUM, title, cause, remedy)
