"""What the headings of an order table mean."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from difflib import get_close_matches
from typing import NamedTuple

from edge.files.orders import heading_names
from edge.files.orders.fields import OrderFields
from edge.files.problems import InputError
from edge.files.schema import shown
from edge.files.table.delimited import inert
from edge.files.table.numbers import GRADE, MASS, MINUTES, Measure, unit_splits
from edge.files.table.sheet import MAX_COLUMNS, Row, folded, tidy, unaccented
from edge.files.table.vocabulary import OTHER_MASS, words
from edge.plant.model import Plant
from edge.plant.text import Text

BOUNDS = ("min", "target", "max")
IGNORE = "ignore"
REQUIRED = ("order", "material", "tonnes", "due")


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


ORDER, MATERIAL, TONNES, DUE = map(Meaning, REQUIRED)
UNIT, STATUS, SHIFT = Meaning("unit"), Meaning("status"), Meaning("shift")
MIX, DRAWS, PRIORITY = Meaning("mix"), Meaning("draws"), Meaning("priority")
_MEASURES = {"tonnes": MASS, "due_min": MINUTES, "release_min": MINUTES}
_SAP_UNIT_FIELD = re.compile(r" *\(=?(?:GMEIN|AMEIN|MEINS|MEINH|ERFME)\)$")


def _plain(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", tidy(heading[:300])).split())


def _key(heading: str) -> str:
    """Without spacing and punctuation, except the signs and points of sieve sizes such as -6.3mm."""
    return re.sub(r" - |[\s_:*()\[\]]|(?<=[^\s_])-|\.(?![0-9])", "", heading)


def loose(heading: str) -> str:
    return _key(unaccented(folded(heading[:300])))


class Headings:
    def __init__(self, plant: Plant, form: OrderFields) -> None:
        self._ignored = {loose(heading) for heading in form.ignore_columns}
        self._ignored |= {loose(heading) for heading, to in form.columns.items() if to == IGNORE}
        limits = [Meaning(bound, p.name) for p in plant.qualities for bound in BOUNDS]
        self.choices = (*map(Meaning, heading_names.OWN), STATUS, SHIFT, MIX, DRAWS, PRIORITY, *limits)
        self._exact = {m.explicit_heading(): m for m in (*limits, *map(Meaning, heading_names.OWN))}
        self._cased: dict[str, set[Meaning]] = defaultdict(set)
        self._any_case: dict[str, set[Meaning]] = defaultdict(set)
        self._of_erps: dict[str, set[Meaning]] = defaultdict(set)
        self._known: dict[str, tuple[set[Meaning], str]] = {}
        for meaning in limits:
            name = _plain(meaning.parameter)
            names = heading_names.BOUNDS[meaning.field].split(",")
            words = [w for word in names for w in (word, word.title(), word.upper())]
            spellings = [s for word in words for s in (f"{name} {word}", f"{word} {name}")]
            for spelling in spellings + [name] * (meaning.field == "target"):
                self._cased[_key(spelling)].add(meaning)
                self._any_case[loose(spelling)].add(meaning)
        for field, others in heading_names.OWN.items():
            for spelling in filter(None, (field, *others.split(","))):
                self._any_case[loose(spelling)].add(Meaning(field))
        for field, others in heading_names.OF_ERPS.items():
            for spelling in others.split(","):
                self._of_erps[loose(spelling)].add(Meaning(field))
        self._of_erps |= self._any_case
        self._stated = {
            loose(heading): self._setting(heading, to) for heading, to in form.columns.items() if to != IGNORE
        }

    def _setting(self, heading: str, value: str) -> tuple[set[Meaning], str]:
        if value in ("status", "shift", "mix", "draws", "priority"):
            return {Meaning(value)}, ""
        found, unit = self._built_in(value, self._any_case)
        if len(found) != 1:
            cause = Text(
                '{value} is not a column of an order; give one such as "order", "due" or "status"',
                value=shown(value),
            )
            raise InputError.at(f"[orders.columns] {shown(heading)}", cause)
        # "tonnes" only names the field here. The unit is the one that the file or the setting states.
        stated_unit = "" if value == "tonnes" else unit
        own_units = (u for _, u in unit_splits(heading) if all(meaning.takes(u) for meaning in found))
        foreign = OTHER_MASS.search(words(heading)) if TONNES in found else None
        return found, stated_unit or (foreign[0] if foreign else next(own_units, ""))

    def meanings(self, heading: str) -> tuple[set[Meaning], str]:
        """All that a heading can mean, and the unit that it names."""
        if heading not in self._known:
            if self.is_stated(heading):
                found = self._stated[loose(heading)]
            elif heading not in self._exact and loose(_plain(heading)) in self._ignored:
                found = set(), ""
            else:
                found = self._built_in(heading, self._any_case)
                # An ERP's "Priority" often has 1 as the most urgent, so only our own spelling counts.
                if not found[0] and (heading == "priority" or loose(heading) in ("mix", "draws")):
                    found = {Meaning(loose(heading))}, ""
                if not found[0]:
                    found = self._built_in(_SAP_UNIT_FIELD.sub("", heading), self._of_erps)
                if not found[0] and (foreign := OTHER_MASS.search(words(heading))):
                    rest = words(heading).replace(foreign[0], "").strip().removesuffix(" in")
                    found = self._built_in(rest, self._of_erps)[0] & {TONNES}, foreign[0]
            self._known[heading] = found
        return self._known[heading]

    def is_stated(self, heading: str) -> bool:
        return loose(heading) in self._stated

    def is_set_aside(self, heading: str) -> bool:
        return loose(heading) in self._ignored or heading.startswith("#")

    def rank(self, heading: str) -> int:
        """Of two columns with one meaning the higher is used: the site's, then our own, then an ERP's."""
        return 2 if self.is_stated(heading) else int(bool(self._built_in(heading, self._any_case)[0]))

    def _built_in(self, heading: str, names: dict[str, set[Meaning]]) -> tuple[set[Meaning], str]:
        def named(text: str) -> set[Meaning]:
            return self._cased.get(_key(text)) or names.get(loose(text)) or set()

        if heading in self._exact:
            return {self._exact[heading]}, "t" if heading == "tonnes" else ""
        heading = _plain(heading)
        if found := named(heading):
            return found, "t" if loose(heading) == "tonnes" else ""
        if (unit := loose(heading)) in MASS.units and unit != "to":
            return {TONNES}, unit
        for rest, unit in unit_splits(heading):
            if found := {meaning for meaning in named(rest) if meaning.takes(unit)}:
                return found, unit
        return set(), ""

    def clear_heading(self, meaning: Meaning) -> str:
        """The simplest heading that has this meaning and no other."""
        plain = str(meaning)
        clear = inert(plain) == plain and self._built_in(plain, self._any_case) == ({meaning}, "")
        return plain if clear else meaning.explicit_heading()

    def header_score(self, row: Row) -> int:
        """How many of an order's four required fields the row names."""
        short = {cell for cell in row.cells[:MAX_COLUMNS] if isinstance(cell, str) and 0 < len(cell) <= 60}
        fields = {meaning.field for cell in short for meaning in self.meanings(cell)[0]}
        fields |= {"material"} if "mix" in fields else set()
        return len({field.split("_")[0] for field in fields}.intersection(REQUIRED))

    def closest(self, heading: str, likeness: float) -> str:
        """The known heading that this one may be a misspelling of, or nothing."""
        close = get_close_matches(loose(heading[:100]), self._any_case, 1, likeness)
        return str(min(self._any_case[close[0]])) if close else ""
