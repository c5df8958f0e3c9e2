"""The life of an alarm, by the states of ISA-18.2."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from edge.control.alarms.alarm import Alarm, AlarmState, Condition, Priority, kind_of
from edge.control.commands.actions import Refused
from edge.control.records.alarms import AlarmAnswer, AlarmRecord
from edge.control.transaction import Transaction, storable
from edge.plant.text import Text

LONGEST_SHELF_MIN = 12 * 60
MAX_RETURNED = 100
"""Alarms that have cleared and that nobody has acknowledged. Older ones remain in the journal."""
_MAX_SHELVINGS = 20
_SEEN_IN_THE_IMAGE = {
    "signals",
    "remote",
    "silo",
    "assay",
    "overdue",
    "ready",
    "unstarted",
    "foreign",
    "rival",
    "write",
    "clock",
}
"""The kinds that can be judged only while the PLC is alive."""


class Onset(NamedTuple):
    """When a condition appeared."""

    tick: float
    at_min: float

    def has_lasted(self, condition: Condition, now: Onset) -> bool:
        # Plant time may jump back, and that must not put an alarm off.
        return (
            now.tick - self.tick >= condition.delay_s and abs(now.at_min - self.at_min) >= condition.delay_min
        )


class Annunciator:
    """One scan's working copy of the alarm list."""

    def __init__(self, tx: Transaction, alarms: Mapping[str, Alarm], since: Mapping[str, Onset]) -> None:
        self._tx = tx
        self.abnormal_since = since
        self.alarms = dict(alarms)

    @property
    def active(self) -> set[str]:
        """The keys of the alarms whose cause remains."""
        return {key for key, alarm in self.alarms.items() if alarm.state is not AlarmState.RETURNED}

    def acknowledge(self, key: str, user: str) -> str:
        alarm = self._listed(key)
        if alarm.record.acknowledged is None:
            alarm = self._record(alarm, acknowledged=AlarmAnswer(user, self._tx.now_min))
        if alarm.state is AlarmState.RETURNED:
            del self.alarms[key]
        elif alarm.state is AlarmState.UNACKNOWLEDGED:
            self.alarms[key] = replace(alarm, state=AlarmState.ACKNOWLEDGED)
        self._tx.log("alarm_acknowledged", alarm.condition.title, user)
        return Text("The alarm was acknowledged")

    def shelve(self, key: str, minutes: float, user: str) -> str:
        alarm = self._listed(key)
        if not 0 <= minutes <= LONGEST_SHELF_MIN:
            raise Refused(Text("An alarm can be shelved for at most {n} hours", n=LONGEST_SHELF_MIN // 60))
        if minutes == 0 and alarm.state is not AlarmState.SHELVED:
            raise Refused(Text("That alarm is not shelved"))
        shelvings = (*alarm.record.shelvings, AlarmAnswer(user, self._tx.now_min, minutes))
        alarm = self._record(alarm, shelvings=shelvings[-_MAX_SHELVINGS:])
        self.alarms[key] = replace(
            alarm, state=AlarmState.SHELVED, shelved_until_s=self._tx.now_s + 60 * minutes
        )
        title = alarm.condition.title
        if not minutes:
            self._tx.log("alarm_shelved", Text("{title}: unshelved", title=title), user)
            return Text("The alarm was unshelved")
        text = Text("{title}: shelved for {minutes:g} min", title=title, minutes=minutes)
        self._tx.log("alarm_shelved", text, user)
        return Text("The alarm was shelved for {minutes:g} min", minutes=minutes)

    def update(self, found: Sequence[Condition], plc_alive: bool) -> None:
        """Raise and clear alarms. One whose cause cannot be seen at present stays as it is."""
        now = Onset(self._tx.tick, self._tx.now_min)
        # Before the PLC has been read, plant time may be far from what its Clock will say.
        found = [c for c in found if plc_alive or not c.delay_min]
        since = self.abnormal_since = {c.key: self.abnormal_since.get(c.key, now) for c in found}
        present = {c.key: c for c in found if since[c.key].has_lasted(c, now) or c.key in self.active}

        def unknown(key: str) -> bool:
            return key in since or (not plc_alive and kind_of(key) in _SEEN_IN_THE_IMAGE)

        for key, alarm in list(self.alarms.items()):
            if key not in present and alarm.record.cleared_min is None and not unknown(key):
                self._clear(key, alarm)
            until_s = alarm.shelved_until_s
            if until_s is not None and not 0 < until_s - self._tx.now_s <= 60 * LONGEST_SHELF_MIN:
                if key in present and alarm.record.cleared_min is None:
                    self._record(alarm, returned_min=self._tx.now_min)
                del self.alarms[key]
        for key, condition in present.items():
            listed = self.alarms.get(key)
            if listed is None or listed.state is AlarmState.RETURNED:
                self._raise(condition)
            elif listed.condition != condition:
                self.alarms[key] = replace(listed, condition=condition)
        returned = [key for key, alarm in self.alarms.items() if alarm.state is AlarmState.RETURNED]
        for key in returned[:-MAX_RETURNED]:
            del self.alarms[key]

    def _raise(self, condition: Condition) -> None:
        tx, title, cause = self._tx, storable(condition.title), storable(condition.cause)
        record = AlarmRecord(storable(condition.key), condition.priority, title, cause, tx.now_min, tx.now_s)
        self.alarms[condition.key] = Alarm(condition, AlarmState.UNACKNOWLEDGED, tx.put_alarm(record))
        tx.log("alarm", Text("{title}. {cause}", title=title, cause=cause))

    def _clear(self, key: str, alarm: Alarm) -> None:
        """A shelved alarm stays shelved, and is not recorded again if its cause comes and goes."""
        alarm = self._record(alarm, cleared_min=self._tx.now_min)
        if alarm.state is AlarmState.ACKNOWLEDGED:
            del self.alarms[key]
        elif alarm.state is not AlarmState.SHELVED:
            self.alarms[key] = replace(alarm, state=AlarmState.RETURNED)
        self._tx.log("alarm_cleared", alarm.condition.title)

    def _record(self, alarm: Alarm, **changes: Any) -> Alarm:
        changed = replace(alarm, record=self._tx.put_alarm(replace(alarm.record, **changes)))
        self.alarms[alarm.condition.key] = changed
        return changed

    def _listed(self, key: str) -> Alarm:
        if key not in self.alarms:
            raise Refused(Text("That alarm is no longer listed"))
        return self.alarms[key]


def by_urgency(alarms: Iterable[Alarm]) -> tuple[Alarm, ...]:
    states, priorities = list(AlarmState), list(Priority)

    def rank(alarm: Alarm) -> tuple[int, int, float]:
        return states.index(alarm.state), priorities.index(alarm.condition.priority), -alarm.since_min

    return tuple(sorted(alarms, key=rank))
