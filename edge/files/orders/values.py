"""From the cells of each order row to an order."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from typing import TypeVar

from edge.files.charge_fields import MAX_PRIORITY, pins_problem
from edge.files.orders.charges import read_draws, read_mix
from edge.files.orders.codes import SiteCodes
from edge.files.orders.columns import (
    BOUNDS,
    DRAWS,
    DUE,
    MATERIAL,
    MIX,
    ORDER,
    PRIORITY,
    SHIFT,
    TONNES,
    UNIT,
    Meaning,
)
from edge.files.orders.fields import OrderFields
from edge.files.orders.layout import OrderTable
from edge.files.plant_fields import MAX_MINUTES, MAX_TONNES
from edge.files.problems import MAX_LISTED, nearest, with_hint
from edge.files.table.names import read_name
from edge.files.table.numbers import GRADE, MASS, MINUTES, NumberReader, unit_of
from edge.files.table.sheet import Cell, CellError, Row, Unusable, folded, quoted, text_of
from edge.files.table.times import TimeReader, has_clock, joined, without_midnight
from edge.plant.calendar import EPOCH
from edge.plant.model import Limits, Material, Order, Pin, Plant, Product, Share, Spec, mix_name
from edge.plant.order_limits import MIX_KEY, limit_key, over_largest_batch
from edge.plant.text import Text

NO_LIMIT = "none"

_MAX_PROBLEMS = 5_000
_BLANK = frozenset(("", "-", "–", "—"))
_FREE = Limits()
_DAY_AND_CLOCK = {field: (Meaning(field), Meaning(f"{field}_time")) for field in ("due", "release")}

Value = TypeVar("Value")


class OrderValues:
    def __init__(
        self,
        table: OrderTable,
        plant: Plant,
        origin: datetime | None,
        zone: tzinfo,
        form: OrderFields,
        largest_t: float,
    ) -> None:
        self._table, self._plant, self._origin, self._zone = table, plant, origin, zone
        self._materials = {named.name: named for named in plant.orderable}
        self._ratios = {ratio.name for ratio in plant.ratios}
        self._capacity_t = sum(silo.capacity_t for silo in plant.silos)
        self._largest_t = largest_t
        self._stated: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._codes = SiteCodes(form)
        self._limit_columns = {
            p.name: [
                (m, table.columns[m].index)
                for bound in BOUNDS
                if (m := Meaning(bound, p.name)) in table.columns
            ]
            for p in plant.qualities
        }
        self._first_rows: dict[str, int] = {}
        self._refuse_unusable_time_columns()
        rows = table.rows
        measured = [(c, measure) for m, c in table.columns.items() if (measure := m.measure)]
        self._numbers = NumberReader(
            form.decimal, ((row[c.index], measure, c.unit) for c, measure in measured for row in rows)
        )
        dates = {field: [self._moment(row, field) for row in rows] for field in ("due", "release")}
        self._times = TimeReader(form.date_order, filter(None, dates["due"] + dates["release"]))
        # If no due date has a time, each means the end of its day. Otherwise a missing time is an error.
        self._default_time = {
            "due": None if any(map(has_clock, dates["due"])) else timedelta(days=1),
            "release": timedelta(0),
        }
        self._all_ids_start_with_hash = all(str(table.cell(row, ORDER)).startswith("#") for row in rows)

    def read(self) -> tuple[Order, ...]:
        orders = []
        for row in self._table.rows:
            if self._table.findings.problem_count >= _MAX_PROBLEMS:
                self._table.refuse(row, None, Text("was not checked, nor were later rows: too many errors"))
                break
            if order := self._order(row):
                orders.append(order)
        return tuple(orders)

    def _refuse_unusable_time_columns(self) -> None:
        table = self._table
        for field in ("due", "release"):
            if self._origin is None and (column := table.columns.pop(Meaning(field), None)):
                if any(row[column.index] != "" for row in table.rows):
                    cause = Text(
                        'dates need a "start" in the scenario; add one, or give minutes as {field}_min',
                        field=field,
                    )
                    table.refuse(table.header.row, column, cause)
            elif self._origin == EPOCH and (column := table.columns.pop(Meaning(f"{field}_min"), None)):
                cause = Text(
                    'a running plant has no minute 0; give dates and times in a column "{field}"', field=field
                )
                table.refuse(table.header.row, column, cause)

    def _order(self, row: Row) -> Order | None:
        order_id = self._take(row, ORDER, self._id)
        mix = self._optional(row, MIX, self._mix)
        has_mix = self._table.cell(row, MIX) not in _BLANK or MATERIAL not in self._table.columns
        material = (self._optional if has_mix else self._take)(row, MATERIAL, self._material)
        if MATERIAL not in self._table.columns and self._table.cell(row, MIX) in _BLANK:
            self._table.refuse(row, self._table.columns[MIX], Text("is empty"))
        draws, priority = (
            self._optional(row, DRAWS, self._draws),
            self._optional(row, PRIORITY, self._priority),
        )
        tonnes = self._take(row, TONNES, self._tonnes)
        due_min, release_min = self._minutes(row, "due"), self._minutes(row, "release")
        spec = self._spec(row, material.spec if material else {})
        if order_id is None or not (material or mix) or tonnes is None or due_min is None:
            return None
        stated = self._stated_limits(row, bool(mix))
        mix = mix or dict(material.mix if isinstance(material, Product) else {})
        name, release_min = material.name if material else mix_name(mix), max(0.0, release_min or 0.0)
        priority = 1.0 if priority is None else priority
        order = Order(order_id, name, tonnes, due_min, spec, release_min, mix, draws or {}, priority, stated)
        if cause := pins_problem(order):
            self._table.refuse(row, self._table.columns[DRAWS], cause)
        return order

    def _stated_limits(self, row: Row, has_mix: bool) -> tuple[str, ...]:
        """Rows that state the same limits share one tuple."""
        keys = (
            tuple(
                limit_key(meaning.field, name)
                for name, columns in self._limit_columns.items()
                for meaning, index in columns
                if not isinstance(cell := row[index], str) or cell not in _BLANK
            )
            + (MIX_KEY,) * has_mix
        )
        return self._stated.setdefault(keys, keys)

    def _optional(self, row: Row, meaning: Meaning, read: Callable[[Row, Cell], Value]) -> Value | None:
        return None if self._table.cell(row, meaning) in _BLANK else self._take(row, meaning, read)

    def _mix(self, _: Row, cell: Cell) -> dict[str, Share]:
        return read_mix(cell, (material.name for material in self._plant.materials))

    def _draws(self, _: Row, cell: Cell) -> dict[str, Pin]:
        silos = (silo.name for silo in self._plant.silos)
        return read_draws(cell, silos, lambda text: self._numbers.read(text, MASS, "t"))

    def _priority(self, _: Row, cell: Cell) -> float:
        if not re.fullmatch(r"[0-9]{1,7}(?:[.,](?![0-9]{3}$)[0-9]+)?", text := text_of(cell)):
            raise CellError(
                Text("{cell} must be a number: 1 is usual, and more is more urgent", cell=quoted(cell))
            )
        if (priority := float(text.replace(",", "."))) > MAX_PRIORITY:
            raise CellError(
                Text(
                    "{cell} must be at most {max_priority:,.0f}", cell=quoted(cell), max_priority=MAX_PRIORITY
                )
            )
        return priority

    def _take(self, row: Row, meaning: Meaning, read: Callable[[Row, Cell], Value]) -> Value | None:
        """None for a column that is absent, or a cell that is refused."""
        if (column := self._table.columns.get(meaning)) is None:
            return None
        try:
            if isinstance(cell := row[column.index], str) and not cell:
                raise CellError(Text("is empty"))
            return read(row, cell)
        except CellError as error:
            self._table.refuse(row, column, str(error))
            return None

    def _id(self, row: Row, cell: Cell) -> str:
        order_id = read_name(cell, self._table.sheet.encoding_warning)
        if self._table.sheet.separator and str(cell).startswith("#") and not self._all_ids_start_with_hash:
            raise CellError(
                Text("{cell} looks commented out; delete the row, or put ' before the #", cell=quoted(cell))
            )
        if (first := self._first_rows.setdefault(order_id, row.number)) != row.number:
            raise CellError(
                Text(
                    "{order_id} is used twice: row {first} has it too", order_id=quoted(order_id), first=first
                )
            )
        return order_id

    def _material(self, row: Row, cell: Cell) -> Material | Product:
        named = self._named(cell)
        if isinstance(named, Material) and self._table.cell(row, MIX) not in _BLANK:
            raise CellError(
                Text("{cell} is one material, and the row has a mix too; keep one", cell=quoted(cell))
            )
        return named

    def _named(self, cell: Cell) -> Material | Product:
        name = read_name(cell, self._table.sheet.encoding_warning)
        name = self._codes.material(name) or name
        if name in self._materials:
            return self._materials[name]
        alike = [m for m in self._materials.values() if folded(m.name) == folded(name)]
        if len(alike) == 1:
            return alike[0]
        hint = nearest(name, self._materials) if self._table.findings.problem_count < MAX_LISTED else ""
        raise CellError(with_hint(Text("there is no material {name}", name=quoted(name)), hint))

    def _tonnes(self, row: Row, cell: Cell) -> float:
        beside = text_of(self._table.cell(row, UNIT))
        code = beside or self._table.columns[TONNES].unit
        stated = self._codes.unit(code) if code else ("", 1.0)
        if stated is None or isinstance(self._table.cell(row, UNIT), Unusable):
            where = self._table.columns.get(UNIT, Text("the heading"))
            raise CellError(
                Text(
                    "its unit {code} in {where} must be {mass}, or be set in [orders.units]",
                    code=quoted(code),
                    where=where,
                    mass=MASS.name,
                )
            )
        (unit, factor), own = stated, unit_of(cell)
        if own and (factor != 1 or (beside and MASS.units.get(own) != MASS.units[unit])):
            raise CellError(
                Text(
                    "{cell} has another unit than the row's {code}; keep one",
                    cell=quoted(cell),
                    code=quoted(code),
                )
            )
        tonnes = self._numbers.read(cell, MASS, unit)
        tonnes = tonnes if factor == 1 else round(tonnes * factor, 3)
        if not 0.001 <= tonnes <= MAX_TONNES:
            raise CellError(
                Text(
                    "{cell} must be from 0.001 to {max_tonnes:,.0f} t",
                    cell=quoted(cell),
                    max_tonnes=MAX_TONNES,
                )
            )
        if tonnes > self._capacity_t and not unit and not own:
            raise CellError(
                Text(
                    "{cell} is more tonnes than all silos hold; give its unit, {mass}",
                    cell=quoted(cell),
                    mass=MASS.name,
                )
            )
        if why := over_largest_batch(tonnes, self._largest_t):
            raise CellError(why)
        return tonnes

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

    def _minutes(self, row: Row, field: str) -> float | None:
        meaning = Meaning(field) if Meaning(field) in self._table.columns else Meaning(f"{field}_min")
        if (
            field == "release"
            and self._table.cell(row, meaning) in _BLANK
            and self._moment(row, field) in _BLANK
        ):
            return None
        return self._take(row, meaning, partial(self._from_origin, meaning))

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

    def _spec(self, row: Row, defaults: Spec) -> Spec:
        spec = {}
        for name, columns in self._limit_columns.items():
            before = self._table.findings.problem_count
            given = {
                meaning.field: self._take(row, meaning, partial(self._grade, meaning))
                for meaning, index in columns
                if not isinstance(cell := row[index], str) or cell not in _BLANK
            }
            limits = defaults.get(name, _FREE)
            if given:
                limits = Limits(*[given.get(bound, getattr(limits, bound)) for bound in BOUNDS])
                if self._table.findings.problem_count == before:
                    self._check(row, name, limits, set(given))
            if limits != _FREE:
                spec[name] = limits
        return spec

    def _grade(self, meaning: Meaning, _: Row, cell: Cell) -> float | None:
        if isinstance(cell, str) and cell.lower() == NO_LIMIT:
            return None
        grade = self._numbers.read(cell, GRADE, self._table.columns[meaning].unit)
        if meaning.parameter in self._ratios:
            if grade < 0 or "%" in text_of(cell):
                raise CellError(
                    Text("{cell} must be a plain number from 0 up, as it is a ratio", cell=quoted(cell))
                )
        elif not 0 <= grade <= 100:
            raise CellError(Text("{cell} must be from 0 to 100 %", cell=quoted(cell)))
        return grade

    def _check(self, row: Row, name: str, limits: Limits, given: set[str]) -> None:
        """A target outside a limit that comes from the material is a mistake, such as 0.6859 for 68.59."""
        low, target, high = limits.min, limits.target, limits.max
        if low is not None and high is not None and low > high:
            bound, cause = (
                "min" if "min" in given else "max",
                Text("min {low:g} is over max {high:g}", low=low, high=high),
            )
            if not given >= {"min", "max"}:
                cause = Text("{cause} (one of them is the material's)", cause=cause)
        elif target is None or "target" not in given:
            return
        elif low is not None and target < low and "min" not in given:
            bound, cause = (
                "target",
                Text(
                    "{target:g} is under the material's min of {low:g}; correct it, or give a min",
                    target=target,
                    low=low,
                ),
            )
        elif high is not None and target > high and "max" not in given:
            bound, cause = (
                "target",
                Text(
                    "{target:g} is over the material's max of {high:g}; correct it, or give a max",
                    target=target,
                    high=high,
                ),
            )
        else:
            return
        self._table.refuse(row, self._table.columns[Meaning(bound, name)], cause)
