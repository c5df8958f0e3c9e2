"""A laboratory's result, and what became of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from edge.plant.model import Grades, Spec


@dataclass(frozen=True, slots=True)
class Sample:
    """Of an order's batch or of a silo: exactly one of `order` and `silo` is set."""

    id: str
    order: str | None = None
    silo: str | None = None
    taken_min: float | None = None
    """From the Unix epoch, by the plant's clock. None if the laboratory does not say."""
    grades: Mapping[str, float] = field(default_factory=dict)
    """Percent by parameter name. It may name only some parameters."""
    below: Mapping[str, float] = field(default_factory=dict)
    """The detection limit, in percent, of each parameter reported as "<x". These are not in `grades`."""
    moisture_pct: float | None = None
    """Of a silo's contents, as a share of the mass as weighed."""

    @property
    def subject(self) -> str:
        return self.order or self.silo or ""

    @property
    def values(self) -> dict[str, float]:
        """For estimation, where "<x" counts as half of x."""
        return {**self.grades, **{name: limit / 2 for name, limit in self.below.items()}}

    def same_result(self, other: Sample) -> bool:
        """Whatever the time: one result may come by two routes, which state it differently."""
        ours, theirs = (
            (s.order, s.silo, s.grades.keys(), s.below.keys(), s.moisture_pct) for s in (self, other)
        )
        values, others = {**self.grades, **self.below}, {**other.grades, **other.below}
        return ours == theirs and all(abs(value - others[name]) <= 1e-9 for name, value in values.items())


class SampleState(StrEnum):
    WAITING = "waiting"
    """Its blend has not ended yet, or its silo has not been read."""
    USED = "used"
    NOT_USED = "not_used"
    """Nothing is wrong with it, but there is no estimate that it could correct."""
    SET_ASIDE = "set_aside"
    """It does not fit what was predicted."""
    WITHDRAWN = "withdrawn"


@dataclass(frozen=True, slots=True)
class SampleRecord:
    """A sample as the journal stores it, under these field names."""

    sample: Sample
    source: str
    user: str
    received_min: float
    at_min: float
    """Its place on a chart: when it was taken, or else when it came."""
    state: SampleState = SampleState.WAITING
    note: str = ""
    """Why it is not used, set aside or withdrawn."""
    material: str = ""
    predicted: Grades = field(default_factory=dict)
    """What was expected of it just before it came. Empty if nothing was."""
    sd: Grades = field(default_factory=dict)
    """The standard deviation of measured less predicted, the laboratory's own error included.
    Empty where the site does not state its instruments."""
    spec: Spec = field(default_factory=dict)
    """Its order's limits."""
    breaches: tuple[str, ...] = ()
    """Each limit that it is past, in words."""
    waived: Spec = field(default_factory=dict)
    """Where its batch was made under a waiver, the limits that took the place of those in `spec`."""

    @property
    def flags_batch(self) -> bool:
        return bool(self.breaches) and self.state is not SampleState.WITHDRAWN
