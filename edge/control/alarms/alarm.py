"""An alarm, and the abnormal condition behind it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from edge.control.records.alarms import AlarmRecord
from edge.control.records.alarms import Priority as Priority

HIGH, MEDIUM, LOW = Priority.HIGH, Priority.MEDIUM, Priority.LOW


class AlarmState(StrEnum):
    """The states of ISA-18.2. An alarm in the state Normal is not listed."""

    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED = "returned"
    """Back to normal, but nobody has acknowledged it."""
    SHELVED = "shelved"


@dataclass(frozen=True, slots=True)
class Condition:
    """Something abnormal. `key` is its kind and subject, such as `link:plc` or `silo:S03`."""

    key: str
    priority: Priority
    title: str
    cause: str
    remedy: str
    delay_s: float = 0.0
    delay_min: float = 0.0
    """It becomes an alarm once it has lasted both delays: in real seconds, and in minutes of plant time."""

    @property
    def kind(self) -> str:
        return kind_of(self.key)


def kind_of(key: str) -> str:
    return key.partition(":")[0]


@dataclass(frozen=True, slots=True)
class Alarm:
    condition: Condition
    state: AlarmState
    record: AlarmRecord
    shelved_until_s: float | None = None

    @property
    def since_min(self) -> float:
        return self.record.raised_min
