"""From the cells of each order row to an order."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime, tzinfo

from edge.files.charge_fields import MAX_PRIORITY, pins_problem
from edge.files.orders.charges import read_draws, read_mix
from edge.files.orders.codes import SiteCodes
from edge.files.orders.columns import (
    DRAWS,
    MATERIAL,
    MIX,
    ORDER,
    PRIORITY,
    TONNES,
    UNIT,
    Meaning,
)
from edge.files.orders.fields import OrderFields
from edge.files.orders.layout import BLANK, OrderTable, Value
from edge.files.orders.limits import LimitCells
from edge.files.orders.times import TimeCells, refuse_unusable_columns
from edge.files.plant_fields import MAX_TONNES
from edge.files.problems import MAX_LISTED, nearest, with_hint
from edge.files.table.names import read_name
from edge.files.table.numbers import MASS, NumberReader, unit_of
from edge.files.table.sheet import Cell, CellError, Row, Unusable, folded, quoted, text_of
from edge.plant.model import Material, Order, Pin, Plant, Product, Share, mix_name
from edge.plant.order_limits import over_largest_batch
from edge.plant.text import Text

_MAX_PROBLEMS = 5_000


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
        self._table, self._plant = table, plant
        self._materials = {named.name: named for named in plant.orderable}
        self._capacity_t = sum(silo.capacity_t for silo in plant.silos)
        self._largest_t = largest_t
        self._codes = SiteCodes(form)
        self._first_rows: dict[str, int] = {}
        refuse_unusable_columns(table, origin)
        rows = table.rows
        measured = [(c, measure) for m, c in table.columns.items() if (measure := m.measure)]
        self._numbers = NumberReader(
            form.decimal, ((row[c.index], measure, c.unit) for c, measure in measured for row in rows)
        )
        self._limits = LimitCells(table, plant, self._numbers)
        self._times = TimeCells(table, form, origin, zone, self._numbers)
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

    def _order(self, row: Row) -> Order | None:
        order_id = self._table.take(row, ORDER, self._id)
        mix = self._optional(row, MIX, self._mix)
        has_mix = self._table.cell(row, MIX) not in BLANK or MATERIAL not in self._table.columns
        material = (self._optional if has_mix else self._table.take)(row, MATERIAL, self._material)
        if MATERIAL not in self._table.columns and self._table.cell(row, MIX) in BLANK:
            self._table.refuse(row, self._table.columns[MIX], Text("is empty"))
        draws, priority = (
            self._optional(row, DRAWS, self._draws),
            self._optional(row, PRIORITY, self._priority),
        )
        tonnes = self._table.take(row, TONNES, self._tonnes)
        due_min, release_min = self._times.minutes(row, "due"), self._times.minutes(row, "release")
        spec = self._limits.spec(row, material.spec if material else {})
        if order_id is None or not (material or mix) or tonnes is None or due_min is None:
            return None
        stated = self._limits.stated(row, bool(mix))
        mix = mix or dict(material.mix if isinstance(material, Product) else {})
        name, release_min = material.name if material else mix_name(mix), max(0.0, release_min or 0.0)
        priority = 1.0 if priority is None else priority
        order = Order(order_id, name, tonnes, due_min, spec, release_min, mix, draws or {}, priority, stated)
        if cause := pins_problem(order):
            self._table.refuse(row, self._table.columns[DRAWS], cause)
        return order

    def _optional(self, row: Row, meaning: Meaning, read: Callable[[Row, Cell], Value]) -> Value | None:
        return None if self._table.cell(row, meaning) in BLANK else self._table.take(row, meaning, read)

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
        if isinstance(named, Material) and self._table.cell(row, MIX) not in BLANK:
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
