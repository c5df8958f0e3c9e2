"""Bad input, reported as a list of places and causes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from edge.plant.text import Text, escaped, joined

MAX_LISTED = 200


@dataclass(frozen=True, slots=True)
class Problem:
    place: str
    cause: str

    def __str__(self) -> str:
        return Text("{place}: {cause}", place=printable(self.place), cause=printable(self.cause))


class InputError(Exception):
    """Something that a user gave cannot be used. The CLI prints it and exits 2."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        lines = [str(problem) for problem in self.problems[:MAX_LISTED]]
        if len(self.problems) > MAX_LISTED:
            lines.append(f"and {len(self.problems) - MAX_LISTED} more")
        super().__init__("\n".join(lines))

    @classmethod
    def at(cls, place: object, cause: str) -> InputError:
        return cls([Problem(str(place), cause)])


def printable(text: str) -> str:
    """Users' text with control characters escaped, so that it cannot control a terminal."""
    return text if text.isprintable() else escaped(text, _without_controls)


def _without_controls(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def with_hint(cause: str, hint: str) -> str:
    return joined("; ", filter(None, [cause, hint]))


def nearest(found: str, known: Iterable[str]) -> str:
    """A hint such as `did you mean "tonnes"?`, or nothing if no name is known."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(found[:100].casefold(), by_folded, n=1, cutoff=0.0)
    return Text('did you mean "{name}"?', name=by_folded[close[0]]) if close else ""
