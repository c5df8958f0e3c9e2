"""What the plant really did, whatever any controller believes."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

from edge.plant.model import Grades
from simulators.silo import Portion, mixed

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
    moisture_pct: float = 0.0

    @property
    def refused(self) -> bool:
        return self.result is not None and Result.DONE < self.result < Result.JAMMED


@dataclass(frozen=True, slots=True)
class Batch:
    """The blends that went into one product: the first, and those that completed it."""

    steps: tuple[Step, ...]

    @property
    def tonnes(self) -> float:
        return sum(sum(step.tonnes.values()) for step in self.steps)

    @property
    def grades(self) -> Grades:
        return mixed([Portion(sum(s.tonnes.values()), s.grades, s.moisture_pct) for s in self.steps]).grades

    @property
    def end_min(self) -> float:
        return self.steps[-1].end_min or 0.0


def add_to_batch(batch: Batch | None, step: Step) -> Batch:
    """An order's batch after one more blend. A blend nearer the whole mass than the rest starts afresh."""
    if batch is None:
        return Batch((step,))
    whole_t, asked_t = sum(batch.steps[0].payload) / 1000, sum(step.payload) / 1000
    completes = abs(batch.tonnes + asked_t - whole_t) < abs(asked_t - whole_t)
    return Batch((*batch.steps, step) if completes else (step,))
