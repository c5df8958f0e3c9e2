"""A sheet's columns, and which of its rows are orders."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from edge.files.orders import heading_names
from edge.files.orders.columns import DRAWS, MIX, REQUIRED, Headings, Meaning, loose
from edge.files.orders.fields import OrderFields
from edge.files.orders.header import Header
from edge.files.orders.rows import RowKinds
from edge.files.orders.sheets import NO_HEADER, find_header
from edge.files.plant_fields import MAX_ORDERS
from edge.files.problems import InputError
from edge.files.table.findings import Column, Findings
from edge.files.table.sheet import (
    TOO_MANY_ROWS,
    Cell,
    CellError,
    Row,
    Sheet,
    folded,
    is_rule,
    letters,
    quoted,
)
from edge.files.table.table_file import check_size
from edge.plant.model import Plant
from edge.plant.text import Text, either, joined

BLANK = frozenset(("", "-", "–", "—"))

Value = TypeVar("Value")


class OrderTable:
    def __init__(
        self,
        sheets: Sequence[Sheet],
        name: str,
        plant: Plant,
        form: OrderFields,
        headings: Headings,
        findings: Findings,
    ) -> None:
        self.headings, self.findings = headings, findings
        self.sheet, main, score = find_header(sheets, name, headings)
        check_size(self.sheet)
        self._materials = {folded(name) for name in (*(m.name for m in plant.orderable), *form.materials)}
        if score < 2 and not self._materials.isdisjoint(folded(str(cell)) for cell in main.cells):
            raise InputError.at(name, NO_HEADER)
        lines = [row for row in self.sheet.rows if row is main or not self._drop_rule(row)]
        self.header = Header(self.sheet, lines, lines.index(main), headings, findings)
        self.columns: dict[Meaning, Column] = {}
        self.unknown: list[Column] = []
        self._name_columns()
        self._pair_times()
        self._leave_remarks(lines[self.header.last + 1 :])
        missing = [f for f in REQUIRED if not {Meaning(f), Meaning(f"{f}_min")} & self.columns.keys()]
        missing = [field for field in missing if not (field == "material" and MIX in self.columns)]
        self.complete = not missing
        if len(missing) > 2:
            findings.refuse(self.sheet, None, None, NO_HEADER)
        for field in missing if len(missing) <= 2 else ():
            self.refuse(
                main,
                None,
                Text(
                    'the header has no column "{field}"; rename one, or set it in [orders.columns]',
                    field=field,
                ),
            )
        self._last_used = max((column.index for column in self.columns.values()), default=0)
        self.kinds = RowKinds(
            self.columns, self._materials, self._last_used + 1 if self.sheet.separator else 0
        )
        self.above = [*lines[: self.header.first], *self.header.left_over]
        self.rows: list[Row] = []
        self.others: list[tuple[Row, str]] = []
        """The rows below the header that are not orders, each with its kind."""
        self._sort_rows(lines[self.header.last + 1 :])

    def cell(self, row: Row, meaning: Meaning) -> Cell:
        column = self.columns.get(meaning)
        return row[column.index] if column else ""

    def take(self, row: Row, meaning: Meaning, read: Callable[[Row, Cell], Value]) -> Value | None:
        """None for a column that is absent, or a cell that is refused."""
        if (column := self.columns.get(meaning)) is None:
            return None
        try:
            if isinstance(cell := row[column.index], str) and not cell:
                raise CellError(Text("is empty"))
            return read(row, cell)
        except CellError as error:
            self.refuse(row, column, str(error))
            return None

    def refuse(self, row: Row, column: Column | None, cause: str) -> None:
        self.findings.refuse(self.sheet, row, column, cause)

    def _drop_rule(self, row: Row) -> bool:
        if rule := is_rule(row):
            self.findings.note_row(self.sheet, row, Text("not used: a dividing line"))
        return rule

    def _name_columns(self) -> None:
        headings, header = self.headings, self.header
        for index, heading in sorted(enumerate(header.texts), key=lambda pair: -headings.rank(pair[1])):
            meanings, unit = headings.meanings(heading)
            column = Column(index, heading, unit)
            if len(meanings) > 1:
                headings_meant = either(f'"{meaning.explicit_heading()}"' for meaning in sorted(meanings))
                self.refuse(
                    header.row,
                    column,
                    Text("is ambiguous; write {headings_meant}", headings_meant=headings_meant),
                )
            elif not meanings:
                self.unknown.append(column)
            elif (first := self.columns.setdefault(meaning := min(meanings), column)) is column:
                if any(index in row.struck for row in header.rows):
                    self.refuse(
                        header.row,
                        column,
                        Text("is struck through; delete the column, or remove that format"),
                    )
            elif headings.rank(heading) == headings.rank(first.heading):
                cause = Text(
                    "gives {meaning} again, after column {letters}; keep one, or choose in [orders.columns]",
                    meaning=meaning,
                    letters=letters(first.index),
                )
                self.refuse(header.row, column, cause)
            elif headings.is_stated(first.heading):
                self.findings.note_column(
                    self.sheet,
                    column,
                    Text("not used: {meaning} is set to {first}", meaning=meaning, first=first),
                )
            else:
                self.unknown.append(column)
        self.unknown.sort(key=lambda column: column.index)

    def _leave_remarks(self, rows: Sequence[Row]) -> None:
        """A column "Mix" in which no cell has a range is the planner's own note."""
        for meaning in (MIX, DRAWS):
            if (column := self.columns.get(meaning)) and not self.headings.is_stated(column.heading):
                cells = [str(row[column.index]) for row in rows if row[column.index] != ""]
                if cells and not any(":" in cell for cell in cells):
                    self.unknown = sorted([*self.unknown, self.columns.pop(meaning)], key=lambda c: c.index)

    def _pair_times(self) -> None:
        for field in ("due", "release"):
            day, clock, minutes = Meaning(field), Meaning(f"{field}_time"), Meaning(f"{field}_min")
            if clock in self.columns and day not in self.columns:
                self.columns[day] = self.columns.pop(clock)
            if day in self.columns and minutes in self.columns:
                self.refuse(
                    self.header.row,
                    self.columns.pop(minutes),
                    Text("gives the {field} time again; keep one", field=field),
                )
            for column in self.unknown if day in self.columns and clock not in self.columns else ():
                beside = column.index == self.columns[day].index + 1
                wanted = beside and not self.headings.is_set_aside(column.heading)
                if wanted and loose(column.heading) in heading_names.TIME_OF_DAY.split(","):
                    self.columns[clock] = column
        self.unknown = [column for column in self.unknown if column not in self.columns.values()]

    def _sort_rows(self, below: list[Row]) -> None:
        repeated = [row.cells for row in self.header.rows]
        for row in below:
            if row.cells in repeated:
                self.findings.note_row(self.sheet, row, Text("not used: the header again"))
        below = [row for row in below if row.cells not in repeated]
        if not self.complete:
            self.rows = below  # Only to show what the columns hold.
            return
        for row, kind in self.kinds.sort(below):
            if kind == "order":
                self.rows.append(row)
            elif self.headings.header_score(row) >= 3:
                self.refuse(
                    row,
                    None,
                    Text("is a second header with other columns; put its table in a file of its own"),
                )
            else:
                self.others.append((row, kind))
        if len(self.rows) > MAX_ORDERS:
            raise InputError.at(self.sheet.place, TOO_MANY_ROWS)

    def drop_damaged_rows(self) -> None:
        """Refuse rows that are hidden or struck through, or whose cells are under the wrong headings."""
        used = [column.index for column in self.columns.values()]
        ragged = len({len(row.cells) for row in self.rows}) > 1
        texts = self.header.texts
        gaps = [i for i in range(min(used), len(texts)) if not texts[i]]
        before = self.findings.problem_count
        kept = []
        for row in self.rows:
            unheaded = [i for i in (*gaps, *range(len(texts), len(row.cells))) if row[i] != ""]
            self._check_row(row, unheaded, ragged)
            if self.findings.problem_count == before:
                kept.append(row)
            before = self.findings.problem_count
        self.rows = kept

    def _check_row(self, row: Row, unheaded: list[int], ragged: bool) -> None:
        width, separator = len(self.header.texts), self.sheet.separator
        struck = (
            [column for column in self.columns.values() if column.index in row.struck] if row.struck else []
        )
        if row.hidden:
            self.refuse(
                row, None, Text("is hidden or filtered out; show it if it is an order, or else delete it")
            )
        elif struck:
            where = joined(", ", (letters(column.index) for column in struck))
            self.refuse(
                row,
                None,
                Text(
                    "is struck through in column {where}; delete what is struck, or remove that format",
                    where=where,
                ),
            )
        elif separator and any(self._contains_rows(cell) for cell in row.cells):
            self.refuse(row, None, Text('a quote (") continues over the next rows; close it'))
        elif separator and len(row.cells) <= self._last_used:
            cause = Text(
                "has {count} cells and the header {width}; is a cell or the file's end missing?",
                count=len(row.cells),
                width=width,
            )
            self.refuse(row, None, cause)
        elif separator == "," and len(row.cells) > width and (unheaded or ragged):
            cause = Text(
                "has {count} cells and the header {width}; put a cell with a comma in quotes",
                count=len(row.cells),
                width=width,
            )
            self.refuse(row, None, cause)
        elif unheaded:
            self.refuse(
                row,
                Column(unheaded[0], ""),
                Text("{row} has no heading; give it one", row=quoted(row[unheaded[0]])),
            )
        elif row.struck:
            self.findings.note_row(
                self.sheet, row, Text("not used: struck-through text in a column that is not read")
            )

    def _contains_rows(self, cell: Cell) -> bool:
        if not isinstance(cell, str) or "\n" not in cell:
            return False
        return not self._materials.isdisjoint(map(str.strip, folded(cell).split(self.sheet.separator)[1:]))
