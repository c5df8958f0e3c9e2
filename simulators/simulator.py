"""The plant in real time, on real sockets."""

from __future__ import annotations

import asyncio
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import structlog

from edge.files.scenario import load_scenario
from edge.plant.model import Scenario
from simulators.faults import Fault
from simulators.identity import identity_in
from simulators.lab_files import LabFolder
from simulators.operator import ScriptedOperator
from simulators.plc import VirtualPlc
from simulators.record import RecordFile, record
from simulators.script import FaultReader, fault_events
from simulators.servers import Servers

MAX_SPEED = 1e6
_SHORTEST_SCAN_S, _LONGEST_SCAN_S = 0.02, 0.1

log = structlog.get_logger()


class Simulator:
    """Serves a scenario's plant inside `async with`. A port of 0 is a free one, and None is not served."""

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str],
        *,
        opcua_port: int | None = 0,
        s7_port: int | None = 0,
        host: str = "127.0.0.1",
        speed: float = 1.0,
        exact: bool = False,
        seed: int = 0,
        operator: Literal["auto-ack", "keep-remote"] | None = None,
        record: str | PathLike[str] | None = None,
        secure: str | PathLike[str] | None = None,
        script: str | PathLike[str] | None = None,
        faults: Iterable[str] = (),
        layered: bool = False,
        lab: str | PathLike[str] | None = None,
    ) -> None:
        if not 0 < speed <= MAX_SPEED:
            raise ValueError(f"speed must be over 0 and at most {MAX_SPEED:.0f}, found {speed}")
        if operator not in ("auto-ack", "keep-remote", None):
            raise ValueError(f'operator must be "auto-ack", "keep-remote" or None, found {operator!r}')
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self.start = self.scenario.start or datetime.now(UTC).replace(second=0, microsecond=0)
        self.plc = VirtualPlc(self.scenario, seed=seed, exact=exact, start=self.start, layered=layered)
        self.host, self.speed = host, speed
        self.after_scan: Callable[[], object] = lambda: None
        self._wanted = {name: n for name, n in (("opcua", opcua_port), ("s7", s7_port)) if n is not None}
        self._reader = FaultReader(self.plc, self._wanted)
        schedule = self._reader.schedule(Path(script) if script else None, faults)
        self._fault_events = fault_events(schedule)
        self._active: list[Fault] = []
        self.identity = identity_in(Path(secure)) if secure else None
        self._operator = ScriptedOperator(self.plc, acknowledges=operator == "auto-ack") if operator else None
        self._record = RecordFile(Path(record), self.plc) if record else None
        self._lab = LabFolder(Path(lab), self.plc) if lab else None
        self._servers = Servers(self.plc, self.identity, seed)
        self._changing = asyncio.Lock()
        self._scanning: asyncio.Task[None] | None = None

    @property
    def opcua_port(self) -> int | None:
        return port.number if (port := self._servers.ports.get("opcua")) else None

    @property
    def s7_port(self) -> int | None:
        return port.number if (port := self._servers.ports.get("s7")) else None

    @property
    def opcua_url(self) -> str | None:
        return f"opc.tcp://{self.host}:{self.opcua_port}" if self.opcua_port else None

    @property
    def sessions(self) -> int:
        """OPC UA sessions, including those whose connection was lost."""
        return self._servers.opcua.sessions if self._servers.opcua else 0

    @property
    def mistakes(self) -> Counter[str]:
        """How often clients did what they should not, by kind."""
        return self._servers.conditions.mistakes

    def record(self) -> dict[str, Any]:
        return record(self.plc)

    def bind(self) -> None:
        """Reserve the ports without listening, to learn their numbers before the start."""
        if not self._servers.ports:
            self._servers.bind(self.host, self._wanted)

    async def inject(self, fault: str, **options: object) -> None:
        await self._change(self._reader.fault(fault, options, fault), on=True)

    async def clear(self, fault: str | None = None) -> None:
        """Clear the faults of that name, or all."""
        kind = Fault if fault is None else self._reader.kind(fault, "clear")
        for active in [active for active in self._active if isinstance(active, kind)]:
            await self._change(active, on=False)

    async def run(self) -> None:
        """Wait until cancelled, or raise what stopped the scan."""
        if self._scanning is not None:
            await asyncio.shield(self._scanning)

    async def __aenter__(self) -> Self:
        try:
            self.bind()
            if self._record is not None:
                self._record.write()
            await self._servers.load()
            async with self._changing:
                # A late start keeps the ports closed from the first moment.
                while self._fault_events and self._fault_events[0][0] == 0:
                    await self._apply(self._fault_events.popleft()[2], on=True)
                await self._servers.apply_conditions()
        except BaseException:
            await self._servers.stop()
            raise
        self._scanning = asyncio.create_task(self._scan_for_ever(time.monotonic()))
        return self

    async def __aexit__(self, *_: object) -> None:
        scanning, self._scanning = self._scanning, None
        if scanning is not None:
            async with self._changing:
                scanning.cancel()
            await asyncio.wait([scanning])
        await self._servers.stop()
        if scanning is not None and self._record is not None:
            self._record.write()
        if scanning is not None and not scanning.cancelled():
            scanning.result()

    async def _scan_for_ever(self, began: float) -> None:
        period = min(max(60 / self.speed, _SHORTEST_SCAN_S), _LONGEST_SCAN_S)
        last, running, seen = began, [], 0
        while True:
            await asyncio.sleep(period - math.fmod(time.monotonic() - began, period))
            now = time.monotonic()
            self._servers.before_scan(now)
            self.plc.scan((now - last) * self.speed / 60, now - last)
            last = now
            if self._operator is not None:
                self._operator.act()
            # Before any client can see the outcome.
            if self._record is not None:
                self._record.write_if_changed()
            if self._lab is not None:
                self._lab.deliver()
            running += self.plc.ledger[seen:]
            seen = len(self.plc.ledger)
            for step in [step for step in running if step.result is not None]:
                running.remove(step)
                outcome = {"result": int(step.result or 0), "tonnes": round(sum(step.tonnes.values()), 3)}
                log.info(
                    "plant step ended", channel=step.channel, offer=step.offer_id, order=step.order, **outcome
                )
            while self._fault_events and self._fault_events[0][0] <= now - began:
                _, on, fault = self._fault_events.popleft()
                await self._change(fault, on)
            if self._servers.opcua is not None:
                await self._servers.opcua.publish()
            self.after_scan()

    async def _change(self, fault: Fault, on: bool) -> None:
        async with self._changing:
            await self._apply(fault, on)
            if self._scanning is not None:
                await self._servers.apply_conditions()

    async def _apply(self, fault: Fault, on: bool) -> None:
        log.info("fault injected" if on else "fault cleared", fault=fault.name, **dict(fault))
        conditions = self._servers.conditions
        if not on:
            self._active = [active for active in self._active if active is not fault]
            fault.set_active(self.plc, conditions, False)
        else:
            await fault.trigger(self.plc, self._servers)
            if fault.has_duration():
                self._active.append(fault)
        # Two faults may set the same state. Clearing one must leave the other active.
        for active in self._active:
            active.set_active(self.plc, conditions, True)
