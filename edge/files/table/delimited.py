"""Reading CSV with any usual separator, and writing CSV in which a spreadsheet finds no formula."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from edge.files.problems import InputError
from edge.files.table.sheet import (
    HEADER_WITHIN_ROWS,
    MAX_ROWS,
    TOO_MANY_ROWS,
    Cell,
    Row,
    Sheet,
    folded,
    tidy,
    word_count,
)
from edge.plant.text import Text

_SEPARATORS = ",;\t|"
_MAX_LINES = 1_100_000  # A spreadsheet can save all of its 1,048,576 rows, empty or not.
_MAX_LINE_LENGTH = 50_000
_MAX_CELLS = 2_500_000
_DECLARED = re.compile(r'"?sep=([^\n"])"?[,;\t ]*\n', re.IGNORECASE)
_END = "\ud800"
"""Decoded text never holds this, so it can mark the end and show a quote that is still open there."""


def read_delimited(text: str, name: str, encoding_warning: str, header_score: Callable[[Row], int]) -> Sheet:
    """Chooses the separator that gives some row the highest `header_score`, and then the most words."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > _MAX_LINES:
        raise InputError.at(name, TOO_MANY_ROWS)

    def best_score(separator: str) -> tuple[int, int]:
        best = (0, 0)
        with suppress(InputError):
            for row in islice(_rows(text[:500_000], name, separator), HEADER_WITHIN_ROWS):
                best = max(best, (header_score(row), word_count(row)))
        return best

    declared = _DECLARED.match(text)
    separator = declared[1] if declared else max(_SEPARATORS, key=best_score)
    rows: list[Row] = []
    cells = 0
    for row in _rows(text, name, separator):
        rows.append(row)
        cells += len(row.cells)
        if len(rows) > MAX_ROWS:
            raise InputError.at(name, TOO_MANY_ROWS)
        if cells > _MAX_CELLS:
            raise InputError.at(
                name, Text("has more cells than the limit of {max_cells:,}; split it", max_cells=_MAX_CELLS)
            )
    return Sheet(name, rows, separator, encoding_warning)


def _rows(text: str, name: str, separator: str) -> Iterator[Row]:
    number = 0
    try:
        reader = csv.reader(chain(_lines(text, name), [_END]), delimiter=separator, skipinitialspace=True)
        for number, fields in enumerate(reader, 1):
            if fields == [_END]:
                return
            if fields and fields[-1].endswith(_END):
                raise InputError.at(
                    Text("{name}, row {number}", name=name, number=number),
                    Text('a quote (") is opened and never closed'),
                )
            if tidy("".join(fields)):
                cells: list[Cell] = [field.strip() for field in fields]
                yield Row(number, cells)
    except (csv.Error, ValueError):
        cause = Text('cannot be split into cells; look for a quote (") that is never closed')
        raise InputError.at(Text("{name}, row {number}", name=name, number=number + 1), cause) from None


def _lines(text: str, name: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > _MAX_LINE_LENGTH:
            cause = Text(
                "is longer than the limit of {max_line_length:,} characters", max_line_length=_MAX_LINE_LENGTH
            )
            raise InputError.at(Text("{name}, line {number}", name=name, number=number), cause)
        yield line


def inert(text: str) -> str:
    """With an apostrophe in front if a spreadsheet would take it for a formula."""
    return f"'{text}" if folded(text).lstrip().startswith(("=", "+", "-", "@")) else text


def write_delimited(rows: Iterable[Sequence[str | float | None]], decimal: str = ".") -> str:
    """Text is quoted. With a decimal comma the separator is `;`. Pass users' text through `inert` first."""

    def field(value: str | float | None) -> str:
        if isinstance(value, str):
            return '"' + value.replace('"', '""') + '"' if value else ""
        return "" if value is None else repr(value).removesuffix(".0").replace(".", decimal)

    return "".join((";" if decimal == "," else ",").join(map(field, row)) + "\r\n" for row in rows)
