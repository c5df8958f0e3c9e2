"""Numbers, times and names as an operator reads them. Each is a filter in the templates."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil
from typing import TypeVar

from edge.hmi.language.reader import language, number, translate
from edge.plant.calendar import Calendar
from edge.plant.risk import chance_text
from edge.plant.text import Text, first_upper, joined

MAX_COLUMNS = 6
"""So many parameters fit side by side in a table. More go on a row of their own, each with its name."""

T = TypeVar("T")


def kg(mass: float) -> str:
    return number(mass, ",.0f")


def tonnes(mass: float) -> str:
    """A level or a total."""
    return number(mass, "z,.1f")


def exact(value: float | None) -> str:
    """A value that somebody typed, with no digit added or lost."""
    return "" if value is None else language().number(f"{value:.9f}".rstrip("0").rstrip("."))


def short(value: float | None) -> str:
    return exact(None if value is None else round(value, 3 if abs(value) >= 0.1 else 5))


def grade(percent: float) -> str:
    return number(percent, ".4f" if 0 < percent < 0.1 else ".3f" if percent < 10 else ".2f")


def chance(share: float) -> str:
    return translate(chance_text(share))


def duration(minutes: float) -> str:
    hours, rest = divmod(max(1, round(minutes)), 60)
    if hours >= 48:
        return f"{hours // 24} d {hours % 24} h"
    return " ".join(f"{n}\u00a0{unit}" for n, unit in ((hours, "h"), (rest, "min")) if n)


def brief(name: str, max_length: int) -> str:
    """Cut in the middle. Only for a name that stands alone: see `edge.hmi.names` for one of several."""
    return (
        name if len(name) <= max_length else f"{name[: max_length // 2]}…{name[1 - (max_length + 1) // 2 :]}"
    )


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def in_groups(items: Iterable[T], most: int = MAX_COLUMNS) -> list[list[T]]:
    """Columns for as few tables as can hold them, of about the same width."""
    listed = list(items)
    size = ceil(len(listed) / (ceil(len(listed) / most) or 1)) or 1
    return [listed[start : start + size] for start in range(0, len(listed), size)]


def sentence(text: str) -> str:
    text = translate(text)
    return first_upper(text) + "." * (bool(text) and text[-1] not in ".?!")


@dataclass(frozen=True, slots=True)
class TimeFormatter:
    """Formats plant time in the site's time zone. A date is a `Text`, so it can be kept for any reader."""

    calendar: Calendar
    now_min: float

    def at(self, minutes: float) -> str:
        """The date is given only if it is not today's."""
        same_day = self.calendar.local(minutes).date() == self.calendar.local(self.now_min).date()
        return self.hour(minutes) if same_day else joined(" ", [self.day(minutes), self.hour(minutes)])

    def hour(self, minutes: float) -> str:
        return f"{self.calendar.local(minutes):%H:%M}"

    def second(self, minutes: float) -> str:
        return f"{self.calendar.local(minutes):%H:%M:%S}"

    def day(self, minutes: float) -> str:
        moment = self.calendar.local(minutes)
        if moment.year == self.calendar.local(self.now_min).year:
            return Text("{day} {date:%b}", day=moment.day, date=moment)
        return Text("{day} {date:%b %Y}", day=moment.day, date=moment)

    def date(self, minutes: float) -> str:
        return Text("{date:%a %d %b %Y}", date=self.calendar.local(minutes))

    def iso(self, minutes: float) -> str:
        return self.calendar.local(minutes).isoformat()
