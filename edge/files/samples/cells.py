"""A result as a laboratory writes it: a number, below a limit, over the range, or no result."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

from edge.files.table.numbers import possible_values
from edge.files.table.sheet import Cell, CellError, quoted
from edge.files.table.vocabulary import any_of, words
from edge.plant.text import Text

NOT_DETECTED = any_of(
    "not detected, not found, below (?:detection(?: limit)?|lod|dl), bdl, bld, nao detectado, "
    "nicht nachweisbar, n n"
)
_LIMIT_NAME = any_of("lod, lld, dl, mdl, ld, lq, loq, lor, rl, nwg, bg")
# "n.d." is "not detected" in one laboratory and "not determined" in the next.
_NO_RESULT = any_of(
    "n ?a, n ?d, n ?b, n ?s, nss, i ?s, lnr, nr, not (?:analy[sz]ed|determined|measured), pending"
)
_SIGN = re.compile(r"(<=?|≤|>=?|≥)\s*(.*)", re.DOTALL)
_TREND = re.compile(r"(?<=[%Mm]) ?[+-]$")  # Some instruments mark a value as high or low.

Relation = Literal["equal", "below", "over", "none"]


class Written(NamedTuple):
    relation: Relation
    number: Cell
    """Empty if there is none."""


def written(cell: Cell, qualifier: str = "") -> Written:
    """`qualifier` is the text of a column that holds the sign."""
    if qualifier not in ("", "="):
        below = (
            qualifier in ("<", "<=", "≤")
            or qualifier.upper() in ("U", "ND")
            or NOT_DETECTED.fullmatch(words(qualifier))
        )
        if not below and qualifier not in (">", ">=", "≥"):
            raise CellError(
                Text("its qualifier {qualifier} is not <, > or =; correct it", qualifier=quoted(qualifier))
            )
        return Written("below" if below else "over", written(cell).number)
    if not isinstance(cell, str):
        return Written("equal", cell)
    if not cell.strip("-–—* ") or _NO_RESULT.fullmatch(words(cell)):
        return Written("none", "")
    if NOT_DETECTED.fullmatch(words(cell)):
        return Written("below", "")
    if sign := _SIGN.fullmatch(cell):
        number = "" if _LIMIT_NAME.fullmatch(words(sign[2])) else sign[2]
        return Written("below" if sign[1][0] in "<≤" else "over", number)
    return Written("equal", _TREND.sub("", cell))


def is_result(cell: Cell) -> bool:
    relation, number = written(cell)
    return relation in ("below", "over") or bool(possible_values(number)) or not isinstance(cell, str)
