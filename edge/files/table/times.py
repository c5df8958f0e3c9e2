"""Dates and times in their usual spellings, read in the site's time zone."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache

from edge.files.table.date_names import month_of, without_weekday
from edge.files.table.sheet import (
    Cell,
    CellError,
    Number,
    Unusable,
    choose_reading,
    folded,
    quoted,
    unaccented,
)
from edge.plant.text import Text, either

_YEARS = range(1950, 2131)
_FIRST_SHORT_YEAR = 20

_CLOCK = re.compile(
    r"(?:(?<=[0-9]t)|(?<![^ ,_]))(?P<hour>[0-9]{1,2})"
    r"(?:(?:[:h]|(?<![0-9]{3})\.(?=[0-9]{2}(?![0-9])))(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2}(?:[.,][0-9]{1,9})?))?(?: ?(?:h|hrs?|uhr|min))?| ?h|(?= ?[ap]\.? ?m))"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>[0-9]{1,2}):?(?P<minutes>[0-5][0-9])?)?$"
)
_COMPACT = re.compile(r"^([0-9]{4})([0-9]{2})([0-9]{2})(?:[t ]([0-9]{2}):?([0-9]{2}):?([0-9]{2})?|$)")
_FILLER = re.compile(r"(?<=[0-9])(?:st|nd|rd|th|er|t$)|\b(?:de|of|at|as|um|a)\b|[年月日]")
_SPAN = re.compile(r"[0-9](?:[:h][0-9]{2}|h| ?[ap]m) ?(?:-|/|to|a|as|ate|bis) ?[0-9]{1,2}(?:[:h]| ?[ap]m)")
_MIDNIGHT = re.compile(r"[ T]+(?:0?0:00(?::00(?:[.,]0+)?)?|12:00(?::00)? ?AM)$", re.IGNORECASE)
_DAY_ZERO = re.compile(r"^\S*(?:1899|1900)\S*[ T](?=[0-9]{1,2}:)")  # How databases export a time alone.
_EXAMPLE = Text("write it like 2027-03-15 14:00")
_ONE_TIME = Text("is a span of time; give one time. Write an offset from UTC like 22:00 UTC-06:00")


@dataclass(frozen=True, slots=True)
class _Spelling:
    days: dict[str, date]
    """The date under each order of day, month and year that fits; under `""` if the order is certain."""
    clock: timedelta | None
    offset: tzinfo | None = None
    span: timedelta | None = None
    """How long it would be, if the offset can also be read as the end of a span of time."""


def _spelling(cell: Cell) -> _Spelling:
    match cell:
        case Unusable():
            raise CellError(cell.cause)
        case Number():
            raise CellError(
                Text("{cell} is a plain number; format the cell as a date and time", cell=quoted(cell))
            )
        case datetime():
            since_midnight = cell - cell.replace(hour=0, minute=0, second=0, microsecond=0)
            return _Spelling({"": cell.date()}, since_midnight, cell.tzinfo)
        case date():
            return _Spelling({"": cell}, None)
        case str() if len(cell) <= 80 and (spelling := _parse(cell)):
            return spelling
    raise CellError(Text("{cell} is not a date and time; {example}", cell=quoted(cell), example=_EXAMPLE))


@lru_cache(maxsize=4096)
def _parse(cell: str) -> _Spelling | None:
    text = " ".join(unaccented(folded(cell)).removeprefix("'").replace("−", "-").replace("–", "-").split())
    text = _COMPACT.sub(
        lambda m: f"{m[1]}-{m[2]}-{m[3]}" + f" {m[4]}:{m[5]}:{m[6] or '00'}" * bool(m[4]), text
    )
    if spelling := _date_and_clock(text):
        return spelling
    for rest, weekdays in without_weekday(text):
        if spelling := _date_and_clock(rest):
            days = {order: day for order, day in spelling.days.items() if day.weekday() in weekdays}
            if not days:
                raise CellError(
                    Text(
                        "{cell} names a weekday that is not that date's; correct one of them",
                        cell=quoted(cell),
                    )
                )
            return replace(spelling, days=days)
    if _SPAN.search(text):
        raise CellError(Text("{cell} {one_time}", cell=quoted(cell), one_time=_ONE_TIME))
    return None


def _date_and_clock(text: str) -> _Spelling | None:
    clock = _CLOCK.search(text)
    days = _days(text[: clock.start() if clock else None].strip())
    if not days or not clock:
        return _Spelling(days, None) if days else None
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
    ahead = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    # No zone is more than 12 hours behind, so 06:00-14:00 is a span of time and not an offset.
    most = timedelta(hours=12 if clock["sign"] == "-" else 14)
    if minute > 59 or second >= 60 or since_midnight > timedelta(1) or ahead > most:
        return None
    offset = timezone(-ahead if clock["sign"] == "-" else ahead) if clock["sign"] or clock["utc"] else None
    # 22:00-06:00 can be either. Programs that write an offset also write a T, seconds, or no colon in it.
    written_as_span = not clock["second"] and re.search(
        r"(?<![0-9t])[0-9][0-9:.hapm ]*- ?[0-9]{1,2}(:..)?$", clock[0]
    )
    span = (ahead - since_midnight) % timedelta(hours=12 if clock["half"] else 24)
    if written_as_span and text[clock.start() - 1] != "t" and timedelta(0) < span <= timedelta(hours=12):
        return _Spelling(days, since_midnight, offset, span)
    return _Spelling(days, since_midnight, offset)


def _days(text: str) -> dict[str, date]:
    parts = re.findall(r"[0-9]+|[a-z]+|[^ ,./_-]", _FILLER.sub(" ", text))
    if len(parts) != 3:
        return {}
    named = [i for i, part in enumerate(parts) if not (part.isascii() and part.isdigit())]
    if named:
        if len(named) > 1 or not (number := month_of(parts[named[0]])):
            return {}
        parts[named[0]] = str(number)
    days = {}
    for order in ("dmy", "mdy", "ymd"):
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        short = len(year) == 2 and int(year) >= _FIRST_SHORT_YEAR
        if (
            (short or len(year) == 4)
            and len(day) <= 2
            and len(month) <= 2
            and named in ([], [order.index("m")])
        ):
            with suppress(ValueError):
                days[order] = date(int(year) + 2000 * short, int(month), int(day))
    if days and (named or len(parts[0]) == 4):
        return {"": next(iter(days.values()))}  # As in Excel's 15-Mar-27, a short year comes last.
    return days


def without_midnight(day: Cell) -> Cell:
    """Many programs write a date alone with the time 00:00."""
    if isinstance(day, datetime) and day.time() == time():
        return day.date()
    return _MIDNIGHT.sub("", day) if isinstance(day, str) else day


def joined(day: Cell, clock: Cell) -> Cell:
    """A date and a time from two columns, as one cell."""
    if clock == "" or isinstance(day, Unusable | Number):
        return day
    day = without_midnight(day)
    if isinstance(clock, datetime) and clock.year < _YEARS.start:  # A time cell that holds 24:00 or more.
        clock = "24:00" if clock.time() == time() else clock
    elif isinstance(clock, str):
        clock = re.sub("^([0-9]{2})([0-9]{2})([0-9]{2})$", r"\1:\2:\3", _DAY_ZERO.sub("", clock))
    if isinstance(day, date) and not isinstance(day, datetime) and isinstance(clock, time):
        return datetime.combine(day, clock)
    return clock if isinstance(clock, Unusable) else f"{day} {getattr(clock, 'value', clock)}".strip()


class TimeReader:
    def __init__(self, stated: str | None, cells: Iterable[Cell]) -> None:
        """`cells` are all of a table's dates: those with one reading prove its order of day and month."""
        self._stated = stated
        self._proven: set[str] = set()
        stored_days = []
        for cell in cells:
            with suppress(CellError):
                days = _spelling(cell).days
                if isinstance(cell, date):
                    stored_days.append(cell.day)
                elif len(days) == 1 and "" not in days:
                    self._proven.update(days)
        # A spreadsheet set to the other order swaps the dates that it can, and leaves the rest as text.
        self._swapped = bool(self._proven) and all(day <= 12 for day in stored_days)

    def read(self, cell: Cell, zone: tzinfo, default_time: timedelta | None) -> datetime:
        """In UTC. A date without a time gets `default_time`, or is refused if that is None."""
        spelling = _spelling(cell)
        if self._swapped and isinstance(cell, date) and cell.day != cell.month:
            raise CellError(
                Text(
                    "{cell} may have day and month swapped, since the spreadsheet left other dates as text;"
                    " make all of them date cells",
                    cell=cell,
                )
            )
        day = choose_reading(spelling.days, self._stated, self._proven)
        if day is None:
            days = either(
                Text("{day} {date:%B %Y}", day=d.day, date=d) for d in sorted(set(spelling.days.values()))
            )
            remedy = (
                Text("use one order throughout") if self._stated else Text("set date_order (--date-order)")
            )
            raise CellError(
                Text(
                    "{cell} is ambiguous: {days}; {example}, or {remedy}",
                    cell=quoted(cell),
                    days=days,
                    example=_EXAMPLE,
                    remedy=remedy,
                )
            )
        if day.year not in _YEARS:
            raise CellError(
                Text(
                    "{cell} is in the year {year}; {example}",
                    cell=quoted(cell),
                    year=day.year,
                    example=_EXAMPLE,
                )
            )
        clock = default_time if spelling.clock is None else spelling.clock
        if clock is None:
            raise CellError(
                Text(
                    "{cell} has no time of day, though other rows have; {example}",
                    cell=quoted(cell),
                    example=_EXAMPLE,
                )
            )
        wall = datetime.combine(day, time(), spelling.offset or zone) + clock
        if spelling.span:
            # It is an offset only if it is the site's own, and the span would not be one whole shift.
            own = {wall.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1)}
            if wall.utcoffset() not in own or spelling.span == timedelta(hours=8):
                raise CellError(Text("{cell} {one_time}", cell=quoted(cell), one_time=_ONE_TIME))
        first, second = wall.astimezone(UTC), wall.replace(fold=1).astimezone(UTC)
        if first > second and spelling.clock is not None:
            raise CellError(
                Text(
                    "{cell} does not exist in {zone}: the clocks skip it; give another time",
                    cell=quoted(cell),
                    zone=zone,
                )
            )
        if first < second and spelling.clock is not None:
            times = either(wall.replace(fold=fold).isoformat(" ", "minutes") for fold in (0, 1))
            raise CellError(
                Text(
                    "{cell} is ambiguous: it comes twice in {zone}; write {times}",
                    cell=quoted(cell),
                    zone=zone,
                    times=times,
                )
            )
        return first


def is_date(cell: Cell) -> bool:
    try:
        return bool(_spelling(cell))
    except CellError:
        return False


def has_clock(cell: Cell) -> bool:
    try:
        return _spelling(cell).clock is not None
    except CellError:
        return False
