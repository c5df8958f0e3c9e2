"""The visible sheets of an xlsx workbook, read in one pass.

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
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time

from edge.files.problems import InputError, nearest
from edge.files.table.formats import Format, number_format
from edge.files.table.package import Package
from edge.files.table.sheet import MAX_COLUMNS, MAX_ROWS, Cell, Row, Sheet, Unusable, folded, tidy

_MAX_SHEETS = 200
_MAX_STYLES = 70_000  # Excel's own limit is 65,490.
_MAX_TEXT = 1_000  # Longer text can only be a note, and every cell may refer to the same one.
_MAX_CELLS = 2_500_000
_REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,7})")
_YES = ("1", "true")
_NO_RESULT = Unusable("is a formula with no saved result; open the workbook in a spreadsheet and save it")


@dataclass(slots=True)
class _Workbook:
    name: str
    epoch: datetime = datetime(1899, 12, 30)  # noqa: DTZ001 - a workbook's times have no zone
    uncalculated: bool = False
    strings: list[str] = field(default_factory=list)
    styles: list[tuple[Format, bool]] = field(default_factory=list)
    """Each cell style's number format, and whether its font is struck through."""
    cells_left: int = _MAX_CELLS

    def count_cells(self, cells: int) -> None:
        self.cells_left -= cells
        if self.cells_left < 0:
            raise InputError.at(self.name, f"has more cells than the limit of {_MAX_CELLS:,}; split it")


def read_workbook(data: bytes, name: str, only: str | None) -> list[Sheet]:
    """`only` picks one sheet by its name. A sheet is cut off one row past `MAX_ROWS`."""
    package = Package(data, name)
    if "content.xml" in package or "xl/workbook.bin" in package or "_rels/.rels" not in package:
        raise InputError.at(name, "is not an xlsx workbook; save it as .xlsx or CSV")
    try:
        return _sheets(package, _Workbook(name), only)
    except (LookupError, ValueError):
        raise package.damaged() from None


def _sheets(package: Package, book: _Workbook, only: str | None) -> list[Sheet]:
    main = dict(package.related("").values())["officeDocument"]
    related = package.related(main)
    paths: dict[str, str] = {}
    for name, attributes, _, _ in package.elements(main):
        if name == "workbookPr" and attributes.get("date1904") in _YES:
            book.epoch = book.epoch.replace(1904, 1, 1)
        elif name == "calcPr":
            book.uncalculated = attributes.get("fullCalcOnLoad") in _YES
        elif name == "sheet" and attributes.get("state", "visible") == "visible":
            kind, path = related[{k.rpartition(":")[2]: v for k, v in attributes.items()}["id"]]
            if kind == "worksheet":
                paths[attributes["name"][:60]] = path
    if not 0 < len(paths) <= _MAX_SHEETS:
        raise InputError.at(book.name, f"must have 1 to {_MAX_SHEETS} visible sheets, and has {len(paths)}")
    if only is not None and len(paths) > 1:
        hint = nearest(only, paths)
        paths = {title: path for title, path in paths.items() if folded(title) == folded(only)}
        if not paths:
            raise InputError.at(book.name, f'has no sheet "{only}"; {hint}')
    shared = dict(related.values())
    if "sharedStrings" in shared:
        book.strings = list(_strings(package, shared["sharedStrings"]))
    if "styles" in shared:
        book.styles = _styles(package, shared["styles"])
    return [Sheet(f'{book.name}, sheet "{t}"', _rows(package, path, book)) for t, path in paths.items()]


def _strings(package: Package, part: str) -> Iterator[str]:
    runs: list[str] = []
    for name, _, text, parent in package.elements(part):
        if name == "t" and parent != "rPh":  # rPh is a guide to pronunciation, not part of the text.
            runs.append(text)
        elif name == "si":
            yield _text("".join(runs))
            runs.clear()


def _text(stored: str) -> str:
    text = re.sub(
        "_x(00[0-9A-F]{2})_", lambda code: chr(int(code[1], 16)), stored.strip()[:_MAX_TEXT]
    ).strip()
    return text if tidy(text) else ""


