"""Joining the readings of one sample, and giving it an id that depends only on what it says."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from hashlib import blake2s
from statistics import fmean

from edge.files.samples.fields import LabFields
from edge.files.samples.readings import Reading
from edge.files.table.findings import Findings
from edge.files.table.sheet import letters, text_of
from edge.plant.calendar import EPOCH, to_minutes
from edge.plant.samples import Sample
from edge.plant.text import Text

_ALWAYS_AGREE_PCT = 0.2
_DIGITS = 7


def join_readings(readings: Iterable[Reading], form: LabFields, findings: Findings) -> tuple[Sample, ...]:
    by_subject = defaultdict(list)
    for reading in readings:
        by_subject[reading.result.subject, reading.result.label].append(reading)
    groups = [group for same in by_subject.values() for group in _by_time(same, form, findings)]
    samples = (_sample(group, form, findings) for group in groups)
    return tuple({sample.id: sample for sample in samples}.values())


def _by_time(readings: list[Reading], form: LabFields, findings: Findings) -> list[list[Reading]]:
    groups: list[list[Reading]] = []
    for reading in sorted(readings, key=lambda reading: reading.moment or EPOCH):
        since = (reading.moment or EPOCH) - (groups[-1][0].moment or EPOCH) if groups else None
        if since is not None and since <= timedelta(minutes=form.repeat_min):
            groups[-1].append(reading)
            continue
        result = reading.result
        if groups and result.subject.is_silo and not (reading.has_clock and groups[-1][0].has_clock):
            cause = Text(
                "is another sample of {subject}, and not both have a time of day; give the times",
                subject=result.subject.name,
            )
            findings.refuse(result.block.sheet, result.row, None, cause)
        groups.append([reading])
    return groups


def _sample(readings: Sequence[Reading], form: LabFields, findings: Findings) -> Sample:
    first = readings[0]
    by_parameter = defaultdict(list)
    for reading in readings:
        by_parameter[reading.result.analyte.parameter].append(reading)
    grades, below = {}, {}
    for parameter, own in by_parameter.items():
        if measured := [reading for reading in own if not reading.is_limit]:
            grades[parameter] = round(fmean(reading.percent for reading in measured), _DIGITS)
            for reading, cause in _disagreements(own, grades[parameter], form):
                findings.refuse(reading.result.block.sheet, reading.result.row, reading.result.column, cause)
        else:
            below[parameter] = round(min(reading.percent for reading in own), _DIGITS)
        for reading in own if len(own) > 1 else ():
            how = Text(
                "{parameter} is below detection in one reading, which is not used", parameter=parameter
            )
            text = (
                how
                if measured and reading.is_limit
                else Text("repeated readings of a sample, given as their mean")
            )
            findings.note_row(reading.result.block.sheet, reading.result.row, text)
    if first.moment and not first.has_clock:
        findings.note_row(
            first.result.block.sheet, first.result.row, Text("not used: a date with no time of day")
        )
    taken_min = to_minutes(first.moment) if first.moment and first.has_clock else None
    subject, moment = first.result.subject, first.moment and to_minutes(first.moment)
    content = repr((tuple(subject), moment, sorted(grades.items()), sorted(below.items())))
    name = (
        f"{(first.result.label or subject.name)[:100]}-{blake2s(content.encode(), digest_size=5).hexdigest()}"
    )
    order, silo = (None, subject.name) if subject.is_silo else (subject.name, None)
    return Sample(name, order, silo, taken_min, grades, below)


def _disagreements(
    readings: Sequence[Reading], mean: float, form: LabFields
) -> Iterator[tuple[Reading, str]]:
    """Repeats may be averaged. Two methods may not, and nor may readings that are far apart."""
    first = next(reading for reading in readings if not reading.is_limit)
    for other in readings:
        a, b = first.result, other.result
        apart = first.percent - other.percent if other.is_limit else abs(first.percent - other.percent)
        both = Text(
            "gives {own:g} % of {parameter}, and row {row} gives {other:g} %",
            own=other.percent,
            parameter=b.analyte.parameter,
            row=a.row.number,
            other=first.percent,
        )
        methods = {text_of(result.block.cell(result.row, "method")) for result in (a, b)}
        if a.row is b.row and apart > 1e-9 and not other.is_limit:
            yield (
                other,
                Text(
                    '{both} in {column}; set one, such as "column {letters}", to "ignore" in [lab.columns]',
                    both=both,
                    column=a.column,
                    letters=letters(b.column.index),
                ),
            )
        elif len(methods) > 1 and apart > 1e-9 and not other.is_limit:
            yield other, Text('{both} by another method; set one method to "skip" in [lab.status]', both=both)
        elif apart > max(_ALWAYS_AGREE_PCT, mean * form.repeat_tolerance_pct / 100):
            yield (
                other,
                Text(
                    "{both} for the same sample; delete the wrong one, or raise repeat_tolerance_pct",
                    both=both,
                ),
            )
