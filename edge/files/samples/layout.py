"""Dividing a sheet into blocks, and finding the columns that a header does not name."""

from __future__ import annotations

import re
from dataclasses import replace

from edge.files.samples.cells import is_result
from edge.files.samples.columns import Block, LabHeadings
from edge.files.samples.subjects import Subjects
from edge.files.table.findings import Column, Findings
from edge.files.table.numbers import GRADE, possible_values, unit_key
from edge.files.table.sheet import Row, Sheet, is_rule, letters, quoted, row_text, text_of
from edge.files.table.times import is_date
from edge.plant.text import Text

_SINGLE = ("order", "silo", "subject", "taken", "time", "analyte", "unit", "qualifier", "limit")
_LABEL = re.compile(
    r"\b(?:sample|amostra|probe|muestra)(?: (?:name|id|ident))?\b[ :=\"]+([^\s\",;:]+)", re.IGNORECASE
)


def find_blocks(sheet: Sheet, headings: LabHeadings, findings: Findings) -> list[Block]:
    blocks: list[Block] = []
    above: list[Row] = []
    for row in sheet.rows:
        if is_rule(row):
            findings.note_row(sheet, row, Text("not used: a dividing line"))
        elif (score := headings.header_score(row)) and not (
            blocks and not blocks[-1].rows and score < headings.header_score(blocks[-1].header) / 2
        ):
            # The lines since the last result introduce the new block.
            while blocks and blocks[-1].rows and _introduces(blocks[-1].rows[-1]):
                above.insert(0, blocks[-1].rows.pop())
            blocks.append(headings.block(sheet, row))
            blocks[-1].above, above = above, []
        else:
            (blocks[-1].rows if blocks else above).append(row)
    return blocks


def _introduces(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    return not any(map(is_result, filled)) or (len(filled) <= 2 and text_of(filled[0]).endswith(":"))


def complete_header(block: Block, subjects: Subjects, findings: Findings) -> None:
    if block.column("analyte"):
        block.unknown += block.analytes  # A heading such as `P` or `S` is something else here.
        block.analytes = {}
    _take_units(block, findings)
    if block.column("date") and not block.column("taken"):
        block.fields["taken"] = block.fields.pop("date")
    if block.column("time") and not block.column("taken"):
        block.fields["taken"] = block.fields.pop("time")
    block.unknown += block.fields.pop("date", [])
    for name in (*_SINGLE, "result"):
        if not block.column(name):
            continue
        first, *others = sorted(block.fields[name], key=lambda column: column not in block.stated)
        block.fields[name] = [first]
        for other in others:
            if first in block.stated and other not in block.stated:
                findings.note_column(
                    block.sheet, other, Text("not used: {name} is set to {first}", name=name, first=first)
                )
            else:
                cause = Text(
                    'gives the {name} again, after {first}; set one to "ignore" in [lab.columns]',
                    name=name,
                    first=first,
                )
                findings.refuse(block.sheet, block.header, other, cause)
    _find_unheaded(block, subjects, findings)


def _take_units(block: Block, findings: Findings) -> None:
    """From the rows just under the header, or the one above it."""
    measured = [*block.analytes, *block.fields.get("result", ()), *block.fields.get("limit", ())]
    units: dict[Column, str] = {}
    if block.above and any(unit_key(text_of(block.above[-1][c.index])) in GRADE.units for c in measured):
        block.rows.insert(0, block.above.pop())
    of_units = [
        row
        for row in block.rows[:5]
        if {unit_key(text_of(row[c.index])) for c in measured} <= GRADE.units.keys()
    ]
    block.rows.sort(key=lambda row: row not in of_units)  # A row of detection limits may come before it.
    while measured and block.rows and not any(map(is_result, block.rows[0].cells)):
        row = block.rows[0]
        found = {c: unit for c in measured if (unit := unit_key(text_of(row[c.index])).strip("-"))}
        if not any(
            unit in GRADE.units or re.search("cps|/", unit.replace("n/a", "")) for unit in found.values()
        ):
            block.above.append(block.rows.pop(0))
            continue
        for column, unit in found.items():
            if unit not in GRADE.units or GRADE.units[unit] != GRADE.units.get(column.unit or unit):
                cause = Text(
                    '{row} is not % or ppm, or differs from the heading; set the column to "ignore" in'
                    " [lab.columns]",
                    row=quoted(row[column.index]),
                )
                findings.refuse(block.sheet, row, column, cause)
        units |= found
        del block.rows[0]
    block.analytes = {replace(c, unit=units.get(c, c.unit)): analyte for c, analyte in block.analytes.items()}
    for name in ("result", "limit"):
        block.fields[name] = [replace(c, unit=units.get(c, c.unit)) for c in block.fields[name]]


def _find_unheaded(block: Block, subjects: Subjects, findings: Findings) -> None:
    """The time is the one column of dates, and the subject the one column with names that are known."""
    unheaded = [c for c in block.unknown if not c.heading and c not in block.stated]
    values = {
        c: [row[c.index] for row in block.rows[:200] if row[c.index] != ""]
        for c in (*unheaded, *block.fields["sample"])
    }
    dated = [c for c in unheaded if values[c] and all(map(is_date, values[c]))]
    if len(dated) == 1 and not block.column("taken"):
        block.fields["taken"] = dated
        block.unknown.remove(dated[0])
    if any(map(block.column, ("order", "silo", "subject"))):
        return
    likelihood = {
        c: max((subjects.likelihood(text_of(v)) for v in cells), default=0) for c, cells in values.items()
    }
    named = [c for c in block.fields["sample"] if c in block.stated] or [
        c for c in values if c.heading or likelihood[c]
    ]
    best = [c for c in named if likelihood[c] == max(likelihood[other] for other in named)]
    if len(best) > 1 and any(values[c] != values[best[0]] for c in best):
        cause = Text(
            'may name the silo or order, and so may {best}; set "column {letters}" or the other to "subject"'
            " in [lab.columns]",
            best=best[1],
            letters=letters(best[0].index),
        )
        findings.refuse(block.sheet, block.header, best[0], cause)
    if best:
        block.fields["subject"] = best[:1]
        block.fields["sample"] = [c for c in block.fields["sample"] if c != best[0]]
        block.unknown = [c for c in block.unknown if c != best[0]]


def sample_columns(block: Block, subjects: Subjects) -> list[Column]:
    """In a table with a row for each analyte and a column for each sample, those columns."""
    if not block.column("analyte") or block.column("result"):
        return []
    numeric = [
        c
        for c in block.unknown
        if c.heading and c not in block.stated and any(possible_values(row[c.index]) for row in block.rows)
    ]
    return numeric if any(subjects.likelihood(c.heading) for c in numeric) else []


def subject_above(block: Block, subjects: Subjects) -> tuple[Row, str] | None:
    """From a line such as `Sample: S01` before the header."""
    for row in reversed(block.above):
        for found in _LABEL.finditer(row_text(row)):
            if subjects.likelihood(found[1]) or re.search("[0-9:=]", found[0]):
                return row, found[1]
    return None
