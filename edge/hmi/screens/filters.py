"""Numbers, times and names as an operator reads them. Each is a filter in the templates."""

from __future__ import annotations

from dataclasses import dataclass

from edge.plant.calendar import Calendar

_THIN_SPACE = "\u202f"  # Separates thousands. A comma or a point could be read as a decimal mark.


def kg(mass: float) -> str:
    return f"{mass:,.0f}".replace(",", _THIN_SPACE)


def tonnes(mass: float) -> str:
    """A level or a total."""
    return f"{mass:z,.1f}".replace(",", _THIN_SPACE)


def exact(number: float | None) -> str:
    """A value that somebody typed, with no digit added or lost."""
    return "" if number is None else f"{number:.9f}".rstrip("0").rstrip(".")


def short(number: float | None) -> str:
    return exact(None if number is None else round(number, 3))


def grade(percent: float) -> str:
    return f"{percent:.3f}" if percent < 10 else f"{percent:.2f}"


def chance(share: float) -> str:
    """No more digits than an estimated risk has, and never a certainty."""
    if not 0.001 <= share <= 0.99:
        return "under\u00a00.1%" if share < 0.001 else "over\u00a099%"
    return f"{share:.1%}" if share < 0.0995 else f"{share:.0%}"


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
    return text[:1].upper() + text[1:] + "." * (bool(text) and text[-1] not in ".?!")


@dataclass(frozen=True, slots=True)
class TimeFormatter:
    """Formats plant time in the site's time zone."""

    calendar: Calendar
    now_min: float

    def at(self, minutes: float) -> str:
        """The date is given only if it is not today's."""
        same_day = self.calendar.local(minutes).date() == self.calendar.local(self.now_min).date()
        return self.hour(minutes) if same_day else f"{self.day(minutes)} {self.hour(minutes)}"

    def hour(self, minutes: float) -> str:
        return f"{self.calendar.local(minutes):%H:%M}"

    def second(self, minutes: float) -> str:
        return f"{self.calendar.local(minutes):%H:%M:%S}"

    def day(self, minutes: float) -> str:
        moment = self.calendar.local(minutes)
        year = f" {moment.year}" if moment.year != self.calendar.local(self.now_min).year else ""
        return f"{moment.day} {moment:%b}{year}"

    def iso(self, minutes: float) -> str:
        return self.calendar.local(minutes).isoformat()
