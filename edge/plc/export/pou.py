"""A function block or a program, apart from the dialect that it is written in. IEC 61131-3 calls it a POU."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from textwrap import wrap

Scalar = bool | int | float


@dataclass(frozen=True, slots=True)
class Variable:
    name: str
    type: str
    """In IEC spelling. For an array, the type of its elements."""
    length: int = 0
    """0 if it is no array."""
    start: tuple[Scalar, ...] = ()
    """A start value for each element, or none."""
    comment: str = ""

    def declaration(self, indent: str, attributes: str = "", type_name: str = "") -> str:
        array = f"ARRAY[1..{self.length}] OF " if self.length else ""
        start = ", ".join(map(_literal, self.start))
        if start and self.length:
            start = "[" + f"\n{indent * 2}".join(wrap(start, 80)) + "]"
        return (
            f"{indent}{self.name}{attributes} : {array}{type_name or self.type}{start and ' := '}{start};"
            f"{self.comment and '   // '}{self.comment}"
        )


@dataclass(frozen=True, slots=True)
class Pou:
    name: str
    about: Sequence[str]
    """The lines of its opening comment."""
    sections: Mapping[str, Sequence[Variable]]
    """By keyword, such as `VAR_INPUT` or `VAR RETAIN`."""
    body: str
    """Statements in plain Structured Text."""


def _literal(value: Scalar) -> str:
    if isinstance(value, float):
        # Nine digits tell any two Reals apart. A Real's literal needs its point, also before an exponent.
        digits, e, exponent = f"{value:.9G}".partition("E")
        return f"{digits}{'' if '.' in digits else '.0'}{e}{exponent}"
    return str(value).upper()
