"""A laboratory's results, as instruments and LIMS write them. docs/laboratory.md states the rules."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from zoneinfo import ZoneInfo

from edge.files.problems import MAX_LISTED, InputError, Problem
from edge.files.samples.analytes import Analytes
from edge.files.samples.columns import Block, LabHeadings
from edge.files.samples.fields import LabFields
from edge.files.samples.layout import complete_header, find_blocks
from edge.files.samples.moisture import MOISTURE, moisture_apart, with_moisture
from edge.files.samples.readings import Readings
from edge.files.samples.repeats import join_readings
from edge.files.samples.results import BlockResults, Result
from edge.files.samples.subjects import Subjects
from edge.files.samples.unused import check_columns, check_text
from edge.files.schema import shown
from edge.files.table.findings import Findings
from edge.files.table.numbers import possible_values, unit_of
from edge.files.table.sheet import Row, Sheet, row_text, text_of
from edge.files.table.table_file import check_size, read_sheets, sheets_in_use
from edge.plant.calendar import Calendar
from edge.plant.model import Plant
from edge.plant.samples import Sample
from edge.plant.text import Text

_NO_HEADER = Text(
    "has no header; one row must name the plant's parameters, or the columns analyte and result."
    " Other headings can be set in [lab.columns] and [lab.analytes]"
)


@dataclass(frozen=True, slots=True)
class SampleReading:
    samples: tuple[Sample, ...]
    notices: tuple[Problem, ...]
    """Each part of the file that was not used."""
    unmatched: tuple[Problem, ...] = ()
    """Each row whose sample is of no known silo or order. A person must see these."""

    @property
    def not_used(self) -> tuple[str, ...]:
        """For the audit trail."""
        return tuple(map(str, (*self.unmatched[:MAX_LISTED], *self.notices)))


def read_samples(
    data: bytes,
    name: str,
    plant: Plant,
    calendar: Calendar,
    form: LabFields,
    is_order: Callable[[str], bool] | None = None,
) -> SampleReading:
    """All of a file's samples, or an InputError with every error by row and column.

    The file's `name` may name the sample. `is_order` says whether the plant has ever had an order of that
    id. Without it, a name with a digit that is no silo or control sample is taken for an order.
    """
    stated, plant = plant, with_moisture(plant)
    findings, parameters = Findings(), [parameter.name for parameter in plant.parameters]
    silos = [silo.name for silo in plant.silos]
    headings = LabHeadings(Analytes(parameters, form.analytes), form)
    subjects = Subjects(silos, form, cache(is_order) if is_order else None)
    sheets = read_sheets(data, name, form, [*silos, *parameters, *form.columns], headings.header_score)
    results: list[Result] = []
    unmatched: list[Problem] = []
    has_header = has_rows = False
    for sheet in sheets_in_use(sheets, name, form.sheet, findings):
        check_size(sheet)
        blocks = find_blocks(sheet, headings, findings)
        has_header |= bool(blocks)
        for block in blocks:
            complete_header(block, subjects, findings)
            rows = BlockResults(block, name, headings, subjects, form, findings)
            results += (own := rows.read())
            has_rows |= any(row.number not in {c.number for c in rows.captions} for row in block.rows)
            unmatched += rows.unmatched
            _review(block, rows, own, headings.analytes, subjects, form, findings)
        for _, text in sheet.annotations if blocks else ():
            check_text(sheet, None, text, form, set(), findings)
        if not blocks:
            _leave_out(sheet, subjects, findings)
    if not has_header:
        raise InputError.at(name, _NO_HEADER)
    if not has_rows and not findings.problem_count:
        raise InputError.at(name, Text("has a header and no results"))
    zone = ZoneInfo(form.time_zone) if form.time_zone else calendar.zone
    samples = join_readings(Readings(results, plant, zone, form, findings).read(), form, findings)
    if findings.problem_count:
        raise InputError(findings.problems())
    if plant is not stated:
        if any(sample.order and MOISTURE in (*sample.grades, *sample.below) for sample in samples):
            findings.note(name, Text("not used: the moisture of a batch"))
        apart = map(moisture_apart, samples)
        samples = tuple(s for s in apart if s.grades or s.below or s.moisture_pct is not None)
    return SampleReading(samples, findings.notices(), tuple(dict.fromkeys(unmatched)))


def _review(
    block: Block,
    rows: BlockResults,
    results: Sequence[Result],
    analytes: Analytes,
    subjects: Subjects,
    form: LabFields,
    findings: Findings,
) -> None:
    found = {result.analyte.parameter for result in results}
    check_columns(block, rows.used_rows, found, analytes, findings)
    for text, row in rows.unknown_analytes.items():
        if (parameter := analytes.mentioned(text)) and parameter not in found:
            cause = Text(
                '{text} may be {parameter}; set it to "{parameter}" or "ignore" in [lab.analytes]',
                text=shown(text),
                parameter=parameter,
            )
            findings.refuse(block.sheet, row, block.column("analyte"), cause)
    lacks = set()
    if not form.unit and any(not r.unit and not unit_of(r.value.number) for r in results):
        lacks.add("unit")
    if not form.time_zone and any(
        re.search(r":[0-9]{2}(?<![+-]..:..)( ?[AP]M)?$", text_of(r.taken)) for r in results
    ):
        lacks.add("zone")
    for row in rows.captions:
        if _has_results(row, subjects) and not form.ignores_text(row_text(row)):
            findings.refuse(
                block.sheet, row, None, Text("looks like a result, but is not under its headings; move it")
            )
        else:
            check_text(block.sheet, row, row_text(row), form, lacks, findings)


def _has_results(row: Row, subjects: Subjects) -> bool:
    parts = [part for cell in row.cells for part in re.split(r"[;\t|]", text_of(cell))]
    return sum(map(bool, map(possible_values, parts))) > 1 and any(
        subjects.likelihood(part) for part in parts
    )


def _leave_out(sheet: Sheet, subjects: Subjects, findings: Findings) -> None:
    if row := next((row for row in sheet.rows if _has_results(row, subjects)), None):
        findings.refuse(
            sheet, row, None, Text("looks like a result, but its sheet has no header; add one, or set sheet")
        )
    else:
        findings.note(sheet.place, Text("not used: no table of results"))
