"""Taking in the laboratory's results, and withdrawing one. The estimation stage then uses them."""

from __future__ import annotations

from dataclasses import replace

from edge.control.commands import actions
from edge.control.commands.actions import Refused
from edge.control.inputs.process_image import MAX_MOISTURE_PCT
from edge.control.records import ClosedRecords
from edge.control.transaction import Transaction
from edge.plant.samples import Sample, SampleRecord, SampleState

MAX_SAMPLES = 5_000
"""In one command."""
MAX_WAITING = 1_000
_NAMED = 20


def add(tx: Transaction, user: str, action: actions.AddSamples, stored: ClosedRecords) -> str:
    if len(action.samples) > MAX_SAMPLES:
        raise Refused(f"No sample was added: at most {MAX_SAMPLES:,} can come at once")
    if len(tx.waiting_samples) >= MAX_WAITING and not tx.changed_samples():
        raise Refused(f"No sample was added: {MAX_WAITING:,} earlier ones still wait for the PLC")
    new: dict[str, Sample] = {}
    problems = []
    for sample in action.samples:
        if known := tx.sample(sample.id) or stored.samples.get(sample.id):
            if not known.sample.same_result(sample):
                problems.append(f"{sample.id} is known with other values: give the new result another id")
        elif why := _problem(tx, sample, stored):
            problems.append(f"{sample.id}: {why}")
        elif not new.setdefault(sample.id, sample).same_result(sample):
            problems.append(f"{sample.id} is given twice, with different values")
    if problems:
        more = f"; and {len(problems) - _NAMED} more" if len(problems) > _NAMED else ""
        raise Refused(f"No sample was added. {'; '.join(problems[:_NAMED])}{more}")
    for sample in new.values():
        at_min = tx.now_min if sample.taken_min is None else min(sample.taken_min, tx.now_min)
        tx.put_sample(SampleRecord(sample, action.source, user, tx.now_min, at_min))
        values = [f"{name} {grade:g}" for name, grade in sample.grades.items()]
        values += [f"{name} <{limit:g}" for name, limit in sample.below.items()]
        values += [] if sample.moisture_pct is None else [f"moisture {sample.moisture_pct:g}"]
        text = f"Sample {sample.id} of {sample.subject}, from {action.source}: {', '.join(values)}"
        tx.log("sample_added", text, user, sample.order)
    for notice in action.notices:
        tx.log("table_notice", notice, user)
    known_count = len(action.samples) - len(new)
    added = f"{len(new)} {'sample' if len(new) == 1 else 'samples'} added"
    return f"{added}; {known_count} already known" if known_count else added


def withdraw(tx: Transaction, user: str, action: actions.WithdrawSample, stored: ClosedRecords) -> str:
    record = tx.sample(action.sample) or stored.samples.get(action.sample)
    if record is None:
        raise Refused(f"There is no sample {action.sample}")
    if record.state is SampleState.WITHDRAWN:
        raise Refused(f"Sample {action.sample} is already withdrawn")
    note = f"Withdrawn by {user}. {action.reason}".strip()
    tx.put_sample(replace(record, state=SampleState.WITHDRAWN, note=note))
    text = f"Sample {action.sample} of {record.sample.subject} was withdrawn"
    tx.log("sample_withdrawn", f"{text}. {action.reason}".strip(), user, record.sample.order)
    return text


def _problem(tx: Transaction, sample: Sample, stored: ClosedRecords) -> str | None:
    plant, order, values = tx.settings.plant, sample.order, {**sample.grades, **sample.below}
    if not sample.id:
        return "a sample needs an id"
    if (order is None) == (sample.silo is None):
        return "name either its order or its silo"
    if order is None and all(silo.name != sample.silo for silo in plant.silos):
        return f"the site has no silo {sample.silo}"
    if order is not None and not (order in tx.entries or order in stored.orders or tx.closed_now(order)):
        return f"there is no order {order}"
    if sample.moisture_pct is not None and not (
        order is None and 0 <= sample.moisture_pct <= MAX_MOISTURE_PCT
    ):
        return f"moisture is taken only of a silo, from 0 to {MAX_MOISTURE_PCT:g} percent"
    if not values and sample.moisture_pct is None:
        return "it has no grade"
    if unknown := values.keys() - {parameter.name for parameter in plant.parameters}:
        return f"the site has no parameter {min(unknown)}"
    wrong = [name for name, grade in values.items() if not 0 <= grade <= 100]  # NaN fails this too.
    return f"{wrong[0]} is {values[wrong[0]]:g}, outside 0 to 100 percent" if wrong else None
