"""Going through all that an order table's reader did not use. Each part gets a notice or refuses the file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, tzinfo

from edge.files.orders.codes import SiteCodes
from edge.files.orders.columns import DUE, ORDER, SHIFT, TONNES, UNIT, Meaning
from edge.files.orders.context import TableContext
from edge.files.orders.fields import OrderFields
from edge.files.orders.layout import OrderTable
from edge.files.orders.sheets import sheet_concern
from edge.files.orders.unused import caption_concern, column_concern
from edge.files.schema import shown
from edge.files.table.findings import Column
from edge.files.table.numbers import GRADE, MASS, unit_key, unit_of
from edge.files.table.sheet import Row, Sheet, folded, row_text, text_of
from edge.files.table.times import has_clock, is_date
from edge.files.table.vocabulary import (
    ENDED,
    FOOTER,
    PART_OF_DAY,
    RELEASED,
    RESERVATION,
    any_of,
    says_stop,
    words,
)
from edge.plant.model import Plant
from edge.plant.text import Text, joined

_PLAIN_SECTION = any_of(
    "week, wk, kw, woche, semana, furnace, forno, ofen, horno, line, linha, linie, customer, cliente, kunde, "
    "material, shift, turno, *schicht, *day, *tag, *feira, urgent"
)
_OUTDATED = any_of("old, previous, archive*, backup, antig[oa]s?, anterior, alt, archiv")
_NAMES = {"total": Text("a total"), "template": Text("no order is filled in"), "caption": Text("text")}


class Review:
    def __init__(self, table: OrderTable, plant: Plant, form: OrderFields, zone: tzinfo) -> None:
        self._table, self._form, self._findings = table, form, table.findings
        self.refused_texts: list[str] = []
        dated = DUE in table.columns and not {SHIFT, Meaning("due_time")} & table.columns.keys()
        due_has_time = not dated or any(has_clock(table.cell(row, DUE)) for row in table.rows)
        lacking = {} if due_has_time else {table.columns[DUE].index + 1: "shift"}
        mass = table.columns[TONNES]
        if not (
            mass.unit or UNIT in table.columns or any(unit_of(row[mass.index]) for row in table.rows[:20])
        ):
            lacking[mass.index + 1] = "unit"
        self._context = TableContext(
            table.headings,
            [parameter.name for parameter in plant.qualities],
            _units_in_use(table, form, zone),
            due_has_time=due_has_time,
            lacking=lacking,
            has_targets=any(
                meaning.field == "target" and not re.search("target|aim", folded(column.heading))
                for meaning, column in table.columns.items()
            ),
            has_limits=any(meaning.field in ("min", "max") for meaning in table.columns),
            date_order=form.date_order,
            id_column=table.columns.get(ORDER),
            ids=[text_of(table.cell(row, ORDER)) for row in table.rows],
        )

    def columns(self) -> None:
        table = self._table
        first_used = min((column.index for column in table.columns.values()), default=0)
        for column in table.unknown:
            if not column.heading and column.index > first_used:
                continue  # A value there refuses its row.
            cells = [row[column.index] for row in table.rows]
            example = next((text_of(cell) for cell in cells if cell != ""), None)
            if cause := column_concern(column, cells, self._context):
                table.refuse(table.header.row, column, cause)
            elif example is not None:
                self._findings.note_column(
                    table.sheet,
                    column,
                    Text("not used; it holds {example}, for example", example=shown(example)),
                )
            elif column.heading:
                self._findings.note_column(table.sheet, column, Text("not used: empty"))

    def rows(self) -> None:
        table = self._table
        last = table.rows[-1].number if table.rows else 0
        for row in table.above:
            if table.kinds.has_material_and_mass(row):
                table.refuse(row, None, Text("looks like an order, but is above the header; move it below"))
            else:
                self._caption(row, Text("text above the table"), heads_orders=True)
        for row, kind in table.others:
            heads_orders = kind == "caption" and row.number < last
            self._caption(row, _NAMES[kind], heads_orders, heads_orders and not self._is_plain_section(row))
        for place, text in table.sheet.annotations:
            if cause := self._refusal(text, caption_concern([text], self._context, heads_orders=False)):
                self._findings.refuse(
                    table.sheet, None, None, Text("its {place} {cause}", place=place, cause=cause)
                )
            else:
                self._findings.note(
                    Text("{place}, {place2}", place=table.sheet.place, place2=place),
                    Text("not used: {text}", text=shown(text)),
                )

    def sheets(self, sheets: Sequence[Sheet]) -> None:
        own, wanted = self._table.sheet, self._form.sheet
        if folded(own.title) != folded(wanted or "") and (
            says_stop(own.title) or (wanted and _OUTDATED.search(words(own.title)))
        ):
            self._findings.refuse(
                own, None, None, Text("by its name, its orders may not be wanted; rename it, or set sheet")
            )
        for sheet in (sheet for sheet in sheets if sheet is not own):
            if found := sheet_concern(sheet, self._table.kinds, self._context):
                advice = Text(
                    'move it to sheet "{title}", or set sheet to leave this one out', title=own.title
                )
                self._findings.refuse(sheet, found[0], None, joined("; ", [found[1], advice]))
            else:
                self._findings.note(
                    sheet.place,
                    Text("not used: no table of orders") if sheet.rows else Text("not used: empty"),
                )

    def _is_plain_section(self, row: Row) -> bool:
        """A word or two over some orders sets them apart, perhaps in a language that is not known here."""
        text = row_text(row)
        plain = re.sub(r"\bno (?=[0-9])", "", words(text))
        if row.number > self._table.rows[0].number and (RESERVATION.search(plain) or ENDED.search(plain)):
            return False
        known = any(p.search(words(text)) for p in (_PLAIN_SECTION, FOOTER, RELEASED, PART_OF_DAY))
        sentence = len(re.split(r"[\s,;|]+", text)) > 2 or text.startswith(("# ", "```"))
        return sentence or known or is_date(text) or self._table.kinds.is_material(text)

    def _caption(self, row: Row, kind: str, heads_orders: bool, unclear: bool = False) -> None:
        cells, text = [text for text in map(text_of, row.cells) if text], row_text(row)
        concern = caption_concern(cells, self._context, heads_orders)
        if unclear and not concern:
            concern = Text("something about the orders below it; delete it")
        if cause := self._refusal(text, concern):
            only = [index for index, cell in enumerate(row.cells) if cell != ""]
            self._table.refuse(row, Column(only[0], "") if len(only) == 1 and only[0] else None, cause)
        else:
            self._findings.note_row(
                self._table.sheet, row, Text("not used: {kind}, {text}", kind=kind, text=shown(text))
            )

    def _refusal(self, text: str, concern: str) -> str:
        if not concern or self._form.ignores_text(text):
            return ""
        self.refused_texts.append(text[:300])
        return Text(
            "{text} may state {concern}. If it is only a remark, list it in ignore_text",
            text=shown(text),
            concern=concern,
        )


def _units_in_use(table: OrderTable, form: OrderFields, zone: tzinfo) -> set[str]:
    codes, units = SiteCodes(form), set()
    mass = table.columns[TONNES]
    written = {unit_of(row[mass.index]) or text_of(table.cell(row, UNIT)) or mass.unit for row in table.rows}
    for code in written or {mass.unit}:
        unit, factor = codes.unit(code) or (unit_key(code), 1.0)
        units.add("other" if factor != 1 else "kg" if MASS.units.get(unit) else "t")
    for meaning, column in table.columns.items():
        cell_units = (unit_of(row[column.index]) for row in table.rows[:20])
        if meaning.parameter and any(GRADE.units.get(unit) for unit in (column.unit, *cell_units)):
            units.add("ppm")
    always_utc = not any(datetime(2027, month, 1, tzinfo=zone).utcoffset() for month in (1, 7))
    dues = [text_of(table.cell(row, DUE)) for row in table.rows[:20]]
    offsets = all(re.search(r":[0-9.]+ ?(?:Z|UTC|GMT|[+-][0-9:]+)$", due) for due in dues)
    if always_utc or offsets or any(column.unit == "utc" for column in table.columns.values()):
        units.add("utc")
    if offsets or form.time_zone:
        units.add("zone")
    return units
