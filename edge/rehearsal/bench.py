"""The real scan, control logic, planners and journal, joined in memory to the simulator's PLC program.

Time is virtual and nothing runs concurrently, so a history depends on its seed alone, unless a plan is
limited by seconds.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Self, TypeVar

from edge.control.commands.actions import AddBookings, AddOrders, Command, Reply
from edge.control.inputs.signals import LinkState, Quality, Reading, Readings, Value
from edge.control.records.book import Book
from edge.control.scheduling.jobs import Answer, Job
from edge.control.settings import Settings
from edge.control.state import State
from edge.journal.history import History
from edge.journal.journal import Journal
from edge.plant.calendar import to_minutes
from edge.plant.model import Order, Scenario
from edge.plc.link import WriteFailed
from edge.rehearsal.site import bookings_of
from edge.service.ports import Host
from edge.service.scan import Scanner
from edge.service.solve import solve
from simulators.plc import VirtualPlc

T = TypeVar("T")


class VirtualHost(Host):
    def __init__(self, start: datetime) -> None:
        self.wall_s, self.monotonic_s = start.timestamp(), 1000.0

    def now_s(self) -> float:
        return self.wall_s

    def tick(self) -> float:
        return self.monotonic_s

    async def on_disk(self, work: Callable[[], T]) -> T:
        return work()


class DirectLink:
    """A link with no faults but being down."""

    def __init__(self, plc: VirtualPlc) -> None:
        self.plc, self.up = plc, True

    async def read(self) -> Readings:
        return self.readings(self.plc.read()) if self.up else {}

    def readings(self, values: Mapping[str, Value]) -> Readings:
        readings = {name: Reading(value) for name, value in values.items()}
        for name, quality in self.plc.qualities.items():
            readings[name] = Reading(values[name], Quality(quality))
        return readings

    async def write(self, values: Mapping[str, Value]) -> None:
        if not self.up:
            raise WriteFailed("the link is down")
        self.land(values)

    def land(self, values: Mapping[str, Value]) -> None:
        for name, value in values.items():
            self.plc.write(name, value)

    def states(self) -> tuple[LinkState, ...]:
        return (LinkState("plc", True) if self.up else LinkState("plc", False, "No connection", "Repair it"),)


class InlineSolver:
    """Answers by the next scan."""

    def __init__(self) -> None:
        self.jobs: list[Job] = []

    def ask(self, job: Job) -> None:
        self.jobs.append(job)

    def answers(self) -> list[Answer]:
        jobs, self.jobs = self.jobs, []
        return [solve(job) for job in jobs]

    def restart(self) -> None:
        self.jobs = []


class _UnsyncedJournal(Journal):
    """A virtual box never loses power, so no commit waits for the disk."""

    def _connect(self) -> sqlite3.Connection:
        connection = super()._connect()
        connection.execute("PRAGMA synchronous = OFF")
        return connection


def on_the_epoch(scenario: Scenario, start: datetime) -> tuple[Order, ...]:
    """The scenario's orders as an order book holds them."""
    origin = to_minutes(start)
    return tuple(
        replace(o, due_min=o.due_min + origin, release_min=o.release_min + origin) for o in scenario.orders
    )


class Bench:
    """The controller knows `settings`, the orders, the calendar and the PLC's signals, and no more."""

    def __init__(self, plc: VirtualPlc, settings: Settings, folder: Path) -> None:
        self.plc, self.settings, self.folder = plc, settings, folder
        self.orders = on_the_epoch(plc.scenario, plc.start)
        self.host, self.wire, self.solver = VirtualHost(plc.start), DirectLink(plc), InlineSolver()
        self.history = History(folder)
        self.journal: Journal | None = None
        self.scanner: Scanner | None = None

    def start(self) -> Self:
        self.journal = self.new_journal()
        opening = [Command("site file", AddOrders(self.orders, "orders.csv", keep_known=True))]
        bookings = bookings_of(self.plc.scenario, self.plc.start)
        opening.append(Command("site file", AddBookings(bookings, from_site=True)))
        self.scanner = Scanner(self.settings, self.wire, self.journal, self.solver, self.host, opening)
        return self

    def new_journal(self) -> Journal:
        return _UnsyncedJournal(self.folder)

    def stop(self) -> None:
        if self.journal is not None:
            self.journal.close()
        self.journal = self.scanner = None
        self.solver.jobs = []

    def advance(self, plant_minutes: float, real_seconds: float) -> None:
        """Let time pass, and run the PLC's program once."""
        self.host.wall_s += real_seconds
        self.host.monotonic_s += real_seconds
        self.plc.scan(plant_minutes, real_seconds)

    def control(self, commands: Sequence[Command] = ()) -> list[Reply]:
        """One scan of the controller. Nothing in it really waits, so it ends at its first step."""
        try:
            self.running_scanner.scan(commands).send(None)
        except StopIteration as ended:
            replies: list[Reply] = ended.value
            return replies
        raise RuntimeError("the scan waited for something outside the bench")

    @property
    def running_scanner(self) -> Scanner:
        if self.scanner is None:
            raise RuntimeError("the bench's controller is not running")
        return self.scanner

    @property
    def state(self) -> State:
        return self.running_scanner.latest[0]

    @property
    def book(self) -> Book:
        return self.state.book
