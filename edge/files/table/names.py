"""Ids and names in cells. As in a spreadsheet, the text after a leading apostrophe is taken as it is."""

from __future__ import annotations

import re
from contextlib import suppress

from edge.files.table.delimited import inert
from edge.files.table.sheet import Cell, CellError, Number, Unusable, quoted, tidy
from edge.plant.text import Text

_MAX_LENGTH = 200
_AS_TEXT = Text("format the column as text and type it again")


def read_name(cell: Cell, encoding_warning: str = "") -> str:
    """`encoding_warning` comes from the sheet. If it is set, a name outside ASCII is refused."""
    if isinstance(cell, Unusable):
        raise CellError(cell.cause)
    if isinstance(cell, Number):
        if cell.unit or abs(cell.value.adjusted()) >= 15:
            raise CellError(
                Text(
                    "{cell} is a number that does not show as it is stored; {as_text}",
                    cell=quoted(cell),
                    as_text=_AS_TEXT,
                )
            )
        return f"{cell.value:f}".zfill(min(cell.digits, _MAX_LENGTH))
    if not isinstance(cell, str):
        raise CellError(Text("holds the date or time {cell}; {as_text}", cell=cell, as_text=_AS_TEXT))
    if encoding_warning and not cell.isascii():
        raise CellError(
            Text(
                "{cell} cannot be read for certain: {encoding_warning}",
                cell=quoted(cell),
                encoding_warning=encoding_warning,
            )
        )
    if re.fullmatch(r"[0-9][.,][0-9]+E\+[0-9]{2}|#(N/A|REF!|VALUE!|NAME\?|DIV/0!|#+)", cell):
        raise CellError(
            Text(
                "{cell} is what a spreadsheet left of the name; {as_text}",
                cell=quoted(cell),
                as_text=_AS_TEXT,
            )
        )
    name = cell[1:].strip() if cell.startswith("'") else tidy(re.sub(r'^="([^"]*)"$', r"\1", cell))
    if not 0 < len(name) <= _MAX_LENGTH:
        raise CellError(
            Text("{cell} must have 1 to {max_length} characters", cell=quoted(cell), max_length=_MAX_LENGTH)
        )
    if re.search("[\0-\x1f\x7f-\x9f\ud800-\udfff]", name):
        raise CellError(Text("{cell} holds a line break or another control character", cell=quoted(cell)))
    return name


def write_name(name: str) -> str:
    """The cell that `read_name` reads as `name`, and that a spreadsheet neither runs nor rounds."""
    with suppress(CellError):
        if not re.fullmatch("#.*|0[0-9]+|[0-9]{12,}", name) and read_name(name) == name == inert(name):
            return name
    return f"'{name}"
