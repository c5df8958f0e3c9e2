"""Shifts by the site's wall clock. Instants are minutes from the Unix epoch."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_minutes(moment: datetime) -> float:
    return moment.timestamp() / 60


@dataclass(frozen=True, slots=True)
class Shift:
    start_min: float
    end_min: float


@dataclass(frozen=True, slots=True)
class Calendar:
    zone: tzinfo = UTC
    shift_starts: tuple[time, ...] = (time(6), time(14), time(22))

    def local(self, minutes: float) -> datetime:
        return (EPOCH + timedelta(seconds=round(minutes * 60))).astimezone(self.zone)

    def shift_at(self, minutes: float) -> Shift:
        """The shift that contains an instant.

        Shifts follow the wall clock, so a shift across a daylight-saving change is shorter or longer. A start
        time that occurs twice counts the first time. One that the clock skips is delayed by the jump.
        """
        starts = _starts_around(self.local(minutes).date(), self.zone, self.shift_starts)
        later = bisect_right(starts, minutes)
        return Shift(starts[later - 1], starts[later])


@lru_cache(maxsize=16)
def _starts_around(today: date, zone: tzinfo, shift_starts: tuple[time, ...]) -> tuple[float, ...]:
    days = (today + timedelta(days) for days in range(-2, 3))
    return tuple(sorted(to_minutes(datetime.combine(day, at, zone)) for day in days for at in shift_starts))
