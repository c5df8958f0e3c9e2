"""Keeps the `Info` signals of one device right, over a session of their own that no scan waits for."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Mapping

from edge.control.inputs.signals import Value
from edge.plant.text import Text
from edge.plc.connection import PlcConnection
from edge.plc.info.group import groups_of
from edge.plc.link import WriteFailed

_LONGEST_PAUSE_S = 30.0
"""Between two tries to connect. Each try costs the PLC time that the handshake needs."""


class InfoWriter:
    def __init__(self, connection: PlcConnection, lag_s: float) -> None:
        """`lag_s` is the longest that a write may take to show."""
        self._connection = connection
        self._groups = groups_of(list(connection.tags.values()), lag_s + connection.timeout_s)
        self._running: asyncio.Task[None] | None = None

    @property
    def settling(self) -> bool:
        return any(group.settling for group in self._groups)

    @property
    def fault(self) -> str:
        """Empty while all is well."""
        state = self._connection.state()
        if not state.up:
            return Text("{fault}. {remedy}", fault=state.fault, remedy=state.remedy)
        return next((group.fault for group in self._groups if group.fault), "")

    async def update(self, wanted: Mapping[str, Value]) -> None:
        """Connect if need be, read, and write what differs. So a restart of the PLC needs no notice."""
        self._running = self._running or asyncio.create_task(self._connection.run(_LONGEST_PAUSE_S))
        if not (shown := await self._connection.read()):
            return
        for group in self._groups:
            if values := group.next_write(wanted, shown, time.monotonic()):
                try:
                    await self._connection.write(values)
                except WriteFailed as error:
                    group.fault = str(error)

    async def disconnect(self) -> None:
        # Before Python 3.12, a library's wait_for can swallow a cancellation, so it is repeated.
        while self._running and self._running.cancel():
            await asyncio.wait([self._running], timeout=1.0)
        self._running = None
