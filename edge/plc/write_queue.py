"""Writes that go on in the background when their answer is slow, as a gateway's may be.

- Writes to one channel, or to one variable, go in turn. A recall waits only for the latter.
- A heartbeat or a recall that still waits is replaced by the next.
- A ReleaseId that still waits is dropped once its image is too old, or once its channel is written again.
- Nothing outlives its session.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field

import structlog

from edge.control.inputs.signals import Value
from edge.plant.text import Text
from edge.plc.link import WriteFailed
from edge.plc.tagmap.tags import Tag, member, owner

GRACE_S = 0.1
"""How long a scan waits for the answer to a write, unless the last one was slower than that."""
_MAX_PENDING = 100

Values = Sequence[tuple[Tag, Value]]
Send = Callable[[Values, Callable[[], None]], Awaitable[None]]

log = structlog.get_logger()


@dataclass(eq=False)
class _PendingWrite:
    values: Values
    release_by: float
    started: bool = False
    awaited: bool = True
    task: asyncio.Task[str] = field(init=False)
    """Gives the cause of a failure, or an empty text."""

    def __post_init__(self) -> None:
        self.signal = self.values[0][0].name
        self.names = {tag.name for tag, _ in self.values}
        self.addresses = {tag.address for tag, _ in self.values}
        self.channels = {owner(name) for name in self.names if name.startswith(("Edge.Line", "Edge.Tripper"))}
        self.releases = any(member(name) == "ReleaseId" for name in self.names)
        self.recalls = [(member(tag.name), raw) for tag, raw in self.values] == [("OfferId", 0)]

    def follows(self, earlier: _PendingWrite) -> bool:
        return bool(
            self.addresses & earlier.addresses or (self.channels & earlier.channels and not self.recalls)
        )

    def check_release(self) -> None:
        if self.releases and time.monotonic() > self.release_by:
            raise WriteFailed(
                Text(
                    "{signal} was not written: earlier writes held it up until it was out of date."
                    " Raise io_delay_s in the site file.",
                    signal=self.signal,
                )
            )


class WriteQueue:
    def __init__(self, send: Send) -> None:
        """`send` calls its second argument just before each request, and raises only WriteFailed."""
        self._send = send
        self._pending: list[_PendingWrite] = []
        self._failures: dict[str, str] = {}
        self._is_fast = True

    @property
    def busy(self) -> bool:
        return bool(self._pending)

    async def write(self, values: Values, release_by: float) -> None:
        """Raises WriteFailed if this write fails at once, or is slow and failed last time."""
        write = _PendingWrite(values, release_by)
        for earlier in list(self._pending):
            if earlier.channels & write.channels:
                earlier.release_by = 0.0
            outdated = earlier.recalls and write.recalls if earlier.channels else True
            if outdated and not earlier.started and earlier.names <= write.names:
                earlier.task.cancel()
        if len(self._pending) >= _MAX_PENDING:
            raise WriteFailed(Text("Nothing was written: too many writes wait for the PLC's answer."))
        before = [earlier.task for earlier in self._pending if write.follows(earlier)]
        write.task = asyncio.create_task(self._run(write, before))
        write.task.add_done_callback(lambda _: self._pending.remove(write))
        self._pending.append(write)
        await asyncio.wait([write.task], timeout=GRACE_S if self._is_fast else 0)
        write.awaited = False
        if not write.task.done():
            self._is_fast, failure = False, self._failures.get(write.signal, "")
        elif write.task.cancelled():
            failure = Text("A write may or may not have reached the PLC. The connection was lost.")
        else:
            failure = write.task.result()
        if failure:
            raise WriteFailed(failure)

    async def _run(self, write: _PendingWrite, before: list[asyncio.Task[str]]) -> str:
        if before:
            await asyncio.wait(before)
        write.started, began, failure = True, time.monotonic(), ""
        try:
            await self._send(write.values, write.check_release)
        except WriteFailed as error:
            failure = str(error)
        self._is_fast = time.monotonic() - began < GRACE_S
        if failure and not write.awaited and self._failures.get(write.signal) != failure:
            log.warning("write failed late", signal=write.signal, cause=failure)
        self._failures[write.signal] = failure
        return failure

    async def close(self) -> None:
        tasks = [write.task for write in self._pending]
        while tasks := [task for task in tasks if task.cancel()]:
            await asyncio.wait(tasks, timeout=1.0)
        self._failures.clear()
