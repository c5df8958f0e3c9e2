"""Taking in the laboratory's results, and withdrawing one. The estimation stage then uses them."""

from __future__ import annotations

from dataclasses import replace

from edge.control.commands import actions
from edge.control.commands.actions import Refused
from edge.control.inputs.process_image import MAX_MOISTURE_PCT
from edge.control.records.book import ClosedRecords
from edge.control.transaction import Transaction
from edge.plant.samples import Sample, SampleRecord, SampleState
from edge.plant.text import Text, first_few, joined, plural, sentences

MAX_SAMPLES = 5_000
"""In one command."""
MAX_WAITING = 1_000
_NAMED = 20
_MOST_EVENTS = 100
"""Where more samples come at once, those of silos share one event. Each still has its own record."""


def add(tx: Transaction, user: str, action: actions.AddSamples, stored: ClosedRecords) -> str:
    if len(action.samples) > MAX_SAMPLES:
        raise Refused(
            Text("No sample was added: at most {max_samples:,} can come at once", max_samples=MAX_SAMPLES)
        )
    if len(tx.waiting_samples) >= MAX_WAITING and not tx.changed_samples():
        raise Refused(
            Text(
                "No sample was added: {max_waiting:,} earlier ones still wait for the PLC",
                max_waiting=MAX_WAITING,
            )
        )
    new: dict[str, Sample] = {}
    problems = []
    for sample in action.samples:
        if known := tx.sample(sample.id) or stored.samples.get(sample.id):
            if not known.sample.same_result(sample):
                problems.append(
                    Text(
                        "{sample} is known with other values: give the new result another id",
                        sample=sample.id,
                    )
                )
        elif why := _problem(tx, sample, stored):
            problems.append(Text("{sample}: {why}", sample=sample.id, why=why))
        elif not new.setdefault(sample.id, sample).same_result(sample):
            problems.append(Text("{sample} is given twice, with different values", sample=sample.id))
    if problems:
        raise Refused(Text("No sample was added. {problems}", problems=first_few(problems, _NAMED)))
    for sample in new.values():
        at_min = tx.now_min if sample.taken_min is None else min(sample.taken_min, tx.now_min)
        tx.put_sample(SampleRecord(sample, action.source, user, tx.now_min, at_min))
    listed = [sample for sample in new.values() if sample.order is not None or len(new) <= _MOST_EVENTS]
    for sample in listed:
        tx.log("sample_added", _described(sample, action.source), user, sample.order)
    if count := len(new) - len(listed):
        text = plural(
            "{n} sample of a silo, from {source}",
            "{n} samples of silos, from {source}",
            n=count,
            source=action.source,
        )
        tx.log("sample_added", text, user)
    for notice in action.notices:
        tx.log("table_notice", notice, user)
    known_count = len(action.samples) - len(new)
    added = plural("{n} sample added", "{n} samples added", n=len(new))
    return (
        Text("{added}; {known_count} already known", added=added, known_count=known_count)
        if known_count
        else added
    )


def _described(sample: Sample, source: str) -> str:
    values = [Text("{name} {grade:g}", name=name, grade=grade) for name, grade in sample.grades.items()]
    values += [Text("{name} <{limit:g}", name=name, limit=limit) for name, limit in sample.below.items()]
    values += (
        []
        if sample.moisture_pct is None
        else [Text("moisture {moisture_pct:g}", moisture_pct=sample.moisture_pct)]
    )
    return Text(
        "Sample {sample} of {subject}, from {source}: {values}",
        sample=sample.id,
        subject=sample.subject,
        source=source,
        values=joined(", ", values),
    )


def withdraw(tx: Transaction, user: str, action: actions.WithdrawSample, stored: ClosedRecords) -> str:
    record = tx.sample(action.sample) or stored.samples.get(action.sample)
    if record is None:
        raise Refused(Text("There is no sample {sample}", sample=action.sample))
    if record.state is SampleState.WITHDRAWN:
        raise Refused(Text("Sample {sample} is already withdrawn", sample=action.sample))
    note = sentences(Text("Withdrawn by {user}.", user=user), action.reason.strip())
    tx.put_sample(replace(record, state=SampleState.WITHDRAWN, note=note))
    text = Text(
        "Sample {sample} of {subject} was withdrawn", sample=action.sample, subject=record.sample.subject
    )
    tx.log(
        "sample_withdrawn",
        sentences(Text("{text}.", text=text), action.reason.strip()),
        user,
        record.sample.order,
    )
    return text


def _problem(tx: Transaction, sample: Sample, stored: ClosedRecords) -> str | None:
    plant, order, values = tx.settings.plant, sample.order, {**sample.grades, **sample.below}
    if not sample.id:
        return Text("a sample needs an id")
    if (order is None) == (sample.silo is None):
        return Text("name either its order or its silo")
    if order is None and all(silo.name != sample.silo for silo in plant.silos):
        return Text("the site has no silo {silo}", silo=sample.silo)
    if order is not None and not (order in tx.entries or order in stored.orders or tx.closed_now(order)):
        return Text("there is no order {order}", order=order)
    if sample.moisture_pct is not None and not (
        order is None and 0 <= sample.moisture_pct <= MAX_MOISTURE_PCT
    ):
        return Text(
            "moisture is taken only of a silo, from 0 to {max_moisture_pct:g} percent",
            max_moisture_pct=MAX_MOISTURE_PCT,
        )
    if not values and sample.moisture_pct is None:
        return Text("it has no grade")
    if unknown := values.keys() - {parameter.name for parameter in plant.parameters}:
        return Text("the site has no parameter {unknown}", unknown=min(unknown))
    wrong = [name for name, grade in values.items() if not 0 <= grade <= 100]  # NaN fails this too.
    return (
        Text("{name} is {grade:g}, outside 0 to 100 percent", name=wrong[0], grade=values[wrong[0]])
        if wrong
        else None
    )
