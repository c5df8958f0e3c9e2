"""Numbers with either decimal mark, grouped digits and a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from edge.files.table.sheet import Cell, CellError, Number, Unusable, choose_reading, folded, quoted
from edge.plant.text import Text


@dataclass(frozen=True, slots=True)
class Measure:
    name: str
    units: Mapping[str, int]
    """The power of ten that turns each unit into the first."""


_TONNES = ("t", "tonnes", "tonne", "tons", "ton", "mt", "to", "tne", "tonelada", "toneladas", "tonnen", "т")
MASS = Measure(
    Text("t or kg"), dict.fromkeys(_TONNES, 0) | dict.fromkeys(("kg", "kgs", "kgm", "kilograms", "кг"), -3)
)
_BY_MASS = (
    "wt w weight mass m ma masse massen gew massa peso "
    "w/w m/m p/p wt/wt emmassa empeso enpeso bymass byweight"
)
_PERCENT = ("%", "pct", "percent", "prozent", *(u for by in _BY_MASS.split() for u in (f"{by}%", f"%{by}")))
GRADE = Measure(
    "%", dict.fromkeys(_PERCENT, 0) | dict.fromkeys(("ppm", "mg/kg", "g/t", "μg/g", "ug/g"), -4) | {"ppb": -7}
)
MINUTES = Measure("minutes", dict.fromkeys(("min", "mins", "minutes"), 0))

_UNITS = {*MASS.units, *GRADE.units, *MINUTES.units, "utc", "local"}
_UNIT_PLACE = re.compile(r"%|(?<![^ _/,(\[])[^ _/,()\[\]]")
_BEFORE_UNIT = re.compile(r"(?:[ _/,(\[]+(?:in|em|en))?[ _/,(\[]*$")
_PARTS = re.compile(r"([+-]?)([0-9.,](?:[0-9.,' ]*[0-9.,])?)(e[+-]?[0-9]{1,3})? *([^0-9]*)")
_BY_MARK = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


@lru_cache(maxsize=1024)
def unit_key(text: str) -> str:
    """A unit as `Measure.units` spells it: `(Gew.-%)` is `gew%`."""
    key = re.sub(r"[\s.()\[\]]", "", folded(text))
    return key.replace("-", "") if "%" in key else key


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
    return readings, unit_key(unit) or unit.strip(".")


def _possible(text: str, measure: Measure, unit: str) -> tuple[dict[str, Decimal], str]:
    readings, own_unit = _readings(text) if len(text) <= 60 else ({}, "")
    if measure is GRADE and not GRADE.units.get(own_unit or unit):
        # A percentage is never in the thousands, so 21.650 has one reading.
        readings = {mark: value for mark, value in readings.items() if value <= 100} or readings
    return readings, own_unit


def unit_of(cell: Cell) -> str:
    if isinstance(cell, Number):
        return unit_key(cell.unit)
    return _readings(cell[:60])[1] if isinstance(cell, str) else ""


def possible_values(cell: Cell) -> list[Decimal]:
    """Under either decimal mark, whatever the unit. Empty if the cell is not a number."""
    if isinstance(cell, Number):
        return [cell.value]
    return list(_readings(cell)[0].values()) if isinstance(cell, str) and len(cell) <= 60 else []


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
        if isinstance(cell, Number) and not cell.unit and not measure.units.get(unit, bool(unit)):
            return float(cell.value) + 0.0  # Most of a workbook: no unit to convert, and one reading.
        if isinstance(cell, Number):
            readings, own_unit = {"": cell.value}, unit_key(cell.unit)
        elif isinstance(cell, str):
            readings, own_unit = _possible(cell, measure, unit)
        else:
            raise CellError(
                Text(
                    "holds the date or time {cell}; format the cell as a number and type it again", cell=cell
                )
            )
        if not readings:
            raise CellError(Text("{cell} is not a number", cell=quoted(cell)))
        unit = own_unit or unit
        if unit and unit not in measure.units:
            raise CellError(
                Text("{cell} must be a number in {measure}", cell=quoted(cell), measure=measure.name)
            )
        power = measure.units.get(unit, 0)
        value = choose_reading(readings, self._stated, self._proven)
        unusual = False
        if measure is MASS and len(set(readings.values())) > 1:
            # Only `decimal` can confirm thousands of tonnes, and nothing a few kilograms weighed to the gram.
            smaller = value == min(readings.values())
            unusual = smaller if power else not smaller and not self._stated
        if value is None or unusual:
            low, high = map(float, sorted(readings.values()))
            settable = not self._stated and not (unusual and power)
            remedy = Text("set decimal (--decimal)") if settable else Text("use one decimal mark throughout")
            raise CellError(
                Text(
                    "{cell} is ambiguous: {low:.15g} or {high:.15g}; write it another way, or {remedy}",
                    cell=quoted(cell),
                    low=low,
                    high=high,
                    remedy=remedy,
                )
            )
        return float(value.scaleb(power)) + 0.0


def unit_splits(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to split a heading such as `Fe (wt.%)`, `% Fe` or `mass in kg` into the rest and a unit."""
    for found in _UNIT_PLACE.finditer(heading[:100]):
        for end in range(min(len(heading), found.start() + 20), found.start(), -1):
            ends_word = not heading[end : end + 1].isalnum() or not heading[end - 1].isalnum()
            if ends_word and (unit := unit_key(heading[found.start() : end])) in _UNITS:
                yield f"{_BEFORE_UNIT.sub('', heading[: found.start()])} {heading[end:]}".strip(), unit
                break
