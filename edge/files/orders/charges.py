"""A mix or pinned draws in one cell: `Ore: 20..; Limestone: ..12; Coke: 4..8`, or `S02: 0.5..; S14: 0`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from edge.files.charge_fields import mix_problem
from edge.files.problems import nearest
from edge.files.table.sheet import Cell, CellError, quoted, text_of
from edge.plant.model import Pin, Share
from edge.plant.text import Text, joined

Range = tuple[float | None, float | None]

_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_RANGE = re.compile(rf"({_NUMBER})?\s*(\.\.|…|-|–|to)?\s*({_NUMBER})?\s*(%|t)?")


def read_mix(cell: Cell, materials: Iterable[str]) -> dict[str, Share]:
    ranges = _ranges(cell, materials, Text("material"), "%", lambda text: float(text.replace(",", ".")))
    mix = {name: Share(low or 0.0, 100.0 if high is None else high) for name, (low, high) in ranges.items()}
    if over := [name for name, share in mix.items() if max(share.min, share.max) > 100]:
        raise CellError(Text("the share of {over} is over 100 %", over=over[0]))
    if problem := mix_problem(mix):
        raise CellError(problem)
    return mix


def read_draws(cell: Cell, silos: Iterable[str], tonnes: Callable[[str], float]) -> dict[str, Pin]:
    return {
        name: Pin(low or 0.0, high)
        for name, (low, high) in _ranges(cell, silos, Text("silo"), "t", tonnes).items()
    }


def mix_text(mix: Mapping[str, Share]) -> str:
    return _text({name: (s.min or None, None if s.max == 100 else s.max) for name, s in mix.items()})


def draws_text(draws: Mapping[str, Pin]) -> str:
    return _text({name: (pin.min_t or None, pin.max_t) for name, pin in draws.items()})


def number_text(value: float | None) -> str:
    text = "" if value is None else f"{value:.9f}".rstrip("0").rstrip(".")
    return text + "0" * (len(text.partition(".")[2]) == 3)  # So that it cannot be read as thousands.


def _text(ranges: Mapping[str, Range]) -> str:
    return joined("; ", (f"{name}: {'..'.join(map(number_text, ends))}" for name, ends in ranges.items()))


def _ranges(
    cell: Cell, names: Iterable[str], kind: str, unit: str, number: Callable[[str], float]
) -> dict[str, Range]:
    """Names are matched before the text is split, as one may hold a colon or a semicolon."""
    spelt = {_tidy(name): name for name in names}
    known, rest = sorted(spelt, key=len, reverse=True), _tidy(text_of(cell))
    found: dict[str, Range] = {}
    rest = rest.removeprefix("'") if not rest.startswith(tuple(known)) else rest
    while rest:
        name = next((n for n in known if rest.startswith(n) and rest[len(n) :].lstrip()[:1] == ":"), None)
        if name is None:
            written, colon, _ = rest.partition(":")
            if not colon:
                raise CellError(
                    Text(
                        '{cell} must be a {kind} and its range, such as "{name}: 4..8"',
                        cell=quoted(rest),
                        kind=kind,
                        name=known[-1],
                    )
                )
            raise CellError(
                Text(
                    "there is no {kind} {name}; {hint}",
                    kind=kind,
                    name=quoted(written.strip()),
                    hint=nearest(written.strip(), known),
                )
            )
        text, _, rest = (part.strip() for part in rest[len(name) :].lstrip()[1:].partition(";"))
        parts = _RANGE.fullmatch(text[:100])
        # "-12" could be a negative number, so an open end takes two points.
        if not parts or parts[4] not in (None, unit) or not _is_clear(*parts.groups()[:3]):
            raise CellError(
                Text(
                    "{name}: {text} must be a range in {unit}, such as 4..8, 4.. or ..8",
                    name=name,
                    text=quoted(text),
                    unit=unit,
                )
            )
        low, high = (
            number(side) if side else None for side in (parts[1], parts[3] if parts[2] else parts[1])
        )
        if (name := spelt[name]) in found:
            raise CellError(Text("names {name} twice", name=name))
        if low is not None and high is not None and low > high:
            raise CellError(Text("{name}: min {low:g} is over max {high:g}", name=name, low=low, high=high))
        found[name] = low, high
    return found


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def _is_clear(low: str | None, mark: str | None, high: str | None) -> bool:
    return mark in ("..", "…") or (low is not None and bool(mark) == bool(high))
