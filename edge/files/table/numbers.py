"""Numbers with either decimal mark, grouped digits and a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from edge.files.table.sheet import Cell, CellError, Number, Unusable, choose_reading, folded, quoted


@dataclass(frozen=True, slots=True)
class Measure:
    name: str
    units: Mapping[str, int]
    """The power of ten that turns each unit into the first."""


_TONNES = ("t", "tonnes", "tonne", "tons", "ton", "mt", "to", "toneladas", "tonnen", "т")
MASS = Measure("t or kg", dict.fromkeys(_TONNES, 0) | dict.fromkeys(("kg", "kgs", "kilograms", "кг"), -3))
GRADE = Measure("%", dict.fromkeys(("%", "pct", "percent", "wt%"), 0) | {"ppm": -4})
MINUTES = Measure("minutes", dict.fromkeys(("min", "mins", "minutes"), 0))

_PARTS = re.compile(r"([+-]?)([0-9.,](?:[0-9.,' ]*[0-9.,])?)(e[+-]?[0-9]{1,3})? *([^0-9]*)")
_BY_MARK = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


@lru_cache(maxsize=4096)
def _readings(text: str) -> tuple[dict[str, Decimal], str]:
    """The value under each decimal mark that fits, and the unit."""
    parts = _PARTS.fullmatch(folded(text).removeprefix("'").replace("−", "-").replace("’", "'"))
    if not parts or not parts[2].strip(".,' "):
        return {}, ""
    sign, digits, exponent, unit = parts.groups("")
    readings = {
        mark: Decimal(sign + re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".") + exponent)
        for mark, pattern in _BY_MARK.items()
        if pattern.fullmatch(digits)
    }
    return readings, unit


def _possible(text: str, measure: Measure, unit: str) -> tuple[dict[str, Decimal], str]:
    readings, own_unit = _readings(text) if len(text) <= 60 else ({}, "")
    if measure is GRADE and (own_unit or unit) != "ppm":
        # A percentage is never in the thousands, so 21.650 has one reading.
        readings = {mark: value for mark, value in readings.items() if value <= 100} or readings
    return readings, own_unit


def has_unit(cell: Cell) -> bool:
    return bool(cell.unit if isinstance(cell, Number) else isinstance(cell, str) and _readings(cell[:60])[1])


class NumberReader:
    def __init__(self, stated: str | None, cells: Iterable[tuple[Cell, Measure, str]]) -> None:
        """`cells` are all of a table's numbers: those with one reading prove its decimal mark."""
        self._stated = stated
        self._proven: set[str] = set()
        for cell, measure, unit in cells:
            if isinstance(cell, str) and len(readings := _possible(cell, measure, unit)[0]) == 1:
                self._proven.update(readings)

    def read(self, cell: Cell, measure: Measure, unit: str) -> float:
        """In tonnes, percent or minutes. `unit` is the column's; a unit in the cell overrides it."""
        if isinstance(cell, Unusable):
            raise CellError(cell.cause)
        if isinstance(cell, Number):
            readings, own_unit = {"": cell.value}, folded(cell.unit)
        elif isinstance(cell, str):
            readings, own_unit = _possible(cell, measure, unit)
        else:
            raise CellError(f"holds the date or time {cell}; format the cell as a number and type it again")
        if not readings:
            raise CellError(f"{quoted(cell)} is not a number")
        unit = own_unit.removesuffix(".") or unit
        if unit and unit not in measure.units:
            raise CellError(f"{quoted(cell)} must be a number in {measure.name}")
        power = measure.units.get(unit, 0)
        value = choose_reading(readings, self._stated, self._proven)
        # An order of thousands of tonnes is so unusual that only the `decimal` setting can confirm it.
        unusual = measure is MASS and not power and not self._stated and value != min(readings.values())
        if value is None or unusual:
            low, high = (f"{v.normalize():f}" for v in sorted(readings.values()))
            remedy = "set decimal (--decimal)" if not self._stated else "use one decimal mark throughout"
            raise CellError(
                f"{quoted(cell)} is ambiguous: {low} or {high}; write it another way, or {remedy}"
            )
        return float(value.scaleb(power)) + 0.0
