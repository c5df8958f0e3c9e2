"""Samples that are past a limit or do not fit, and a laboratory that has fallen silent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import groupby

from edge.control import wording
from edge.control.alarms.alarm import HIGH, LOW, MEDIUM, Alarm, AlarmState, Condition
from edge.control.estimator_records import Drawn, SampleAlarm, Sampled
from edge.control.transaction import Transaction

_LEAST_UNSAMPLED = 5
_WITHDRAW = "If the sample is wrong, withdraw it on the Lab screen."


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
        if alarm.breaches:
            cause = f"Sample {alarm.sample}: {'; '.join(alarm.breaches)}."
            if alarm.misfit:
                cause += " It does not fit the prediction, so it corrects no estimate."
            remedy = f"Decide what to do with the batch, and acknowledge this alarm. {_WITHDRAW}"
            yield Condition(_key(alarm), HIGH, f"A sample of {alarm.subject} is past a limit", cause, remedy)
    if misfits := [alarm for alarm in alarms if not alarm.breaches]:
        last = misfits[-1]
        title = (
            f"{len(misfits)} samples were set aside" if misfits[1:] else f"Sample {last.sample} was set aside"
        )
        remedy = f"Check its label, and the assays of its silos. {_WITHDRAW}"
        yield Condition(
            _key(last), MEDIUM, title, f"Sample {last.sample} of {last.subject}: {last.misfit}.", remedy
        )
    if silent := _silence(tx):
        yield silent


def _key(alarm: SampleAlarm) -> str:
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
    cause = f"No batch since {since} has a result. Recipes keep wider margins meanwhile."
    remedy = "Ask the laboratory, and look at the way by which its results come."
    return Condition("laboratory", LOW, "No samples come from the laboratory", cause, remedy)
