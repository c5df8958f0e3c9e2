"""What the headings of an order table mean."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from edge.files.table.numbers import GRADE, MASS, MINUTES, Measure
from edge.files.table.sheet import MAX_COLUMNS, Cell, Number, Row, folded, tidy, unaccented
from edge.plant.model import Plant

BOUNDS = ("min", "target", "max")


class Meaning(NamedTuple):
    """What a column holds: one of an order's fields, or one of `BOUNDS` with its parameter."""

    field: str
    parameter: str = ""

    def __str__(self) -> str:
        return self.field if not self.parameter else f"{self.parameter}_{self.field}".removesuffix("_target")

    def explicit_heading(self) -> str:
        """A heading that always has this meaning, whatever names the plant's other parameters have."""
        return f"[{self.parameter}] {self.field}" if self.parameter else self.field

    @property
    def measure(self) -> Measure | None:
        return GRADE if self.parameter else _MEASURES.get(self.field)

    def takes(self, unit: str) -> bool:
        if self.field in ("due", "release", "due_time", "release_time"):
            return unit in ("utc", "local")
        return self.measure is not None and unit in self.measure.units


_MEASURES = {"tonnes": MASS, "due_min": MINUTES, "release_min": MINUTES}
_FIELDS = {
    "order": "id,order id,order no,order nr,order number,order #,order name,orders,pedido,ordem,auftrag",
    "material": "material name,material code,material type,mat",
    "tonnes": "mass,weight,quantity,qty,amount,tonnage,massa,peso,quantidade,cantidad,menge",
    "unit": "units,uom",
    "due": "due date,due at,due by,due date time,due date/time,deadline,prazo,entrega,termin",
    "due_time": "",
    "due_min": "due minutes",
    "release": "release date,release at,release date time,not before,earliest,earliest start",
    "release_time": "",
    "release_min": "release minutes",
}
_BOUNDS = {
    "min": ("min", "minimum", "lower"),
    "target": ("target", "aim"),
    "max": ("max", "maximum", "upper"),
}
_REMARKS = (
    "note,notes,comment,comments,remark,remarks,description,customer,client,reference,ref,row,index,no,#,"
    "unnamed: 0,obs,observacao,observacoes,cliente,bemerkung,kunde"
)
_INSTRUCTIONS = "status,state,hold,on hold,cancelled,canceled,done,made,active,priority,line,silo,time zone"
_UNIT = re.compile(r"(.*?)(?:[(\[] *(?:in )?([^()\[\]]*?) *[)\]]|(%)|(?:[ _/,]in)?[ _/,]([^ _/,()\[\]]+))")


def _plain(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", tidy(heading[:300])).split())


def _key(heading: str) -> str:
    """Without spacing and punctuation, except the signs and points of sieve sizes such as -6.3mm."""
    return re.sub(r" - |[\s_:*()\[\]]|(?<=[^\s_])-|\.(?![0-9])", "", heading)


def _loose(heading: str) -> str:
    return _key(unaccented(folded(heading)))


class Headings:
    def __init__(self, plant: Plant, ignored: Iterable[str] = ()) -> None:
        self._ignored = {_loose(heading) for heading in ignored}
        self._remarks = {_loose(heading) for heading in _REMARKS.split(",")}
        limits = [Meaning(bound, p.name) for p in plant.parameters for bound in BOUNDS]
        self._exact = {m.explicit_heading(): m for m in (*limits, *map(Meaning, _FIELDS))}
        self._cased: dict[str, set[Meaning]] = defaultdict(set)
        self._any_case: dict[str, set[Meaning]] = defaultdict(set)
        for meaning in limits:
            name = _plain(meaning.parameter)
            words = [w for word in _BOUNDS[meaning.field] for w in (word, word.title(), word.upper())]
            spellings = [s for word in words for s in (f"{name} {word}", f"{word} {name}")]
            for spelling in spellings + [name] * (meaning.field == "target"):
                self._cased[_key(spelling)].add(meaning)
                self._any_case[_loose(spelling)].add(meaning)
        for field, others in _FIELDS.items():
            for spelling in filter(None, (field, *others.split(","))):
                self._any_case[_loose(spelling)].add(Meaning(field))

    def meanings(self, heading: str) -> tuple[set[Meaning], str]:
        """All that a heading can mean, and the unit that it names."""
        if heading in self._exact:
            return {self._exact[heading]}, "t" if heading == "tonnes" else ""
        heading = _plain(heading)
        if not heading or _loose(heading) in self._ignored:
            return set(), ""
        if found := self._named(heading):
            return found, "t" if _loose(heading) == "tonnes" else ""
        if (unit := _loose(heading)) in MASS.units and unit != "to":
            return {Meaning("tonnes")}, unit
        if parts := _UNIT.fullmatch(heading):
            unit = folded(parts[2] or parts[3] or parts[4] or "")
            return {meaning for meaning in self._named(parts[1].strip()) if meaning.takes(unit)}, unit
        return set(), ""

    def _named(self, heading: str) -> set[Meaning]:
        for spelling in (heading, re.sub("^%|%(?= ?[A-Za-z])", "", heading)):
            if found := self._cased.get(_key(spelling)) or self._any_case.get(_loose(spelling)):
                return found
        return set()

    def header_score(self, row: Row) -> int:
        """How many of an order's four required fields the row names."""
        short = {cell for cell in row.cells[:MAX_COLUMNS] if isinstance(cell, str) and len(cell) <= 60}
        fields = {meaning.field for cell in short for meaning in self.meanings(cell)[0]}
        return len({field.split("_")[0] for field in fields} & {"order", "material", "tonnes", "due"})

    def is_remark(self, heading: str, cells: Iterable[Cell]) -> bool:
        """Whether an unknown column can be ignored without losing part of an order."""
        key = _loose(heading[:300])
        if key in self._ignored or key in self._remarks or heading.startswith("#"):
            return True
        filled = [cell for cell in cells if cell != ""]
        if not filled:
            return True
        if key in _loose(_INSTRUCTIONS).split(",") or get_close_matches(key, self._any_case, 1, 0.8):
            return False
        return all(isinstance(cell, str) and not re.match(r"[<>≤≥=~ .,+-]*\d", cell) for cell in filled)

    def hint(self, heading: str) -> str:
        close = get_close_matches(_loose(heading[:100]), self._any_case, 1, 0.6)
        return f'did you mean "{min(self._any_case[close[0]])}"? If not, ' if close else ""


def heading_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell.value:f}" if isinstance(cell, Number) else ""