def _styles(package: Package, part: str) -> list[tuple[Format, bool]]:
    codes: dict[int, str] = {}
    fonts = 0
    struck: set[int] = set()
    styles: list[tuple[int, int]] = []
    for name, attributes, _, parent in package.elements(part):
        if (name, parent) == ("numFmt", "numFmts"):
            codes[int(attributes["numFmtId"])] = attributes["formatCode"]
        elif name == "strike" and attributes.get("val", "1") in _YES:
            struck.add(fonts)
        elif name == "font":
            fonts += 1
        elif (name, parent) == ("xf", "cellXfs"):
            styles.append((int(attributes.get("numFmtId", 0)), int(attributes.get("fontId", 0))))
            if len(styles) > _MAX_STYLES:
                raise package.damaged()
    formats = {number: number_format(number, codes.get(number)) for number in {n for n, _ in styles}}
    return [(formats[number], font in struck) for number, font in styles]


def _rows(package: Package, part: str, book: _Workbook) -> list[Row]:
    rows: list[Row] = []
    cells: list[Cell] = []
    struck: set[int] = set()
    stored: list[str] = []
    formula = False
    number, column = 0, -1
    for name, attributes, text, parent in package.elements(part):
        if name == "v" or (name == "t" and parent != "rPh"):
            stored.append(text)
        elif name == "f":
            formula = True
        elif name == "c":
            column = _position(attributes["r"])[1] if "r" in attributes else column + 1
            form, strike = book.styles[int(attributes.get("s", 0))] if book.styles else (Format(), False)
            cell = _cell(attributes.get("t", "n"), "".join(stored), formula, form, book)
            if cell != "":
                at = min(column, MAX_COLUMNS)  # One column past the limit is enough to refuse the sheet.
                cells.extend([""] * (at + 1 - len(cells)))
                cells[at] = cell
                if strike:
                    struck.add(at)
            stored, formula = [], False
        elif name == "row":
            number = int(attributes.get("r", number + 1))
            if cells:
                book.count_cells(len(cells))
                hidden = attributes.get("hidden") in _YES or float(attributes.get("ht", 1)) == 0
                rows.append(Row(number, cells, hidden, frozenset(struck)))
                if len(rows) > MAX_ROWS:
                    break
            cells, struck, column = [], set(), -1
        elif name == "mergeCell":
            _fill_merged(rows, attributes["ref"], book)
    return rows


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
            return book.strings[int(stored)]
        case "b":
            return "TRUE" if stored in _YES else "FALSE"
        case "e":
            return Unusable(f"holds the spreadsheet error {stored[:20]}")
        case "d" if "-" not in stored:
            return time.fromisoformat(stored)
        case "d":
            return datetime.fromisoformat(stored) if "T" in stored else date.fromisoformat(stored)
    return _text(stored)


def _position(reference: str) -> tuple[int, int]:
    match = _REFERENCE.fullmatch(reference)
    if not match:
        raise ValueError(reference)
    column = 0
    for letter in match[1]:
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(match[2]), column - 1


def _fill_merged(rows: list[Row], merged: str, book: _Workbook) -> None:
    """A merged cell's value holds for every row that it spans; a number also for every column."""
    corners = merged.split(":")
    (top, left), (bottom, right) = _position(corners[0]), _position(corners[-1])
    first = bisect_left(rows, top, key=lambda row: row.number)
    if first == len(rows) or rows[first].number != top or (value := rows[first][left]) == "":
        return
    right = left if isinstance(value, str) else max(left, min(right, MAX_COLUMNS))
    for row in rows[first : bisect_right(rows, bottom, key=lambda row: row.number)]:
        book.count_cells(max(right + 1 - len(row.cells), right + 1 - left))
        row.cells.extend([""] * (right + 1 - len(row.cells)))
        row.cells[left : right + 1] = [value] * (right + 1 - left)
