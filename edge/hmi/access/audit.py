"""Logins and account changes on their way to the journal. Nobody waits for them."""

from __future__ import annotations

import asyncio

import structlog

from edge.control.commands.actions import Command, Note
from edge.hmi.console import Console

_MOST_WAITING = 500
_RETRY_S = 2.0

log = structlog.get_logger()


class Audit:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._waiting: asyncio.Queue[Command] = asyncio.Queue(_MOST_WAITING)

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
            while self._console.view().journal_fault or not (await self._console.submit(command)).done:
                await asyncio.sleep(_RETRY_S)
