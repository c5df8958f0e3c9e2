"""Which sheet holds the orders, and whether the others can be left out."""

from __future__ import annotations

from collections.abc import Sequence

from edge.files.orders.columns import Headings
from edge.files.orders.context import TableContext
from edge.files.orders.rows import RowKinds
from edge.files.problems import InputError
from edge.files.table.numbers import possible_values
from edge.files.table.sheet import HEADER_WITHIN_ROWS, Row, Sheet, row_text, text_of, word_count
from edge.files.table.times import is_date
from edge.files.table.vocabulary import OTHER_MASS, says_stop, words
from edge.plant.text import Text, joined

NO_HEADER = Text(
    "has no header in its first {header_within_rows} rows; one row must name the columns order, material,"
    " tonnes and due, or [orders.columns] must say which headings they have",
    header_within_rows=HEADER_WITHIN_ROWS,
)


def find_header(sheets: Sequence[Sheet], name: str, headings: Headings) -> tuple[Sheet, Row, int]:
    """The sheet, the row that is most like a header, and its `header_score`."""
    found = []
    for sheet in (sheet for sheet in sheets if sheet.rows):
        scored = [(headings.header_score(row), row) for row in sheet.rows[:HEADER_WITHIN_ROWS]]
        score, row = max(scored, key=lambda pair: pair[0])
        if score < 2:
            score, row = max(scored, key=lambda pair: word_count(pair[1]))
        found.append((sheet, row, score))
    # A sheet with one heading misspelt still counts, or its orders would be lost silently.
    tables = [(sheet, row, score) for sheet, row, score in found if score >= 3 and sheet.rows[-1] is not row]
    if len(tables) > 1:
        titles = joined(", ", (Text('sheet "{title}"', title=sheet.title) for sheet, _, _ in tables))
        raise InputError.at(
            name,
            Text("has orders on several sheets ({titles}); hide the others, or set sheet", titles=titles),
        )
    return tables[0] if tables else max(found, key=lambda candidate: (candidate[2], word_count(candidate[1])))


def sheet_concern(sheet: Sheet, kinds: RowKinds, context: TableContext) -> tuple[Row, str] | None:
    """The first row of an unused sheet that may bear on what is made, and what it seems to be."""
    ids = {name for name in context.ids if len(name) > 3 or not name.isdigit()}
    top = [text_of(cell) for row in sheet.rows[:5] for cell in row.cells if isinstance(cell, str) and cell]
    has_limits = any(m.field in ("min", "max") for text in top for m in context.headings.meanings(text)[0])
    about_orders = has_limits or any(map(says_stop, (sheet.title, *top)))
    for row in sheet.rows:
        filled, text = [cell for cell in row.cells if cell != ""], row_text(row)
        dated = len(filled) > 3 and any(map(kinds.is_material, filled)) and any(map(is_date, filled))
        if (dated and any(map(possible_values, filled))) or kinds.fits_the_columns(row):
            return row, Text("looks like an order")
        if not ids.isdisjoint(text.split()) and (
            about_orders or says_stop(text) or context.states_limit(text)
        ):
            return row, Text("may change or cancel an order")
        if len(filled) <= 2 and (context.other_zone(text) or OTHER_MASS.search(words(text))):
            return row, Text("may state the orders' time zone or unit")
    return None
