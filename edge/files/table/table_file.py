"""From a file's bytes to its sheets, whichever kind of file it is."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from edge.files.problems import InputError, nearest
from edge.files.table.decoding import decode
from edge.files.table.delimited import read_delimited
from edge.files.table.fields import TableFields
from edge.files.table.findings import Findings
from edge.files.table.sheet import MAX_COLUMNS, MAX_ROWS, TOO_MANY_ROWS, Row, Sheet, folded
from edge.files.table.workbook import read_workbook
from edge.plant.text import Text

MAX_TABLE_BYTES = 20_000_000

_SAVE = Text("open it in a spreadsheet and save it as .xlsx or CSV")
_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": Text(
        "is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV"
    ),
    b"%PDF-": Text("is a PDF; save the table as .xlsx or CSV"),
    b"\x1f\x8b": Text("is compressed with gzip; unpack it first"),
    b"{\\rtf": Text("is a text document (RTF); save the table as .xlsx or CSV"),
    b"ID;PWXL": Text("is a SYLK file; {save}", save=_SAVE),
}
_OTHER_TEXT = {
    r"\s*<(\?xml|!doctype|!--|(html|table|head|meta|body|style|div|workbook)\b)|\s*<.*<t[dr]\b"
    r"|(.*\n)?(mime-version:|content-type: *(multipart/|text/html))": Text(
        "is a web page or XML; {save}", save=_SAVE
    ),
    r'\s*(\[\s*)?\{\s*"[^"]*"\s*:': Text(
        "is JSON, not a table; send it to the API, or save it as .xlsx or CSV"
    ),
}


def read_sheets(
    data: bytes,
    name: str,
    form: TableFields,
    expected: Iterable[str],
    header_score: Callable[[Row], int],
) -> list[Sheet]:
    """Every sheet. Those that are hidden, or that `form.sheet` leaves out, have no rows.

    `expected` are names that the file is likely to hold, and `header_score` finds a CSV file's separator.
    """
    if len(data) > MAX_TABLE_BYTES:
        raise InputError.at(
            name,
            Text(
                "is larger than the limit of {max_table_bytes:g} MB",
                max_table_bytes=MAX_TABLE_BYTES / 1000000.0,
            ),
        )
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, name, form.sheet)
    for mark, cause in _NOT_TABLES.items():
        if data.startswith(mark):
            raise InputError.at(name, cause)
    text, encoding_warning = decode(data, name, form.encoding, expected)
    for pattern, cause in _OTHER_TEXT.items():
        if re.match(pattern, text[:2000].lstrip("\ufeff"), re.IGNORECASE | re.DOTALL):
            raise InputError.at(name, cause)
    if text.endswith("\0\0"):
        raise InputError.at(
            name, Text("ends in zero bytes, so it is not a table or was not copied to its end")
        )
    return [read_delimited(text, name, encoding_warning, header_score)]


def sheets_in_use(sheets: list[Sheet], name: str, only: str | None, findings: Findings) -> list[Sheet]:
    """The visible sheets, or the one that is asked for. Each of the others gets a notice."""
    named = [sheet for sheet in sheets if only is not None and folded(sheet.title) == folded(only)]
    if named and named[0].hidden:
        raise InputError.at(named[0].place, Text("is hidden; show it, or set sheet to another one"))
    if only is not None and not named and sheets[0].title:
        if len(sheets) > 1:
            hint = nearest(only, [sheet.title for sheet in sheets if not sheet.hidden])
            raise InputError.at(name, Text('has no sheet "{only}"; {hint}', only=only, hint=hint))
        findings.note(
            sheets[0].place, Text('was read as the only sheet; there is no sheet "{only}"', only=only)
        )
    used = named[:1] or [sheet for sheet in sheets if not sheet.hidden]
    for sheet in sheets:
        if not any(sheet is other for other in used):
            findings.note(
                sheet.place,
                Text("not used: hidden") if sheet.hidden else Text("not used: another sheet is set"),
            )
    if not any(sheet.rows for sheet in used):
        raise InputError.at(name, Text("is empty"))
    return used


def check_size(sheet: Sheet) -> None:
    if len(sheet.rows) > MAX_ROWS:
        raise InputError.at(sheet.place, TOO_MANY_ROWS)
    if any(cell != "" for row in sheet.rows for cell in row.cells[MAX_COLUMNS:]):
        raise InputError.at(
            sheet.place, Text("has more columns than the limit of {max_columns}", max_columns=MAX_COLUMNS)
        )
