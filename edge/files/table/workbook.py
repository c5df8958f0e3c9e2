"""The sheets of an xlsx workbook, read in one pass.

No library is used, because what a cell means depends on more than its value:

- python-calamine is far faster, but gives no number format, font or hidden row. It cannot tell 21.65% from
  0.2165, or a struck-through order from a live one.
- openpyxl's read-only mode gives no hidden row, merged cell or struck part of an inline text. It gives a
  formula or its saved result, but not both.
- openpyxl's full mode is no faster than this reader, and builds every cell before a limit can be checked.

Neither library limits the unpacked size or the number of tags, so `Package` would be needed with them too.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from functools import lru_cache

from edge.files.problems import InputError
from edge.files.table.formats import Format
from edge.files.table.package import Package
from edge.files.table.sheet import MAX_COLUMNS, MAX_ROWS, Cell, Row, Sheet, Unusable, folded
from edge.files.table.workbook_parts import (
    YES,
    RichText,
    cell_text,
    read_annotations,
    read_strings,
    read_styles,
)
from edge.plant.text import Text

_MAX_SHEETS = 200
_MAX_CELLS = 2_500_000
_REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,7})")
_PRINT_CODES = re.compile(r'&(?:"[^"]*"|K[0-9A-F]{6}|[0-9]+|.)')
_NO_RESULT = Unusable(
    Text("is a formula with no saved result; open the workbook in a spreadsheet and save it")
)


@dataclass(slots=True)
class _Workbook:
    name: str
    epoch: datetime = datetime(1899, 12, 30)  # noqa: DTZ001 - a workbook's times have no zone
    uncalculated: bool = False
    strings: list[tuple[str, bool]] = field(default_factory=list)
    """Each shared text, and whether a part of it is struck through."""
    styles: list[tuple[Format, bool]] = field(default_factory=list)
    """Each cell style's number format, and whether its font is struck through."""
    striking_rules: set[int] = field(default_factory=set)
    cells_left: int = _MAX_CELLS

    def count_cells(self, cells: int) -> None:
        self.cells_left -= cells
        if self.cells_left < 0:
            raise InputError.at(
                self.name,
                Text("has more cells than the limit of {max_cells:,}; split it", max_cells=_MAX_CELLS),
            )


def read_workbook(data: bytes, name: str, only: str | None) -> list[Sheet]:
    """Hidden sheets, and all but `only`, get no rows. A sheet is cut off one row past `MAX_ROWS`."""
    package = Package(data, name)
    if "content.xml" in package or "xl/workbook.bin" in package or "_rels/.rels" not in package:
        raise InputError.at(name, Text("is not an xlsx workbook; save it as .xlsx or CSV"))
    try:
        return _sheets(package, _Workbook(name), only)
    except (LookupError, ValueError):
        raise package.damaged() from None


def _sheets(package: Package, book: _Workbook, only: str | None) -> list[Sheet]:
    main = dict(package.related("").values())["officeDocument"]
    related = package.related(main)
    paths: dict[str, str] = {}
    hidden = set()
    for name, attributes, _, _ in package.elements(main):
        if name == "workbookPr" and attributes.get("date1904") in YES:
            book.epoch = book.epoch.replace(1904, 1, 1)
        elif name == "calcPr":
            book.uncalculated = attributes.get("fullCalcOnLoad") in YES
        elif name == "sheet":
            kind, path = related[{k.rpartition(":")[2]: v for k, v in attributes.items()}["id"]]
            if kind == "worksheet":
                paths[attributes["name"][:60]] = path
                if attributes.get("state", "visible") != "visible":
                    hidden.add(attributes["name"][:60])
    if not 0 < len(paths) - len(hidden) <= _MAX_SHEETS:
        count = len(paths) - len(hidden)
        raise InputError.at(
            book.name,
            Text(
                "must have 1 to {max_sheets} visible sheets, and has {count}",
                max_sheets=_MAX_SHEETS,
                count=count,
            ),
        )
    shared = dict(related.values())
    if "sharedStrings" in shared:
        book.strings = list(read_strings(package, shared["sharedStrings"]))
    if "styles" in shared:
        book.styles, book.striking_rules = read_styles(package, shared["styles"])
    sheets = []
    for title, path in paths.items():
        sheet = Sheet(
            Text('{book}, sheet "{title}"', book=book.name, title=title),
            [],
            title=title,
            hidden=title in hidden,
        )
        wanted = only is None or len(paths) == 1 or folded(title) == folded(only)
        sheets.append(_filled(sheet, package, path, book) if wanted and not sheet.hidden else sheet)
    return sheets


