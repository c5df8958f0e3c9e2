"""Shifts by the site's wall clock. Instants are minutes from the Unix epoch."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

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
        today = self.local(minutes).date()
        starts = [start for days in range(-2, 3) for start in self._starts(today + timedelta(days))]
        return Shift(max(s for s in starts if s <= minutes), min(s for s in starts if s > minutes))

    def _starts(self, day: date) -> list[float]:
        return [to_minutes(datetime.combine(day, start, self.zone)) for start in self.shift_starts]
