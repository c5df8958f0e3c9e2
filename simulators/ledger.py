"""What the plant really did, whatever any controller believes."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

from edge.plant.model import Grades

TRIPPER = "Tripper"


class Result(IntEnum):
    """Codes from 1 to 19 refuse a step before anything moves; codes from 20 abort one."""

    DONE = 0
    WRONG_CHECK = 1
    BAD_PAYLOAD = 2
    NOT_AVAILABLE = 3
    IN_USE = 4
    NOT_ASSAYED = 5
    TOO_LITTLE = 6
    UNDER_MINIMUM = 7
    MIXED_MATERIALS = 8
    NOT_EMPTY = 9
    WOULD_OVERFLOW = 10
    JAMMED = 20
    RAN_EMPTY = 21
    NOT_ARRIVED = 22
    RESTARTED = 23
    FULL = 24


@dataclass(slots=True)
class Step:
    """One step that the PLC started or refused. It is final once `result` is set.

    Times are minutes from the start.
    """

    offer_id: int
    channel: str
    """`Line[1]`, `Line[2]`, ... or `Tripper`."""
    payload: tuple[int, ...]
    """As copied: a line's Kg[1..n], or the tripper's Silo, Material and Kg."""
    order: str
    """A line's Order as copied."""
    taken_min: float
    """When the PLC set StartedId."""
    start_min: float | None = None
    """When material began to flow, if it did."""
    end_min: float | None = None
    result: Result | None = None
    material: str = ""
    tonnes: dict[str, float] = field(default_factory=dict)
    """What left or entered each silo, by its name."""
    grades: Grades = field(default_factory=dict)
    """The true grades of what moved."""

    @property
    def refused(self) -> bool:
        return self.result is not None and Result.DONE < self.result < Result.JAMMED
