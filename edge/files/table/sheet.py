"""A table's cells, whichever kind of file they came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from typing import TypeVar

from edge.files.plant_fields import MAX_ORDERS
from edge.files.schema import shown
from edge.plant.text import Text

MAX_ROWS = MAX_ORDERS + 1_000
MAX_COLUMNS = 256
HEADER_WITHIN_ROWS = 50
TOO_MANY_ROWS = Text("has more rows than the limit of {max_orders:,} orders; split it", max_orders=MAX_ORDERS)

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


class CellError(Exception):
    """Why one cell cannot be used."""


@dataclass(frozen=True, slots=True)
class Number:
    """A workbook's number as its format shows it: 0.2165 formatted as a percentage is 21.65 with unit `%`."""

    value: Decimal
    unit: str = ""
    digits: int = 0
    """To how many digits the format pads it with zeros."""


@dataclass(frozen=True, slots=True)
class Unusable:
    cause: str


Cell = str | Number | datetime | date | time | Unusable
"""Text is stripped, so an empty cell is `""`."""


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    cells: list[Cell]
    hidden: bool = False
    struck: frozenset[int] = frozenset()
    """The columns whose text is struck through, in whole or in part."""

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, slots=True)
class Sheet:
    place: str
    rows: list[Row]
    """Without the empty ones."""
    separator: str = ""
    """Empty in a workbook."""
    encoding_warning: str = ""
    """Why text outside ASCII may have been decoded wrongly."""
    title: str = ""
    hidden: bool = False
    merged: Mapping[tuple[int, int], int] = field(default_factory=dict)
    """The last column of each text that is merged across columns, by its row number and first column."""
    annotations: Sequence[tuple[str, str]] = ()
    """The place and text of what is not in a cell: comments, text boxes, page footers and the like."""


def letters(column: int) -> str:
    """A column's name in a spreadsheet: 0 is A, 26 is AA."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def tidy(text: str) -> str:
    """Without invisible characters or outer spaces, and in one Unicode form."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text).replace("\xa0", " ")).strip()


def folded(text: str) -> str:
    """Like `tidy`, and also without differences of case and character width."""
    return text.lower() if text.isascii() else unicodedata.normalize("NFKC", tidy(text)).casefold()


def unaccented(text: str) -> str:
    return text if text.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))


def text_of(cell: Cell) -> str:
    """Empty for a cell that cannot be used."""
    if isinstance(cell, str):
        return cell
    return f"{cell.value:f}" if isinstance(cell, Number) else "" if isinstance(cell, Unusable) else str(cell)


def row_text(row: Row) -> str:
    return " ".join(filter(None, map(text_of, row.cells)))


def is_rule(row: Row) -> bool:
    """Whether the row is only a dividing line."""
    return all(isinstance(cell, str) and not cell.strip("-=_:+`|─ ") for cell in row.cells)


def word_count(row: Row) -> int:
    """How many cells start with a letter. A header has many."""
    return sum(isinstance(cell, str) and cell[:1].isalpha() for cell in row.cells[:MAX_COLUMNS])


def quoted(cell: Cell) -> str:
    """A cell, for a message."""
    return shown(f"{cell.value:g}{cell.unit}" if isinstance(cell, Number) else str(cell))


Value = TypeVar("Value")


def choose_reading(readings: Mapping[str, Value], stated: str | None, proven: Set[str]) -> Value | None:
    """Choose among a cell's readings, which are keyed by the convention that gives each.

    `stated` is the site's convention and `proven` holds those that the file's unambiguous cells use.
    If they disagree, or both are empty, the cell stays ambiguous.
    """
    if len(readings) == 1 or len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    conventions = {*proven, stated} if stated else proven
    return readings.get(next(iter(conventions))) if len(conventions) == 1 else None
