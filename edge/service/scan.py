"""One scan: read a frozen image, decide, journal, write."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

import structlog

from edge.control.alarms.alarm import Condition
from edge.control.commands.actions import (
    AddOrders,
    AddSamples,
    Command,
    Note,
    Reply,
    RestoreOrder,
    WithdrawSample,
)
from edge.control.decide import decide
from edge.control.handshake.writes import FAULT_MEMORY_S
from edge.control.inputs.signals import Value
from edge.control.records.book import Event
from edge.control.scheduling.progress import PlanProgress
from edge.control.settings import Settings
from edge.control.state import Decision, Inputs, State
from edge.journal.database import JournalError
from edge.journal.journal import Journal
from edge.plant.text import Text, in_context
from edge.plc.link import WriteFailed
from edge.service.ports import Host, PlcPort, SolverPort

JOURNAL_RETRY_S = 1.0
RESCAN = 0.2
"""The share of `scan_s` after which a scan that confirms a write or an acknowledgement begins."""
_MODES = {
    "shadow": in_context("mode", "shadow"),
    "each": in_context("mode", "each"),
    "shift": in_context("mode", "shift"),
}

log = structlog.get_logger()


class Scanner:
    def __init__(
        self,
        settings: Settings,
        plc: PlcPort,
        journal: Journal,
        solver: SolverPort,
        host: Host,
        opening: Sequence[Command] = (),
    ) -> None:
        """`opening` is carried out whenever the journal has been opened."""
        self._settings, self._plc, self._journal, self._solver, self._host = (
            settings,
            plc,
            journal,
            solver,
            host,
        )
        self._opening = (
            Command("", Note("journal_opened", Text("Running in mode {mode}", mode=_MODES[settings.mode]))),
            *opening,
        )
        self._journal_fault: str = Text("The journal is not open yet")
        self._retry_tick = -inf
        self._just_opened = False
        self._failed_writes: dict[str, tuple[int, float, str]] = {}
        self.latest = State(now_min=host.now_s() / 60), Inputs({}, host.now_s(), host.tick(), plc.states())
        """The state after the last scan, and that scan's inputs."""
        self.period_s = settings.scan_s
        """From the start of the last scan to the start of the next."""

    async def scan(
        self, commands: Sequence[Command] = (), conditions: Sequence[Condition] = ()
    ) -> list[Reply]:
        if self._journal_fault and self._host.tick() >= self._retry_tick:
            await self._open_journal()
        opening, self._just_opened = self._opening if self._just_opened else (), False
        read_tick = self._host.tick()
        readings = await self._plc.read()
        links = self._plc.states()
        inputs = Inputs(
            readings,
            self._host.now_s(),
            self._host.tick(),
            links,
            commands=(*opening, *commands),
            answers=self._solver.answers(),
            journal_fault=self._journal_fault,
            write_fault=self._write_fault() if all(link.up for link in links) else "",
            conditions=conditions,
        )
        decision = await self._decide_and_journal(inputs)
        if decision.restart_solver:
            self._solver.restart()
        if decision.job is not None:
            self._solver.ask(decision.job)
        await self._write(decision, read_tick)
        self.period_s = self._settings.scan_s * (RESCAN if decision.rescan else 1.0)
        return list(decision.replies[len(opening) :])

    async def _open_journal(self) -> None:
        try:
            book = await self._host.on_disk(self._journal.open)
        except JournalError as error:
            self._journal_failed(error)
            return
        state, inputs = self.latest
        if state.progress.pending_job is not None:
            self._solver.restart()
        self.latest = (
            replace(
                state, book=book, reconciled_with_site=False, progress=PlanProgress(jobs=state.progress.jobs)
            ),
            inputs,
        )
        self._journal_fault, self._just_opened = "", True

    def _journal_failed(self, error: JournalError) -> None:
        if str(error) != self.latest[1].journal_fault:
            log.error("journal_failed", cause=str(error))
        self._journal_fault, self._retry_tick = str(error), self._host.tick() + JOURNAL_RETRY_S

    async def _decide_and_journal(self, inputs: Inputs) -> Decision:
        state, _ = self.latest
        if not inputs.journal_fault:
            try:
                added = [
                    o.id for c in inputs.commands if isinstance(c.action, AddOrders) for o in c.action.orders
                ]
                if added:
                    closed = await self._host.on_disk(lambda: self._journal.closed_among(added))
                    inputs = replace(inputs, closed=closed)
                ids, orders = _named_by_samples(inputs.commands)
                orders |= {c.action.order for c in inputs.commands if isinstance(c.action, RestoreOrder)}
                if ids or orders:
                    stored = await self._host.on_disk(lambda: self._journal.look_up(ids, orders))
                    inputs = replace(inputs, stored=stored)
                decision = decide(self._settings, state, inputs)
                if decision.changes:
                    await self._host.on_disk(lambda: self._journal.append(decision.changes))
            except JournalError as error:
                self._journal_failed(error)
                inputs = replace(inputs, journal_fault=self._journal_fault)
        if inputs.journal_fault:
            # What could not be journalled has not happened. This decision releases nothing.
            decision = decide(self._settings, state, inputs)
        self.latest = decision.state, inputs
        for event in decision.changes.events:
            _log(event)
        return decision

    async def _write(self, decision: Decision, read_tick: float) -> None:
        for write in decision.writes:
            if write.releases and self._host.tick() - read_tick > self._settings.silence_s:
                log.warning("release_put_off", cause="the image aged while the journal was written")
                continue
            await self._try(write.values)
        if decision.heartbeat is not None:
            await self._try({"Edge.Heartbeat": decision.heartbeat})

    async def _try(self, values: Mapping[str, Value]) -> None:
        """A failed write is never repeated here: later images show whether it landed."""
        signal = next(iter(values))
        try:
            await self._plc.write(values)
        except WriteFailed as error:
            count = self._failed_writes[signal][0] + 1 if signal in self._failed_writes else 1
            self._failed_writes[signal] = count, self._host.tick(), str(error)
            if count == 1:
                log.warning("write_failed", signal=signal, cause=str(error))
        else:
            self._failed_writes.pop(signal, None)

    def _write_fault(self) -> str:
        """One failed write may be the link's fault. The same write failing twice is a fault of its own."""
        since = self._host.tick() - FAULT_MEMORY_S
        return next((why for count, at, why in self._failed_writes.values() if count > 1 and at > since), "")


def _named_by_samples(commands: Sequence[Command]) -> tuple[set[str], set[str]]:
    """The ids of the samples that these commands add or withdraw, and of their orders."""
    added = [s for c in commands if isinstance(c.action, AddSamples) for s in c.action.samples]
    withdrawn = {c.action.sample for c in commands if isinstance(c.action, WithdrawSample)}
    return withdrawn | {s.id for s in added}, {s.order for s in added if s.order is not None}


def _log(event: Event) -> None:
    fields = {"user": event.user, "order": event.order, "offer": event.offer}
    write = (
        log.warning
        if event.kind in ("alarm", "refused")
        else log.debug
        if event.kind in ("order_added", "order_removed", "limits_applied", "limits_kept", "sample_added")
        else log.info
    )
    write(event.kind, text=event.text, **{name: value for name, value in fields.items() if value})
