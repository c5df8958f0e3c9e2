"""Samples that are past a limit or do not fit, and a laboratory that has fallen silent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from edge.control import wording
from edge.control.alarms.alarm import HIGH, LOW, MEDIUM, Alarm, AlarmState, Condition
from edge.control.records.estimator import Drawn, SampleAlarm, Sampled
from edge.control.transaction import Transaction
from edge.plant.text import Text, first_few, joined, plural, sentences

_LEAST_UNSAMPLED = 5
_NAMED = 3
_WITHDRAW = Text("If the sample is wrong, withdraw it on the Lab screen.")


def forget_acknowledged(tx: Transaction, alarms: Mapping[str, Alarm]) -> None:
    """A sample's alarm is an event, with no condition that could end. So acknowledging it ends it."""
    seen = {key for key, alarm in alarms.items() if alarm.state is AlarmState.ACKNOWLEDGED}
    standing = tuple(alarm for alarm in tx.estimator.sample_alarms if _key(alarm) not in seen)
    if len(standing) < len(tx.estimator.sample_alarms):
        tx.remember(sample_alarms=standing)


def laboratory_conditions(tx: Transaction) -> Iterator[Condition]:
    """Samples that are set aside share one alarm, since one wrong assay spoils them all."""
    alarms = tx.estimator.sample_alarms
    for alarm in alarms:
        if alarm.breaches and not alarm.slight:
            cause = Text(
                "Sample {sample}: {breaches}.", sample=alarm.sample, breaches=joined("; ", alarm.breaches)
            )
            if alarm.misfit:
                cause = sentences(cause, Text("It does not fit the prediction, so it corrects no estimate."))
            remedy = sentences(
                Text("Decide what to do with the batch, and acknowledge this alarm."), _WITHDRAW
            )
            yield Condition(
                _key(alarm),
                HIGH,
                Text("A sample of {subject} is past a limit", subject=alarm.subject),
                cause,
                remedy,
            )
    if misfits := [alarm for alarm in alarms if not alarm.breaches]:
        last = misfits[-1]
        title = (
            Text("{count} samples were set aside", count=len(misfits))
            if misfits[1:]
            else Text("Sample {sample} was set aside", sample=last.sample)
        )
        remedy = sentences(Text("Check its label, and the assays of its silos."), _WITHDRAW)
        yield Condition(
            _key(last),
            MEDIUM,
            title,
            Text(
                "Sample {sample} of {subject}: {misfit}.",
                sample=last.sample,
                subject=last.subject,
                misfit=last.misfit,
            ),
            remedy,
        )
    if slight := [alarm for alarm in alarms if alarm.slight]:
        yield _just_past(slight)
    if silent := _silence(tx):
        yield silent


def _just_past(alarms: Sequence[SampleAlarm]) -> Condition:
    """These are frequent where recipes lie near a limit, so they share one alarm."""
    title = plural("{n} sample is just past a limit", "{n} samples are just past a limit", n=len(alarms))
    found = [
        Text("{subject}: {breaches}", subject=alarm.subject, breaches=joined(", ", alarm.breaches))
        for alarm in reversed(alarms)
    ]
    cause = Text("{found}. The laboratory's own error can explain that.", found=first_few(found, _NAMED))
    remedy = Text("Where the limit is strict, have the batch sampled again. Then acknowledge this alarm.")
    return Condition(_key(alarms[0]), LOW, title, cause, remedy)


def _key(alarm: SampleAlarm) -> str:
    if alarm.slight:
        return "just_past"
    return f"flagged:{alarm.subject}" if alarm.breaches else "misfit"


def _silence(tx: Transaction) -> Condition | None:
    """A site may sample only some batches, so the measure is its own longest gap."""
    if (stated := tx.settings.plant.instruments) is None or not stated.sample_sd:
        return None
    events = tx.estimator.grades.events
    overdue_min, unsampled = tx.now_min - 2 * stated.sample_min - 60, []
    for event in reversed(events):
        if isinstance(event, Sampled) and not event.of_silo:
            break
        if isinstance(event, Drawn) and event.at_min < overdue_min:
            unsampled.append(event)
    if len(unsampled) < _LEAST_UNSAMPLED:
        return None
    kinds = (e.kind for e in events if isinstance(e, Drawn) or (isinstance(e, Sampled) and not e.of_silo))
    gaps = [len(list(run)) for kind, run in groupby(kinds) if kind == "drawn"]
    if len(unsampled) < 3 * max(gaps[:-1], default=_LEAST_UNSAMPLED):
        return None
    since = wording.when(tx, unsampled[-1].at_min)
    cause = Text("No batch since {since} has a result. Recipes keep wider margins meanwhile.", since=since)
    remedy = Text("Ask the laboratory, and look at the way by which its results come.")
    return Condition("laboratory", LOW, Text("No samples come from the laboratory"), cause, remedy)
