"""Order tables: CSV and xlsx, as planners keep them and ERPs export them. docs/orders.md states the rules."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from math import inf
from zoneinfo import ZoneInfo

from edge.files.orders.codes import SiteCodes
from edge.files.orders.columns import ORDER, STATUS, Headings, Meaning
from edge.files.orders.fields import OrderFields
from edge.files.orders.layout import OrderTable
from edge.files.orders.review import Review
from edge.files.orders.values import OrderValues
from edge.files.problems import InputError, Problem
from edge.files.schema import shown
from edge.files.table.findings import Findings, with_more
from edge.files.table.sheet import text_of
from edge.files.table.table_file import read_sheets, sheets_in_use
from edge.plant.model import Order, Plant
from edge.plant.text import Text, joined

_MAX_EXAMPLES = 40


@dataclass(frozen=True, slots=True)
class ColumnReading:
    heading: str
    meaning: Meaning | None
    values: tuple[str, ...]
    """Its first few different values."""


@dataclass(slots=True)
class OrderReading:
    """What a file gave. It has orders only if it has no problems."""

    orders: tuple[Order, ...] = ()
    notices: tuple[Problem, ...] = ()
    """Each part of the file that was not used."""
    problems: tuple[Problem, ...] = ()
    sheets: list[str] = field(default_factory=list)
    columns: list[ColumnReading] = field(default_factory=list)
    refused_texts: list[str] = field(default_factory=list)
    """The captions that `ignore_text` could let pass."""


def read_orders(
    data: bytes,
    name: str,
    plant: Plant,
    *,
    origin: datetime | None,
    zone: tzinfo,
    form: OrderFields,
    largest_t: float = inf,
) -> OrderReading:
    """All of a file's orders, or an InputError with every error by row and column.

    Times are minutes from `origin`: a scenario's start, `EPOCH` in the controller, or None if times
    must come from `due_min`. Times without an offset are in `zone`. `name` names the file in errors.
    """
    reading = inspect_orders(data, name, plant, origin=origin, zone=zone, form=form, largest_t=largest_t)
    if reading.problems:
        raise InputError(reading.problems)
    return reading


def inspect_orders(
    data: bytes,
    name: str,
    plant: Plant,
    *,
    origin: datetime | None,
    zone: tzinfo,
    form: OrderFields,
    largest_t: float = inf,
) -> OrderReading:
    """Like `read_orders`, but a refused file is described too, so that a person can choose its settings."""
    reading, findings = OrderReading(), Findings()
    zone = ZoneInfo(form.time_zone) if form.time_zone else zone
    try:
        headings = Headings(plant, form)
        names = [named.name for named in plant.orderable] + [quality.name for quality in plant.qualities]
        sheets = read_sheets(data, name, form, [*names, *form.columns], headings.header_score)
        reading.sheets = [sheet.title for sheet in sheets if not sheet.hidden]
        sheets = sheets_in_use(sheets, name, form.sheet, findings)
        table = OrderTable(sheets, name, plant, form, headings, findings)
    except InputError as error:
        reading.problems = error.problems
        return reading
    reading.columns = _columns(table)
    if table.complete:
        _drop_by_status(table, SiteCodes(form))
        review = Review(table, plant, form, zone)
        review.columns()
        review.rows()
        review.sheets(sheets)
        reading.refused_texts = review.refused_texts
        table.drop_damaged_rows()
        orders = OrderValues(table, plant, origin, zone, form, largest_t).read()
        reading.orders = () if findings.problem_count else orders
    reading.problems, reading.notices = findings.problems(), findings.notices()
    return reading


def _drop_by_status(table: OrderTable, codes: SiteCodes) -> None:
    if (column := table.columns.get(STATUS)) is None:
        return
    kept, unknown = [], set()
    skipped: dict[str, list[str]] = {}
    for row in table.rows:
        status = text_of(row[column.index])
        verdict = codes.status(status)
        if verdict == "make" or (table.sheet.separator and len(row.cells) <= column.index):
            kept.append(row)
        elif verdict == "skip":
            table.findings.note_row(
                table.sheet, row, Text("not used: the status is {status}", status=shown(status))
            )
            skipped.setdefault(status, []).append(text_of(table.cell(row, ORDER))[:40])
        elif status not in unknown:
            unknown.add(status)
            table.refuse(
                row,
                column,
                Text(
                    'the status {status} is not known; set it to "make" or "skip" in [orders.status]',
                    status=shown(status),
                ),
            )
    for status, ids in skipped.items():
        orders = with_more(joined(", ", ids[:20]), len(ids) - 20)
        table.findings.note_column(
            table.sheet, column, Text("{status} leaves out {orders}", status=shown(status), orders=orders)
        )
    table.rows = kept


def _columns(table: OrderTable) -> list[ColumnReading]:
    meanings = {column.index: meaning for meaning, column in table.columns.items()}
    found = []
    for index, heading in enumerate(table.header.texts):
        values: dict[str, None] = {}
        for row in table.rows if heading else ():
            values[text_of(row[index])] = None
            if len(values) == _MAX_EXAMPLES:
                break
        if heading:
            found.append(ColumnReading(heading, meanings.get(index), tuple(values)))
    return found
