"""The alarms of a period, and the most frequent of them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from edge.control.records.alarms import AlarmRecord
from edge.control.view.model import View
from edge.journal.history import AlarmLine, History

Ending = Literal["cleared", "lasts", "returned", "unknown"]


@dataclass(frozen=True, slots=True)
class Frequent:
    latest: AlarmRecord
    count: int
    total_min: float
    """How long it was there. A coming whose end is not known adds nothing."""


class AlarmsOfPeriod:
    """Newest first. Raises JournalError."""

    def __init__(
        self, history: History, view: View, period: tuple[float, float], priority: str | None, key: str | None
    ) -> None:
        self._history, self._now_min = history, view.now_min
        self._listed = {(alarm.record.key, alarm.record.raised_s) for alarm in view.alarms}
        self._lines = [
            line
            for line in reversed(history.alarms_between(*period))
            if priority in (None, line.priority) and key in (None, line.key)
        ]
        self.total = len(self._lines)

    def page(self, offset: int, limit: int) -> list[tuple[AlarmRecord, Ending]]:
        records = self._history.alarm_records(self._lines[offset : offset + limit])
        return [(record, self._ending(record)) for record in records]

    def most_frequent(self, limit: int) -> list[Frequent]:
        by_key: dict[str, list[AlarmLine]] = defaultdict(list)
        for line in self._lines:
            by_key[line.key].append(line)
        first = sorted(by_key.values(), key=len, reverse=True)[:limit]
        return [
            Frequent(record, len(by_key[record.key]), sum(map(self._minutes, by_key[record.key])))
            for record in self._history.alarm_records([lines[0] for lines in first])
        ]

    def _ending(self, record: AlarmRecord) -> Ending:
        if record.ended_min is not None:
            return "returned" if record.cleared_min is None else "cleared"
        return "lasts" if (record.key, record.raised_s) in self._listed else "unknown"

    def _minutes(self, line: AlarmLine) -> float:
        if line.ended_min is None and (line.key, line.raised_s) not in self._listed:
            return 0.0
        return max(0.0, (self._now_min if line.ended_min is None else line.ended_min) - line.raised_min)
