"""An alarm, and the abnormal condition behind it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Priority(StrEnum):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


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


@dataclass(frozen=True, slots=True)
class Alarm:
    condition: Condition
    state: AlarmState
    since_min: float
    shelved_until_s: float | None = None
