"""The live records together, and what one scan adds to them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from edge.control.records.alarms import AlarmRecord
from edge.control.records.estimator import EstimatorRecords
from edge.control.records.orders import OrderEntry
from edge.control.records.retained import (
    RetainedState,
)
from edge.control.records.steps import (
    Step,
)
from edge.plant.samples import SampleRecord


@dataclass(frozen=True, slots=True)
class Event:
    """One line of the audit trail. `user` is empty for what the controller did by itself."""

    kind: str
    text: str
    at_min: float
    at_s: float
    user: str = ""
    order: str | None = None
    offer: int | None = None


@dataclass(frozen=True, slots=True)
class Book:
    """The part of the journal that is still live: open and held orders, and unfinished steps."""

    entries: Mapping[str, OrderEntry] = field(default_factory=dict)
    steps: Mapping[int, Step] = field(default_factory=dict)
    retained: RetainedState = field(default_factory=RetainedState)
    waiting_samples: Mapping[str, SampleRecord] = field(default_factory=dict)
    estimator: EstimatorRecords = field(default_factory=EstimatorRecords)


@dataclass(frozen=True, slots=True)
class ClosedRecords:
    """The records that are no longer live, among those that one scan's samples and restores name."""

    samples: Mapping[str, SampleRecord] = field(default_factory=dict)
    orders: Mapping[str, OrderEntry] = field(default_factory=dict)
    blends: Mapping[str, tuple[Step, ...]] = field(default_factory=dict)
    """By order, its steps that ran."""


@dataclass(frozen=True, slots=True)
class Changes:
    """What one scan adds to the journal, all or nothing."""

    entries: tuple[OrderEntry, ...] = ()
    steps: tuple[Step, ...] = ()
    retained: RetainedState | None = None
    events: tuple[Event, ...] = ()
    samples: tuple[SampleRecord, ...] = ()
    estimator: Mapping[str, object] = field(default_factory=dict)
    """The fields of `EstimatorRecords` that have changed."""
    alarms: tuple[AlarmRecord, ...] = ()

    def __bool__(self) -> bool:
        return bool(
            self.entries
            or self.steps
            or self.retained
            or self.events
            or self.samples
            or self.estimator
            or self.alarms
        )