def _filled(sheet: Sheet, package: Package, part: str, book: _Workbook) -> Sheet:
    rows: list[Row] = []
    cells: list[Cell] = []
    struck: set[int] = set()
    merged: dict[tuple[int, int], int] = {}
    annotations = list(read_annotations(package, part))
    stored, inline, formula = "", RichText(), False
    number, column = 0, -1
    for name, attributes, text, parent in package.elements(part):
        if name == "v":
            stored = text
        elif name == "c":
            column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else column + 1
            form, strike = book.styles[int(attributes.get("s") or 0)] if book.styles else (Format(), False)
            kind, part_struck = attributes.get("t") or "n", False
            if inline.runs:  # Some programs write a value beside it. A spreadsheet shows the text.
                kind, (stored, part_struck) = "inlineStr", inline.take()
            elif kind == "s" and stored:
                part_struck = book.strings[int(stored)][1]
            cell = _cell(kind, stored, formula, form, book)
            if not isinstance(cell, str) or cell:
                at = min(column, MAX_COLUMNS)  # One column past the limit is enough to refuse the sheet.
                cells.extend([""] * (at + 1 - len(cells)))
                cells[at] = cell
                if strike or part_struck:
                    struck.add(at)
            stored, formula = "", False
        elif name in RichText.ELEMENTS:
            inline.add(name, attributes, text, parent)
        elif name == "f":
            formula = True
        elif name == "row":
            number = int(attributes.get("r") or number + 1)
            if cells:
                book.count_cells(len(cells))
                hidden = attributes.get("hidden") in YES or float(attributes.get("ht") or 1) == 0
                rows.append(Row(number, cells, hidden, frozenset(struck)))
                if len(rows) > MAX_ROWS:
                    break
            cells, struck, column = [], set(), -1
        elif name == "mergeCell":
            _fill_merged(rows, attributes["ref"], book, merged)
        elif name == "cfRule" and int(attributes.get("dxfId") or -1) in book.striking_rules:
            annotations.append((Text("conditional format"), Text("a rule that strikes cells through")))
        elif parent == "headerFooter" and (printed := cell_text(_PRINT_CODES.sub(" ", text[:1000]))):
            annotations.append((Text("page header or footer"), printed))
    return replace(sheet, rows=rows, merged=merged, annotations=annotations)


def _cell(kind: str, stored: str, formula: bool, form: Format, book: _Workbook) -> Cell:
    # Programs that write formulas without calculating them store nothing, or 0 and a request to calculate.
    if formula and ((not stored and kind != "str") or (stored == "0" and book.uncalculated)):
        return _NO_RESULT
    if not stored:
        return ""
    match kind:
        case "n":
            return form.cell(stored, book.epoch)
        case "s":
            return book.strings[int(stored)][0]
        case "b":
            return "TRUE" if stored in YES else "FALSE"
        case "e":
            return Unusable(Text("holds the spreadsheet error {stored}", stored=stored[:20]))
        case "d" if "-" not in stored:
            return time.fromisoformat(stored)
        case "d":
            return datetime.fromisoformat(stored) if "T" in stored else date.fromisoformat(stored)
    return cell_text(stored)


@lru_cache(maxsize=1024)
def _column(name: str) -> int:
    return _position(f"{name}1")[1]


def _position(reference: str) -> tuple[int, int]:
    match = _REFERENCE.fullmatch(reference)
    if not match:
        raise ValueError(reference)
    column = 0
    for letter in match[1]:
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(match[2]), column - 1


def _fill_merged(rows: list[Row], area: str, book: _Workbook, merged: dict[tuple[int, int], int]) -> None:
    """A merged cell's value holds for every row that it spans; a number also for every column."""
    corners = area.split(":")
    (top, left), (bottom, right) = _position(corners[0]), _position(corners[-1])
    first = bisect_left(rows, top, key=lambda row: row.number)
    if first == len(rows) or rows[first].number != top or (value := rows[first][left]) == "":
        return
    if isinstance(value, str) and right > left:
        merged[top, left] = min(right, MAX_COLUMNS)
    right = left if isinstance(value, str) else max(left, min(right, MAX_COLUMNS))
    for row in rows[first : bisect_right(rows, bottom, key=lambda row: row.number)]:
        book.count_cells(max(right + 1 - len(row.cells), right + 1 - left))
        row.cells.extend([""] * (right + 1 - len(row.cells)))
        row.cells[left : right + 1] = [value] * (right + 1 - left)
