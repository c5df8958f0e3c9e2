"""Going through a block's rows, to find each result that is written there."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from edge.files.problems import Problem
from edge.files.samples.analytes import Analyte
from edge.files.samples.cells import NOT_DETECTED, Written, written
from edge.files.samples.columns import IGNORE, LIMIT_BESIDE, Block, LabHeadings
from edge.files.samples.fields import LabFields
from edge.files.samples.layout import sample_columns, subject_above
from edge.files.samples.rows import RowFilter
from edge.files.samples.subjects import Subject, Subjects, UnknownSubject
from edge.files.schema import shown
from edge.files.table.findings import Column, Findings
from edge.files.table.names import read_name
from edge.files.table.numbers import unit_key
from edge.files.table.sheet import Cell, CellError, Row, row_text, text_of
from edge.files.table.times import joined
from edge.files.table.vocabulary import words
from edge.plant.text import Text, listed


@dataclass(frozen=True, slots=True)
class Result:
    block: Block
    row: Row
    column: Column
    subject: Subject
    label: str
    """The laboratory's own id for the sample, or nothing."""
    taken: Cell
    analyte: Analyte
    value: Written
    unit: str
    limit: tuple[Cell, str]
    """The detection limit that stands beside it, and its unit."""


class BlockResults:
    def __init__(
        self,
        block: Block,
        file_name: str,
        headings: LabHeadings,
        subjects: Subjects,
        form: LabFields,
        findings: Findings,
    ) -> None:
        self._block, self._file_name, self._headings = block, file_name, headings
        self._subjects, self._findings = subjects, findings
        self._across = sample_columns(block, subjects)
        block.unknown = [column for column in block.unknown if column not in self._across]
        self._value_columns = [*block.analytes] or self._across or block.fields["result"]
        self._rows = RowFilter(block, self._value_columns, headings.analytes, subjects, form)
        self._limit_columns = {
            parameter: column
            for column in block.unknown
            if LIMIT_BESIDE.search(words(column.heading))
            and (parameter := headings.analytes.mentioned(column.heading))
        }
        self._limit_row: Row | None = None
        self._time_row: Row | None = None
        self.captions: list[Row] = list(block.above)
        self.unmatched: list[Problem] = []
        self.used_rows: list[Row] = []
        self.unknown_analytes: dict[str, Row] = {}

    def read(self) -> list[Result]:
        block, results = self._block, []
        if not self._value_columns:
            cause = Text('has no column of results; set its heading to "result" in [lab.columns]')
            self._findings.refuse(block.sheet, block.header, None, cause)
            return []
        labelled = {
            self._headings.meaning(text_of(next(c for c in row.cells if c != "")))[0]: row
            for row in block.rows
        }
        self._limit_row = labelled.get("limit") if block.analytes else None
        self._time_row = (labelled.get("taken") or labelled.get("date")) if self._across else None
        for row in (row for row in block.rows if row is not self._limit_row and row is not self._time_row):
            try:
                if why := self._rows.why_left_out(row):
                    self._findings.note_row(block.sheet, row, Text("not used: {why}", why=why))
                elif self._rows.holds_results(row):
                    self._rows.check_shape(row)
                    results += list(self._results(row))
                else:
                    self.captions.append(row)
            except CellError as error:
                self._findings.refuse(block.sheet, row, None, str(error))
        return results

    def _results(self, row: Row) -> Iterator[Result]:
        block = self._block
        of_the_row = None if self._across else self._subject_name(row)
        for column in self._value_columns:
            name, kind = of_the_row or (column.heading, "")
            try:
                subject = self._subjects.find(name, kind)
            except UnknownSubject as error:
                place = column if self._across else Text("row {number}", number=row.number)
                self.unmatched.append(
                    Problem(Text("{place}, {place2}", place=block.sheet.place, place2=place), str(error))
                )
                continue
            if subject is None:
                self._findings.note_row(
                    block.sheet,
                    row,
                    Text("not used: {name} is a control sample, or is ignored", name=shown(name)),
                )
                continue
            text = text_of(block.cell(row, "analyte"))
            if not text and not block.analytes:
                raise CellError(Text("has a result, but names no analyte"))
            ignored = self._headings.stated(text) == IGNORE
            analyte = block.analytes.get(column) or (None if ignored else self._headings.analytes.find(text))
            if analyte is None:
                if not ignored:
                    self.unknown_analytes.setdefault(text, row)
                self._findings.note_row(
                    block.sheet,
                    row,
                    Text("not used: {text} is not one of the plant's parameters", text=shown(text)),
                )
                continue
            value = written(row[column.index], text_of(block.cell(row, "qualifier")))
            if any(NOT_DETECTED.fullmatch(words(text_of(row[c.index]))) for c in block.fields["status"]):
                value = Written("below", value.number if value.relation == "below" else "")
            unit = unit_key(text_of(block.cell(row, "unit"))) or analyte.unit or column.unit
            if block.analytes and column.unit:
                unit = column.unit
            label = text_of(block.cell(row, "sample"))
            if not self.used_rows or self.used_rows[-1] is not row:
                self.used_rows.append(row)
            yield Result(
                block,
                row,
                column,
                subject,
                label,
                self._taken(row, column),
                analyte,
                value,
                unit,
                self._limit(row, column, analyte, unit),
            )

    def _taken(self, row: Row, column: Column) -> Cell:
        block = self._block
        if self._time_row:
            return self._time_row[column.index]
        if block.column("taken"):
            return joined(block.cell(row, "taken"), block.cell(row, "time"))
        for line in block.above:
            label = re.match(r"([^:0-9]+)[: ] *(.*)", row_text(line))
            if label and self._headings.meaning(label[1].strip())[0] == "taken":
                self.captions = [caption for caption in self.captions if caption is not line]
                return label[2]
        return ""

    def _limit(self, row: Row, column: Column, analyte: Analyte, unit: str) -> tuple[Cell, str]:
        beside = self._block.column("limit") or self._limit_columns.get(analyte.parameter)
        if beside:
            return row[beside.index], beside.unit or unit
        return self._limit_row[column.index] if self._limit_row else "", unit

    def _subject_name(self, row: Row) -> tuple[str, str]:
        """The name, and `order` or `silo` if the table says which it is."""
        block, warning = self._block, self._block.sheet.encoding_warning
        given = {kind: cell for kind in ("order", "silo", "subject") if (cell := block.cell(row, kind)) != ""}
        names = {kind: read_name(cell, warning) for kind, cell in given.items()}
        label = text_of(block.cell(row, "sample"))
        if self._subjects.likelihood(label) == 2 and block.stated.isdisjoint(
            c for k in given for c in block.fields[k]
        ):
            names["sample"] = label
        if len(set(names.values())) > 1:
            both = listed(map(shown, names.values()))
            raise CellError(
                Text(
                    'names both {both}; set the column that is not meant to "ignore" in [lab.columns]',
                    both=both,
                )
            )
        for kind, name in names.items():
            said = {words(text_of(row[column.index])) for column in block.fields["kind"]}
            return name, kind if kind in ("order", "silo") else "silo" if "silo" in said else ""
        if any(map(block.column, ("order", "silo", "subject"))):
            raise CellError(Text("has results, but names no silo or order"))
        for column in (column for column in block.unknown if column not in block.stated):
            if self._subjects.likelihood(text := text_of(row[column.index])):
                raise CellError(
                    Text(
                        "{text} in {column} may be its subject; set that column in [lab.columns]",
                        text=shown(text),
                        column=column,
                    )
                )
        above, in_name = subject_above(block, self._subjects), self._subjects.in_file_name(self._file_name)
        if above:
            self.captions = [caption for caption in self.captions if caption is not above[0]]
        if not above and not in_name:
            raise CellError(
                Text('names no silo or order; set its column to "subject" in [lab.columns], or set file_name')
            )
        return above[1] if above else str(in_name), ""
