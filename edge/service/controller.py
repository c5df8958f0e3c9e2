"""A running controller: the scan loop, and the interface through which other threads read and command it."""

from __future__ import annotations

import asyncio
import queue
import time
from collections.abc import AsyncIterator
from concurrent.futures import Future
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from pathlib import Path

from edge.control.commands.actions import AddBookings, Command, Reply
from edge.control.scheduling.what_if import Change, Effects
from edge.control.state import Inputs, State
from edge.control.view.build import view_of
from edge.control.view.model import View
from edge.files.document import read_bytes
from edge.files.site.site_file import Site
from edge.files.table.table_file import MAX_TABLE_BYTES
from edge.hmi.controller_port import Timings
from edge.journal.database import JournalError
from edge.journal.history import History
from edge.journal.journal import Journal, JournalBusy
from edge.plant.text import Text
from edge.plc.plc import open_info, open_plc
from edge.service import inbox, notify
from edge.service.folder_alarms import FolderAlarms
from edge.service.info import InfoPublisher
from edge.service.intake import order_action, order_intake
from edge.service.lab_folder import lab_intake
from edge.service.ports import Host
from edge.service.scan import Scanner
from edge.service.solver import WorkerSolver
from edge.service.trend_recorder import TrendRecorder
from edge.service.what_if import WhatIfRunner

MAX_WAITING_COMMANDS = 500
_STOPPING = Reply(
    False, Text("The controller is stopping; look at the order book and the offers once it is back")
)


class Controller:
    """The HMI's `ControllerPort`."""

    def __init__(self, site: Site, scanner: Scanner, solver: WorkerSolver) -> None:
        self._site, self._scanner = site, scanner
        self._commands: queue.Queue[tuple[Command, Future[Reply]]] = queue.Queue(MAX_WAITING_COMMANDS)
        self.order_files = FolderAlarms("inbox", Text("Orders"))
        self.lab_files = FolderAlarms("lab-inbox", Text("Laboratory results"))
        self.info = InfoPublisher()
        self.trends = TrendRecorder(site.state_dir)
        self._loop = asyncio.get_running_loop()
        self._what_if = WhatIfRunner(site.settings, lambda: scanner.latest, History(site.state_dir), solver)
        self._viewed: tuple[tuple[State, Inputs], View] | None = None
        self._timings, self._scanned_tick = Timings(), time.monotonic()
        self._planning_since: float | None = None
        self._stopped = False

    def view(self) -> View:
        latest, viewed = self._scanner.latest, self._viewed
        if viewed is None or viewed[0] is not latest:
            viewed = self._viewed = latest, view_of(self._site.settings, *latest)
        return viewed[1]

    def timings(self) -> Timings:
        return replace(self._timings, scan_age_s=time.monotonic() - self._scanned_tick)

    async def submit(self, command: Command) -> Reply:
        reply: Future[Reply] = Future()
        # Once it is queued it will be carried out, whether or not the caller goes on waiting.
        reply.set_running_or_notify_cancel()
        try:
            self._commands.put_nowait((command, reply))
        except queue.Full:
            return Reply(False, Text("The controller has too many commands waiting; try again"))
        return _STOPPING if self._stopped else await asyncio.wrap_future(reply)

    async def what_if(self, change: Change) -> Effects:
        return await asyncio.wrap_future(
            asyncio.run_coroutine_threadsafe(self._what_if.answer(change), self._loop)
        )

    async def scan_for_ever(self) -> None:
        waiting: list[tuple[Command, Future[Reply]]] = []
        try:
            while True:
                began = time.monotonic()
                waiting = self._take_commands()
                complaints = self.order_files.conditions() + self.lab_files.conditions()
                complaints += self.info.conditions + self.trends.conditions
                replies = await self._scanner.scan([c for c, _ in waiting], complaints)
                for (_, future), reply in zip(waiting, replies, strict=True):
                    future.set_result(reply)
                waiting = []
                self._count_scan(began)
                notify.watchdog()
                await asyncio.sleep(max(0.001, began + self._scanner.period_s - time.monotonic()))
        finally:
            self._stopped = True
            for _, future in (*waiting, *self._take_commands()):
                future.set_result(_STOPPING)

    def _take_commands(self) -> list[tuple[Command, Future[Reply]]]:
        return [self._commands.get_nowait() for _ in range(self._commands.qsize())]

    def _count_scan(self, began: float) -> None:
        now, was = time.monotonic(), self._timings
        self._scanned_tick = now
        was = replace(
            was, scans=was.scans + 1, scan_s=now - began, scan_total_s=was.scan_total_s + now - began
        )
        planning = self._scanner.latest[0].progress.planning
        if planning and self._planning_since is None:
            self._planning_since = now
        elif not planning and self._planning_since is not None:
            was = replace(was, plans=was.plans + 1, planning_s=now - self._planning_since)
            self._planning_since = None
        self._timings = was


@asynccontextmanager
async def running(site: Site) -> AsyncIterator[Controller]:
    """Run a site until the block ends. It starts whether or not the PLC answers or the journal can be used.

    Raises InputError for a bad tag map or order file, and JournalBusy if the state folder is taken.
    """
    plc, info, opening = open_plc(site), open_info(site), site_orders(site)
    opening.append(Command("site file", AddBookings(site.bookings, from_site=True)))
    journal, solver = Journal(site.state_dir), WorkerSolver()
    async with AsyncExitStack() as stack:
        stack.callback(journal.close)
        try:
            journal.take_folder()
        except JournalBusy:
            raise
        except JournalError:
            pass  # The first scan finds the fault again, and raises the alarm.
        await stack.enter_async_context(plc)
        controller = Controller(site, Scanner(site.settings, plc, journal, solver, Host(), opening), solver)
        stack.enter_context(controller.trends.running(controller.view))
        jobs = [solver.run(), controller.scan_for_ever()]
        if info:
            jobs.append(controller.info.run(info, controller.view))
        if site.orders.inbox is not None:
            intake = order_intake(site, Path(site.orders.inbox))
            jobs.append(inbox.watch(intake, controller.submit, controller.order_files.set))
        if site.lab.inbox is not None:
            intake = lab_intake(site, Path(site.lab.inbox))
            jobs.append(inbox.watch(intake, controller.submit, controller.lab_files.set))
        try:
            # A fault in any of these ends the process, so that systemd starts it again.
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(job) for job in jobs]
                yield controller
                for task in tasks:
                    task.cancel()
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None


def site_orders(site: Site) -> list[Command]:
    """The site's own order file, which is read at every start. Raises InputError."""
    if site.orders.file is None:
        return []
    path = Path(site.orders.file)
    action = order_action(site, read_bytes(path, MAX_TABLE_BYTES), str(path), keep_known=True)
    return [Command("site file", action)]
