"""Finding the header in a sheet, and separating its orders from titles, totals and notes."""

from __future__ import annotations

import re
from collections.abc import Sequence, Set
from dataclasses import dataclass

from edge.files.orders.columns import Headings, Meaning, heading_of
from edge.files.plant_fields import MAX_ORDERS
from edge.files.problems import InputError, Problem
from edge.files.table.sheet import (
    HEADER_WITHIN_ROWS,
    MAX_COLUMNS,
    MAX_ROWS,
    TOO_MANY_ROWS,
    Cell,
    Row,
    Sheet,
    folded,
    letters,
    quoted,
)

ORDER, MATERIAL, TONNES = Meaning("order"), Meaning("material"), Meaning("tonnes")
_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|totais|sum|summe|soma|suma|gesamt|итого|合计|合計)\b")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    heading: str
    unit: str = ""


class OrderTable:
    """A sheet's header, columns and order rows. `problems` collects the errors found in them."""

    def __init__(self, sheets: Sequence[Sheet], name: str, headings: Headings, materials: Set[str]) -> None:
        """`materials` are the names of the plant's materials, after `folded`."""
        self.sheet, at = _find_header(sheets, name, headings)
        self.header = self.sheet.rows[at]
        self.columns: dict[Meaning, Column] = {}
        self.problems: list[tuple[int, Problem]] = []
        self._materials = materials
        if len(self.sheet.rows) > MAX_ROWS:
            raise InputError.at(self.sheet.place, TOO_MANY_ROWS)
        if any(cell != "" for row in self.sheet.rows for cell in row.cells[MAX_COLUMNS:]):
            raise InputError.at(self.sheet.place, f"has more columns than the limit of {MAX_COLUMNS}")
        unknown = self._name_columns(headings)
        self._pair_times()
        below = [row for row in self.sheet.rows[at + 1 :] if row.cells != self.header.cells]
        if below and self._take_units(below[0]):
            del below[0]
        self.rows = [row for row in below if not self._is_not_an_order(row)]
        if len(self.rows) > MAX_ORDERS:
            raise InputError.at(self.sheet.place, TOO_MANY_ROWS)
        for column in unknown:
            if not headings.is_remark(column.heading, (row[column.index] for row in self.rows)):
                advice = f"{headings.hint(column.heading)}put # before it or list it in ignore_columns"
                self.refuse(self.header, column, f"is not a known column; {advice}")
        self._require_columns()
        for row in self.sheet.rows[:at]:
            if self._names_material(row) and re.match(r"\d", heading_of(self.cell(row, TONNES))):
                self.refuse(row, None, "looks like an order, but is above the header; move it below")
        widths = {len(row.cells) for row in self.rows}
        self.rows = [row for row in self.rows if self._check_row(row, ragged=len(widths) > 1)]

    def cell(self, row: Row, meaning: Meaning) -> Cell:
        return row[self.columns[meaning].index] if meaning in self.columns else ""

    def refuse(self, row: Row, column: Column | None, cause: str) -> None:
        place = f"{self.sheet.place}, row {row.number}"
        if column:
            place += f", column {letters(column.index)}" + f" ({column.heading[:60]})" * bool(column.heading)
        self.problems.append((row.number, Problem(place, cause)))

    def _name_columns(self, headings: Headings) -> list[Column]:
        unknown = []
        for index, cell in enumerate(self.header.cells[:MAX_COLUMNS]):
            heading = heading_of(cell)
            meanings, unit = headings.meanings(heading)
            column = Column(index, heading, unit)
            if len(meanings) > 1:
                either = " or ".join(f'"{meaning.explicit_heading()}"' for meaning in sorted(meanings))
                self.refuse(self.header, column, f"is ambiguous; write {either}")
            elif meanings:
                (meaning,) = meanings
                if (first := self.columns.setdefault(meaning, column)) is not column:
                    cause = f"gives {meaning} again, after column {letters(first.index)}; keep one"
                    self.refuse(self.header, column, cause)
            elif heading:
                unknown.append(column)
        return unknown

    def _pair_times(self) -> None:
        for field in ("due", "release"):
            day, clock, minutes = Meaning(field), Meaning(f"{field}_time"), Meaning(f"{field}_min")
            if clock in self.columns and day not in self.columns:
                self.columns[day] = self.columns.pop(clock)
            if day in self.columns and minutes in self.columns:
                self.refuse(self.header, self.columns.pop(minutes), f"gives the {field} time again; keep one")

    def _require_columns(self) -> None:
        for field in ("order", "material", "tonnes", "due"):
            if Meaning(field) not in self.columns and Meaning(f"{field}_min") not in self.columns:
                self.refuse(self.header, None, f'the header has no column "{field}"')

    def _take_units(self, row: Row) -> bool:
        """A second header row may give the units."""
        units = {m: folded(heading_of(row[c.index])).strip("()[]") for m, c in self.columns.items()}
        units = {meaning: unit for meaning, unit in units.items() if unit not in ("", "-")}
        if not units or not all(meaning.takes(unit) for meaning, unit in units.items()):
            return False
        for meaning, unit in units.items():
            self.columns[meaning] = Column(self.columns[meaning].index, self.columns[meaning].heading, unit)
        return True

    def _names_material(self, row: Row) -> bool:
        return folded(heading_of(self.cell(row, MATERIAL))) in self._materials

    def _is_not_an_order(self, row: Row) -> bool:
        """Whether the row is a total, a comment, a note or a dividing line, and not an order."""
        if self._names_material(row):
            return False
        filled = [cell for cell in row.cells if cell != ""]
        first = folded(heading_of(filled[0]))
        if all(isinstance(cell, str) and not cell.strip("-=_:+` ") for cell in filled):
            return True
        if first.startswith(("# ", "```")):
            return True
        if any(_TOTAL.match(folded(heading_of(cell))) for cell in filled):
            needed = (MATERIAL, Meaning("due"), Meaning("due_min"))
            others = (folded(str(self.cell(row, meaning))) for meaning in needed)
            return all(not text or _TOTAL.match(text) for text in others)
        words = re.split(r"[\s,;|]+", first)
        return len(filled) == 1 and len(words) > 2 and self._materials.isdisjoint(words)

    def _check_row(self, row: Row, ragged: bool) -> bool:
        """Refuse a row that is hidden or struck through, or whose cells are under the wrong headings."""
        before = len(self.problems)
        used = [column.index for column in self.columns.values()]
        width, separator = len(self.header.cells), self.sheet.separator
        unheaded = [
            index
            for index in range(min(used, default=0), len(row.cells))
            if row[index] != "" and not heading_of(self.header[index])
        ]
        if row.hidden:
            self.refuse(row, None, "is hidden or filtered out; show it if it is an order, or else delete it")
        elif not row.struck.isdisjoint(used):
            self.refuse(row, None, "is struck through; delete it, or remove that format if it is an order")
        elif separator and any(self._contains_rows(cell) for cell in row.cells):
            self.refuse(row, None, 'a quote (") continues over the next rows; close it')
        elif separator and len(row.cells) <= max(used, default=0):
            cause = f"has {len(row.cells)} cells and the header {width}; is a cell or the file's end missing?"
            self.refuse(row, None, cause)
        elif separator == "," and len(row.cells) > width and (unheaded or ragged):
            cause = f"has {len(row.cells)} cells and the header {width}; put a cell with a comma in quotes"
            self.refuse(row, None, cause)
        elif unheaded:
            self.refuse(
                row, Column(unheaded[0], ""), f"{quoted(row[unheaded[0]])} has no heading; give it one"
            )
        return len(self.problems) == before

    def _contains_rows(self, cell: Cell) -> bool:
        if not isinstance(cell, str) or "\n" not in cell:
            return False
        return not self._materials.isdisjoint(map(str.strip, folded(cell).split(self.sheet.separator)[1:]))


def _find_header(sheets: Sequence[Sheet], name: str, headings: Headings) -> tuple[Sheet, int]:
    found = []
    for sheet in sheets:
        scores = [headings.header_score(row) for row in sheet.rows[:HEADER_WITHIN_ROWS]]
        if scores:
            found.append((max(scores), sheet, scores.index(max(scores))))
    if not found:
        raise InputError.at(name, "is empty")
    best, sheet, at = max(found, key=lambda candidate: candidate[0])
    if best < 2:
        cause = f"has no header in its first {HEADER_WITHIN_ROWS} rows"
        raise InputError.at(name, f"{cause}; one row must name the columns order, material, tonnes and due")
    # A sheet with one heading misspelt still counts, or its orders would be lost silently.
    tables = [(s, row) for score, s, row in found if score >= 3 and len(s.rows) > row + 1]
    if len(tables) > 1:
        titles = ", ".join(s.place.removeprefix(f"{name}, ") for s, _ in tables)
        raise InputError.at(name, f"has orders on several sheets ({titles}); hide the others, or set sheet")
    return tables[0] if tables else (sheet, at)
