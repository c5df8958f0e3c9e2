"""What the journal keeps of each time that an alarm came."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Priority(StrEnum):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


@dataclass(frozen=True, slots=True)
class AlarmAnswer:
    """An acknowledgement, or a shelving."""

    user: str
    at_min: float
    shelved_min: float | None = None
    """For how long. 0 unshelved it."""


@dataclass(frozen=True, slots=True)
class AlarmRecord:
    """`key` and `raised_s` identify it. Its priority and its texts are those that it came with."""

    key: str
    priority: Priority
    title: str
    cause: str
    raised_min: float
    raised_s: float
    acknowledged: AlarmAnswer | None = None
    shelvings: tuple[AlarmAnswer, ...] = ()
    cleared_min: float | None = None
    returned_min: float | None = None
    """When its shelving ended with the cause still there. It then came again, with a record of its own."""

    @property
    def ended_min(self) -> float | None:
        """None while it lasts, and for ever if the controller stopped meanwhile."""
        return self.returned_min if self.cleared_min is None else self.cleared_min
