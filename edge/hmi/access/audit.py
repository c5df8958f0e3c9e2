"""A queue of logins and account changes for the journal. Requests do not wait until they are written."""

from __future__ import annotations

import asyncio

import structlog

from edge.control.commands.actions import Command, Note
from edge.hmi.controller_port import ControllerPort

_MAX_WAITING = 500
_RETRY_S = 2.0

log = structlog.get_logger()


class AuditQueue:
    def __init__(self, controller: ControllerPort) -> None:
        self._controller = controller
        self._waiting: asyncio.Queue[Command] = asyncio.Queue(_MAX_WAITING)

    def note(self, user: str, kind: str, text: str) -> None:
        command = Command(user, Note(kind, text))
        if self._waiting.full():
            log.warning("not journalled", user=user, kind=kind, text=text)
        else:
            self._waiting.put_nowait(command)

    async def deliver(self) -> None:
        """Run until cancelled. Notes wait here while the journal is broken."""
        while True:
            command = await self._waiting.get()
            while self._controller.view().journal_fault or not (await self._controller.submit(command)).done:
                await asyncio.sleep(_RETRY_S)
