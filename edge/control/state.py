"""What goes into a scan's decision, what comes out, and what is carried to the next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from edge.control.commands import Command, Reply
from edge.control.course import Course
from edge.control.heartbeat import Heartbeat
from edge.control.jobs import Answer, Job
from edge.control.records import Book, Changes, Entry
from edge.control.signals import LinkState, Readings, Value
from edge.control.timeline import Waits
from edge.control.view import Alarm, Condition
from edge.control.watch import Watch


@dataclass(frozen=True, slots=True)
class State:
    """Only `book` survives a restart."""

    book: Book = field(default_factory=Book)
    fitted_to_site: bool = False
    now_min: float = 0.0
    watch: Watch = field(default_factory=Watch)
    heart: Heartbeat = field(default_factory=Heartbeat)
    waits: Waits = field(default_factory=Waits)
    course: Course = field(default_factory=Course)
    waiting: Mapping[int, str] = field(default_factory=dict)
    alarms: Mapping[str, Alarm] = field(default_factory=dict)
    abnormal_since: Mapping[str, float] = field(default_factory=dict)
    """The tick from which each condition has been present."""


@dataclass(frozen=True, slots=True)
class Inputs:
    readings: Readings
    now_s: float
    tick: float
    """Seconds on a clock that never jumps."""
    links: tuple[LinkState, ...] = ()
    commands: Sequence[Command] = ()
    closed: Mapping[str, Entry] = field(default_factory=dict)
    """The made and cancelled orders among those that `commands` would add."""
    answers: Sequence[Answer] = ()
    journal_fault: str = ""
    write_fault: str = ""
    conditions: Sequence[Condition] = ()
    """Found outside the control logic, such as a refused order file."""


@dataclass(frozen=True, slots=True)
class Write:
    """Stages are written in turn and each is read back. After one that fails, the rest are dropped."""

    stages: tuple[Mapping[str, Value], ...]
    releases: bool = False
    """It sets the plant moving, so it is dropped if its image has aged."""


@dataclass(frozen=True, slots=True)
class Decision:
    """Nothing else in it may take effect until `changes` are on the disk."""

    state: State
    changes: Changes
    replies: tuple[Reply, ...]
    writes: tuple[Write, ...]
    heartbeat: int | None
    job: Job | None
    restart_solver: bool
