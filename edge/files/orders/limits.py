"""The limits and targets of an order row."""

from __future__ import annotations

from functools import partial

from edge.files.orders.columns import (
    BOUNDS,
    Meaning,
)
from edge.files.orders.layout import BLANK, OrderTable
from edge.files.table.numbers import GRADE, NumberReader
from edge.files.table.sheet import Cell, CellError, Row, quoted, text_of
from edge.plant.model import Limits, Plant, Spec
from edge.plant.order_limits import MIX_KEY, limit_key
from edge.plant.text import Text

NO_LIMIT = "none"

_FREE = Limits()


class LimitCells:
    def __init__(self, table: OrderTable, plant: Plant, numbers: NumberReader) -> None:
        self._table, self._numbers = table, numbers
        self._ratios = {ratio.name for ratio in plant.ratios}
        self._stated: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._limit_columns = {
            p.name: [
                (m, table.columns[m].index)
                for bound in BOUNDS
                if (m := Meaning(bound, p.name)) in table.columns
            ]
            for p in plant.qualities
        }

    def spec(self, row: Row, defaults: Spec) -> Spec:
        spec = {}
        for name, columns in self._limit_columns.items():
            before = self._table.findings.problem_count
            given = {
                meaning.field: self._table.take(row, meaning, partial(self._grade, meaning))
                for meaning, index in columns
                if not isinstance(cell := row[index], str) or cell not in BLANK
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

    def stated(self, row: Row, has_mix: bool) -> tuple[str, ...]:
        """Rows that state the same limits share one tuple."""
        keys = (
            tuple(
                limit_key(meaning.field, name)
                for name, columns in self._limit_columns.items()
                for meaning, index in columns
                if not isinstance(cell := row[index], str) or cell not in BLANK
            )
            + (MIX_KEY,) * has_mix
        )
        return self._stated.setdefault(keys, keys)
