"""Telling the rows that are meant as orders from totals, captions and the empty rows of a template.

When in doubt a row counts as an order, so that its faults are reported.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence, Set
from decimal import Decimal
from typing import Literal

from edge.files.orders.columns import DUE, MATERIAL, MIX, ORDER, TONNES, Meaning
from edge.files.table.findings import Column
from edge.files.table.numbers import possible_values
from edge.files.table.sheet import Cell, Row, Unusable, folded, row_text, text_of
from edge.files.table.times import is_date
from edge.files.table.vocabulary import FOOTER, TOTAL, words

Kind = Literal["order", "total", "template", "caption"]

_MAX_SUMMED = 500


def _shape(cell: Cell) -> str:
    return re.sub("[0-9]+", "0", text_of(cell))


class RowKinds:
    def __init__(self, columns: Mapping[Meaning, Column], materials: Set[str], width: int) -> None:
        """`materials` are names and codes after `folded`. A row with under `width` cells is cut short."""
        self._materials, self._width = materials, width
        due = columns.get(DUE) or columns.get(Meaning("due_min"))
        self._has_dates = DUE in columns
        self._required = [columns.get(ORDER), columns.get(MATERIAL), columns.get(TONNES), due]
        self._mix = columns.get(MIX)
        self._limits = [column.index for meaning, column in columns.items() if meaning.parameter]
        self._orders: list[Row] = []

    def _cells(self, row: Row) -> list[Cell]:
        cells = [row[column.index] if column else "" for column in self._required]
        if cells[1] == "" and self._mix:  # A mix's first material stands for it.
            cells[1] = text_of(row[self._mix.index]).partition(":")[0].strip()
        return cells

    def is_material(self, cell: Cell) -> bool:
        return folded(text_of(cell)) in self._materials

    def has_material_and_mass(self, row: Row) -> bool:
        _, material, tonnes, _ = self._cells(row)
        return self.is_material(material) and bool(possible_values(tonnes))

    def fits_the_columns(self, row: Row) -> bool:
        """Whether a row of another sheet continues this table."""
        due = self._cells(row)[3]
        small = any(value < 10_000 for value in possible_values(due))  # As a serial number, a date is larger.
        timed = bool(re.search("[0-9]", text_of(due))) and not (self._has_dates and small)
        return timed and self.has_material_and_mass(row)

    def sort(self, rows: Sequence[Row]) -> Iterator[tuple[Row, Kind]]:
        whole = [row for row in rows if "" not in (cells := self._cells(row)) and self.is_material(cells[1])]
        numbers = {row.number for row in whole}
        shapes = {_shape(self._cells(row)[0]) for row in whole[:200]}
        for at, row in enumerate(rows):
            if row.number in numbers and text_of(self._cells(row)[0]).strip("* "):
                kind: Kind = "order"
            elif self._is_total(row, shapes):
                kind = "total"
            elif self._is_template(row, shapes):
                trailing = not whole or row.number > whole[-1].number
                alike = [*self._orders[-1:], *(rows[max(at - 1, 0) : at + 2] if trailing else ())]
                kind = "template" if self._adds_no_limit(row, alike) else "order"
            else:
                kind = "order" if self._may_be_order(row, shapes) else "caption"
            if kind == "order":
                self._orders.append(row)
            yield row, kind

    def _is_total(self, row: Row, shapes: Set[str]) -> bool:
        name, material, tonnes, due = self._cells(row)
        texts = [cell for cell in row.cells if isinstance(cell, str) and cell]
        labels = [text for text in texts if TOTAL.search(words(text)) or not text.strip("*Σ∑ ")]
        if labels and (material == "" or material in labels) and (due == "" or due in labels):
            return name == "" or name in labels or self._is_sum(tonnes)
        if labels:  # A subtotal names its material or its day.
            return (name == "" or name in labels) and self._is_sum(tonnes, material)
        # In any language, a total is a sum with no material and no due date.
        return material == due == "" and _shape(name) not in shapes and self._is_sum(tonnes)

    def _is_sum(self, tonnes: Cell, material: Cell = "") -> bool:
        """Whether it is the mass of all the orders so far, or of the last few, or of one material's."""
        if isinstance(tonnes, Unusable):
            return True
        stated = possible_values(tonnes)
        if len(self._orders) > _MAX_SUMMED and material == "":
            return bool(stated)
        sums = [Decimal(0), Decimal(0)]
        for row in self._orders[: -_MAX_SUMMED - 1 : -1]:
            _, own, mass, _ = self._cells(row)
            if (values := possible_values(mass)) and (own == material or not self.is_material(material)):
                sums = [sums[0] + min(values), sums[1] + max(values)]
                if any(abs(total - value) < Decimal("0.051") for total in sums for value in stated):
                    return True
        return False

    def _is_template(self, row: Row, shapes: Set[str]) -> bool:
        name, material, tonnes, due = self._cells(row)
        if len(row.cells) < self._width or (tonnes not in ("", "-") and set(possible_values(tonnes)) != {0}):
            return False
        if name != "":
            return material == due == "" and _shape(name) in shapes
        prefilled = (
            any(possible_values(cell) for cell in row.cells) or self.is_material(material) or is_date(due)
        )
        return prefilled and (material == "" or self.is_material(material))

    def _adds_no_limit(self, row: Row, alike: Sequence[Row]) -> bool:
        """Limits on a line of their own may belong to the order above, unless they only repeat a template."""
        others = [other for other in alike if other is not row]
        filled = [i for i in self._limits if row[i] != "" and set(possible_values(row[i])) != {0}]
        return all(any(row[i] == other[i] for other in others) for i in filled)

    def _may_be_order(self, row: Row, shapes: Set[str]) -> bool:
        name, material, tonnes, due = self._cells(row)
        text = row_text(row)
        if text.startswith(("# ", "```")) and not self.is_material(material):
            return False
        parts = re.split(r"[\s,;|]+", folded(text))
        numeric = [p for p in parts if p not in self._materials and re.search("[0-9]", p)]
        if self.is_material(material) or (len(numeric) > 1 and not self._materials.isdisjoint(parts)):
            return True
        signs = bool(possible_values(tonnes)) + (is_date(due) or bool(possible_values(due)))
        labelled = FOOTER.search(words(text)) or text_of(next(c for c in row.cells if c != "")).endswith(":")
        if labelled or (material == tonnes == "" and name != "" and not re.search("[0-9]", text_of(name))):
            return signs == 2 and _shape(name) in shapes
        return bool(signs) or _shape(name) in shapes or any(possible_values(row[i]) for i in self._limits)
