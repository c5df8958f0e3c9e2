"""Numbers, times and names as an operator reads them. Each is a filter in the templates."""

from __future__ import annotations

from dataclasses import dataclass

from edge.hmi.language.reader import language, number, translate
from edge.plant.calendar import Calendar
from edge.plant.text import Text, first_upper, joined


def kg(mass: float) -> str:
    return number(mass, ",.0f")


def tonnes(mass: float) -> str:
    """A level or a total."""
    return number(mass, "z,.1f")


def exact(value: float | None) -> str:
    """A value that somebody typed, with no digit added or lost."""
    return "" if value is None else language().number(f"{value:.9f}".rstrip("0").rstrip("."))


def short(value: float | None) -> str:
    return exact(None if value is None else round(value, 3))


def grade(percent: float) -> str:
    return number(percent, ".3f" if percent < 10 else ".2f")


def chance(share: float) -> str:
    """No more digits than an estimated risk has, and never a certainty."""
    if not 0.001 <= share <= 0.99:
        return translate(Text("under\u00a00.1%") if share < 0.001 else Text("over\u00a099%"))
    return number(share, ".1%" if share < 0.0995 else ".0%")


def duration(minutes: float) -> str:
    hours, rest = divmod(max(1, round(minutes)), 60)
    if hours >= 48:
        return f"{hours // 24} d {hours % 24} h"
    return " ".join(f"{n}\u00a0{unit}" for n, unit in ((hours, "h"), (rest, "min")) if n)


def brief(name: str, max_length: int) -> str:
    """Cut in the middle: long names tend to differ at their ends."""
    return (
        name if len(name) <= max_length else f"{name[: max_length // 2]}…{name[1 - (max_length + 1) // 2 :]}"
    )


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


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
