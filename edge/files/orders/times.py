"""The due time and the release time of an order row."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial

from edge.files.orders.codes import SiteCodes
from edge.files.orders.columns import (
    DUE,
    SHIFT,
    Meaning,
)
from edge.files.orders.fields import OrderFields
from edge.files.orders.layout import BLANK, OrderTable
from edge.files.plant_fields import MAX_MINUTES
from edge.files.table.numbers import MINUTES, NumberReader
from edge.files.table.sheet import Cell, CellError, Row, quoted, text_of
from edge.files.table.times import TimeReader, has_clock, joined, without_midnight
from edge.plant.calendar import EPOCH
from edge.plant.text import Text

_DAY_AND_CLOCK = {field: (Meaning(field), Meaning(f"{field}_time")) for field in ("due", "release")}


def refuse_unusable_columns(table: OrderTable, origin: datetime | None) -> None:
    for field in ("due", "release"):
        if origin is None and (column := table.columns.pop(Meaning(field), None)):
            if any(row[column.index] != "" for row in table.rows):
                cause = Text(
                    'dates need a "start" in the scenario; add one, or give minutes as {field}_min',
                    field=field,
                )
                table.refuse(table.header.row, column, cause)
        elif origin == EPOCH and (column := table.columns.pop(Meaning(f"{field}_min"), None)):
            cause = Text(
                'a running plant has no minute 0; give dates and times in a column "{field}"', field=field
            )
            table.refuse(table.header.row, column, cause)


class TimeCells:
    def __init__(
        self,
        table: OrderTable,
        form: OrderFields,
        origin: datetime | None,
        zone: tzinfo,
        numbers: NumberReader,
    ) -> None:
        self._table, self._origin, self._zone, self._numbers = table, origin, zone, numbers
        self._codes, rows = SiteCodes(form), table.rows
        dates = {field: [self._moment(row, field) for row in rows] for field in ("due", "release")}
        self._times = TimeReader(form.date_order, filter(None, dates["due"] + dates["release"]))
        # If no due date has a time, each means the end of its day. Otherwise a missing time is an error.
        self._default_time = {
            "due": None if any(map(has_clock, dates["due"])) else timedelta(days=1),
            "release": timedelta(0),
        }

    def _moment(self, row: Row, field: str) -> Cell:
        day, clock = _DAY_AND_CLOCK[field]
        cell = self._table.cell(row, day)
        if day == DUE and SHIFT in self._table.columns:
            cell = without_midnight(cell)
        return joined(cell, self._table.cell(row, clock))

    def _shift_end(self, row: Row) -> timedelta:
        shift = text_of(self._table.cell(row, SHIFT))
        if (end := self._codes.shift_end(shift)) is None:
            raise CellError(
                Text(
                    'its shift {shift} is not in [orders.shifts]; give its hours, like "06:00-14:00"',
                    shift=quoted(shift),
                )
            )
        return end

    def minutes(self, row: Row, field: str) -> float | None:
        meaning = Meaning(field) if Meaning(field) in self._table.columns else Meaning(f"{field}_min")
        if (
            field == "release"
            and self._table.cell(row, meaning) in BLANK
            and self._moment(row, field) in BLANK
        ):
            return None
        return self._table.take(row, meaning, partial(self._from_origin, meaning))

    def _from_origin(self, meaning: Meaning, row: Row, cell: Cell) -> float:
        if meaning.measure or self._origin is None:
            minutes = self._numbers.read(cell, MINUTES, "")
        else:
            columns = (self._table.columns.get(m) for m in (meaning, Meaning(f"{meaning}_time")))
            zone = UTC if any(column and column.unit == "utc" for column in columns) else self._zone
            written, default_time = self._moment(row, meaning.field), self._default_time[meaning.field]
            if meaning == DUE and SHIFT in self._table.columns and not has_clock(written):
                default_time = self._shift_end(row)
            moment = self._times.read(written, zone, default_time)
            minutes = (moment - self._origin) / timedelta(minutes=1)
        if self._origin != EPOCH and abs(minutes) > MAX_MINUTES:
            raise CellError(
                Text(
                    "{cell} is more than {max_minutes:,.0f} minutes from the start",
                    cell=quoted(cell),
                    max_minutes=MAX_MINUTES,
                )
            )
        return minutes
