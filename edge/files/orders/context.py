"""What an order table's own columns say, against which its other text is judged."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

from edge.files.orders.columns import Headings
from edge.files.table import vocabulary as says
from edge.files.table.findings import Column
from edge.files.table.vocabulary import names_zone

BOUND = (
    r"(?:[<>≤≥±]|\b(?i:m[ií]n|m[aá]x|m[ií]nim\w+|m[aá]xim\w+|below|above|under|over|between|exceed"
    r"|at least|at most|up to|less than|more than|entre|até|abaixo|acima|exceder"
    r"|unter|über|zwischen|höchstens|mindestens)\b)"
)
_ONLY_BOUNDS = re.compile(rf"{BOUND}\W*[0-9][0-9.,]*\W*(?:{BOUND}.*)?")


@dataclass(frozen=True)
class TableContext:
    headings: Headings
    parameters: Sequence[str]
    units: Set[str]
    """Those in use of `t`, `kg`, `other` (a mass that the site defines), `ppm`, `utc` and a stated `zone`."""
    due_has_time: bool
    has_targets: bool
    has_limits: bool
    date_order: str | None
    id_column: Column | None
    ids: Sequence[str]
    lacking: Mapping[int, str]
    """The column after a mass with no unit (`unit`), and the one after a due date with no time (`shift`)."""

    @cached_property
    def _name(self) -> str:
        return rf"(?<![^\W_])(?:{'|'.join(map(re.escape, self.parameters))})(?![^\W_])"

    @cached_property
    def _limit(self) -> re.Pattern[str]:
        number, name, gap = r"[0-9][0-9.,]{0,9} ?(?:%|ppm)?", self._name, r"[^0-9;]{0,16}"
        return re.compile(
            rf"{name}(?:{gap}{BOUND}\W{{0,3}}(?:de )?[0-9]|\s?=\s?[0-9]|[\s:]{{1,3}}{number} ?{BOUND}"
            rf"|[\s:]{{1,3}}(?:from |von |de )?(?![0-9]{{4}}){number} ?(?:-|to|a|bis) ?{number}(?:$|[;,]))"
            rf"|{BOUND}\W{{0,3}}(?:{name}\W{{0,3}}[0-9]|{number} ?(?:of |de )?{name})"
        )

    def names_parameter(self, text: str) -> bool:
        return bool(re.search(self._name, text))

    def states_limit(self, text: str) -> bool:
        return bool(self._limit.search(text[:1000]) or _ONLY_BOUNDS.fullmatch(text[:100]))

    def other_unit(self, plain: str) -> bool:
        kinds = {"other": says.OTHER_MASS, "kg": says.KILOGRAMS, "t": says.TONNES, "ppm": says.PPM}
        named = {unit for unit, pattern in kinds.items() if pattern.search(plain)}
        return not named <= self.units and not ("t" in named and "t" in self.units and "other" not in named)

    def other_zone(self, text: str) -> bool:
        return {"utc": "utc", "other": "zone"}.get(names_zone(text)) not in (None, *self.units)
