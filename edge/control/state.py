"""What goes into a scan's decision, what comes out, and what is carried to the next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from edge.control.alarms.alarm import Alarm, Condition
from edge.control.alarms.annunciator import Onset
from edge.control.commands.actions import Command, Reply
from edge.control.estimation.estimator import Estimator
from edge.control.estimation.inventory import RecentLevels
from edge.control.estimation.moisture import RecentMoisture
from edge.control.handshake.tracking import Unanswered
from edge.control.handshake.writes import Write, Writers
from edge.control.inputs.heartbeat import Heartbeat
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ProcessImage
from edge.control.inputs.signals import LinkState, Readings
from edge.control.records.book import Book, Changes, ClosedRecords
from edge.control.records.orders import OrderEntry
from edge.control.records.steps import Step
from edge.control.scheduling import explain
from edge.control.scheduling.expected_times import ExpectedTimes
from edge.control.scheduling.jobs import Answer, Job
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.timeline import Waits
from edge.control.transaction import Transaction


@dataclass(frozen=True, slots=True)
class State:
    """Only `book` survives a restart."""

    book: Book = field(default_factory=Book)
    reconciled_with_site: bool = False
    now_min: float = 0.0
    monitor: PlcMonitor = field(default_factory=PlcMonitor)
    image: ProcessImage | None = None
    """This scan's image after the estimation stage."""
    own_heartbeat: Heartbeat = field(default_factory=Heartbeat)
    writers: Writers = field(default_factory=Writers)
    unanswered: Unanswered = field(default_factory=dict)
    recent_levels: RecentLevels = field(default_factory=RecentLevels)
    recent_moisture: RecentMoisture = field(default_factory=dict)
    estimator: Estimator = field(default_factory=Estimator)
    waits: Waits = field(default_factory=Waits)
    progress: PlanProgress = field(default_factory=PlanProgress)
    waiting: Mapping[int, str] = field(default_factory=dict)
    alarms: Mapping[str, Alarm] = field(default_factory=dict)
    abnormal_since: Mapping[str, Onset] = field(default_factory=dict)

    def times(self, tx: Transaction) -> ExpectedTimes:
        return ExpectedTimes(tx, self.progress, self.waits)

    def why_next(self, step: Step, times: ExpectedTimes) -> str:
        shown = self.monitor.shown
        read = {name: silo.stock for name, silo in shown.silos.items() if silo.stock} if shown else None
        estimates = self.estimator.estimates if times.tx.settings.plant.instruments else None
        return explain.why_next(step, times, read, estimates)


@dataclass(frozen=True, slots=True)
class Inputs:
    readings: Readings
    now_s: float
    tick: float
    """Seconds on a clock that never jumps."""
    links: tuple[LinkState, ...] = ()
    commands: Sequence[Command] = ()
    closed: Mapping[str, OrderEntry] = field(default_factory=dict)
    """The made and cancelled orders among those that `commands` would add."""
    stored: ClosedRecords = field(default_factory=ClosedRecords)
    answers: Sequence[Answer] = ()
    journal_fault: str = ""
    write_fault: str = ""
    conditions: Sequence[Condition] = ()
    """Found outside the control logic, such as a refused order file."""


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
    rescan: bool
    """The handshake waits for one more image, so the next scan should come early."""
