"""One connection to a device: the reconnect loop, the check of its identity, and timeouts."""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from math import ceil

import structlog

from edge.control.inputs.signals import LinkState, Reading, Value
from edge.files.problems import InputError
from edge.files.site.connections import Connection
from edge.plant.text import Text, sentences
from edge.plc.identities import Identity, IdentityStore
from edge.plc.image_reader import ImageReader
from edge.plc.link import Link, LinkFault, TooSlow, WriteFailed, time_limit
from edge.plc.tagmap.tags import Tag
from edge.plc.write_queue import Values, WriteQueue

_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 2.0
_STABLE_S = 10.0
_SLOW_READS, _SLOW_SHARE = 3, 0.8
"""So many reads in a row that take this share of the time for which an image is trusted get a warning."""

log = structlog.get_logger()


class PlcConnection:
    def __init__(
        self,
        name: str,
        connection: Connection,
        link: Link,
        tags: Sequence[Tag],
        store: IdentityStore,
        lag_s: float,
    ) -> None:
        """`lag_s` is the age at which the controller stops trusting an image."""
        self.name, self.timeout_s = name, connection.timeout_s
        self.tags = {tag.name: tag for tag in tags}
        self._signals = frozenset(self.tags)
        self._connection, self._link, self._store, self._lag_s = connection, link, store, lag_s
        self._fault = LinkFault(
            Text("Still connecting to {endpoint}", endpoint=connection.endpoint),
            Text("A slow server needs some seconds."),
        )
        self._logged = ""
        self._reader: ImageReader | None = None
        self._writes = WriteQueue(self._send)
        self._read_tick: float | None = None
        self._slow_reads: list[float] = []
        self._lost = asyncio.Event()

    @property
    def up(self) -> bool:
        return self._reader is not None

    def state(self) -> LinkState:
        fault, remedy = ("", "") if self.up else (self._fault.fault, self._fault.remedy)
        warnings = [self._link.warning()]
        if self._store.unsaved:
            warnings.append(
                Text(
                    "A changed variable would not be noticed after a restart: {unsaved}.",
                    unsaved=self._store.unsaved,
                )
            )
        if self.up and len(self._slow_reads) == _SLOW_READS and "Plant.Heartbeat" in self.tags:
            seconds = ceil(max(self._slow_reads))
            warnings.append(
                Text(
                    "It is slow: a read takes up to {seconds} s. Set io_delay_s = {seconds} in [control].",
                    seconds=seconds,
                )
            )
        state = LinkState(self.name, self.up, fault, remedy, self._signals, sentences(*warnings))
        heartbeat = self.tags.get("Edge.Heartbeat")
        return replace(state, heartbeat_modulus=heartbeat.modulus) if heartbeat else state

    async def run(self, longest_pause_s: float = _LONGEST_PAUSE_S) -> None:
        """Connect, and reconnect with a growing pause, until cancelled."""
        pause_s = _FIRST_PAUSE_S
        while True:
            try:
                if await self._session() > _STABLE_S:
                    pause_s = _FIRST_PAUSE_S
            finally:
                self._reader = None
                await self._writes.close()
                await self._link.close()
            await asyncio.sleep(max(pause_s, self._fault.pause_s))
            pause_s = min(2 * pause_s, longest_pause_s)

    async def _session(self) -> float:
        """Connect and wait for a loss. Returns the seconds since the first whole image was read."""
        try:
            await self._link.connect()
            found = await self._same_as_commissioned()
            reader = ImageReader(self._link, list(self.tags.values()))
            try:
                await reader.prepare(self.timeout_s)
            except TimeoutError:
                self._link.abort()
                raise TooSlow(self._connection) from None
            if found:  # Only now, so that a tag map that does not work yet leaves no record.
                await asyncio.to_thread(self._store.save, found)
        except InputError as error:
            remedy = Text("Restore that file from a backup, or check every address and delete it.")
            self._drop(
                LinkFault(
                    Text("The commissioned variables are unknown: {problems}", problems=error.problems[0]),
                    remedy,
                )
            )
            return 0.0
        except Exception as error:
            self._drop(error)
            return 0.0
        self._lost.clear()
        self._reader, self._read_tick, self._logged = reader, None, ""
        log.info("link up", connection=self.name)
        since = time.monotonic()
        await self._lost.wait()
        return time.monotonic() - since

    async def _same_as_commissioned(self) -> dict[str, Identity]:
        if not self._connection.verify_identity:
            return {}
        found, changes = await self._link.compare(await asyncio.to_thread(self._store.load))
        if changes:
            first = changes[0]
            what = sentences(first.signal, first.fault)
            if changes[1:]:
                what = Text("{what} (and {count} more)", what=what, count=len(changes) - 1)
            raise LinkFault(Text("The PLC is not as it was commissioned: {what}", what=what), first.remedy)
        return found

    async def read(self) -> dict[str, Reading]:
        if (reader := self._reader) is None:
            return {}
        began = time.monotonic()
        try:
            # Some devices answer one request at a time, so a read may have to wait behind a slow write.
            async with self._exchange(self.timeout_s + self._lag_s * self._writes.busy):
                image = await reader.read(self.timeout_s)
        except LinkFault:
            return {}
        took_s = time.monotonic() - began
        self._slow_reads = (
            [*self._slow_reads, took_s][-_SLOW_READS:] if took_s > _SLOW_SHARE * self._lag_s else []
        )
        if self._reader is not reader:  # A write has ended the session meanwhile.
            return {}
        self._read_tick = time.monotonic() if image else self._read_tick
        return image

    async def write(self, values: Mapping[str, Value]) -> None:
        if not self.up:
            raise WriteFailed(
                Text(
                    "Nothing was written. {fault}. {remedy}",
                    fault=self._fault.fault,
                    remedy=self._fault.remedy,
                )
            )
        if self._read_tick is None:
            raise WriteFailed(Text("Nothing was written: the link is new, and the PLC must be read first."))
        raws = [(self.tags[name], self._raw(self.tags[name], value)) for name, value in values.items()]
        if raws:
            await self._writes.write(raws, release_by=self._read_tick + self._lag_s)

    async def _send(self, values: Values, before_send: Callable[[], None]) -> None:
        def while_up() -> None:
            if not self.up:
                raise WriteFailed(
                    Text(
                        "A write was not sent. {fault}. {remedy}",
                        fault=self._fault.fault,
                        remedy=self._fault.remedy,
                    )
                )
            before_send()

        while_up()
        try:
            async with self._exchange(self.timeout_s + self._lag_s):
                await self._link.write(values, while_up)
        except LinkFault as lost:
            raise WriteFailed(
                Text(
                    "A write may or may not have reached the PLC. {fault}. {remedy}",
                    fault=lost.fault,
                    remedy=lost.remedy,
                )
            ) from None

    @staticmethod
    def _raw(tag: Tag, value: Value) -> Value:
        try:
            return tag.raw(value)
        except ValueError as error:
            remedy = Text("Give it a wider type or a finer scale, in the PLC and the tag map.")
            raise WriteFailed(
                Text(
                    "Nothing was written: {tag}: {error}. {remedy}", tag=tag.name, error=error, remedy=remedy
                )
            ) from None

    @asynccontextmanager
    async def _exchange(self, seconds: float) -> AsyncIterator[None]:
        """End the session if an exchange gets no answer, so that a late answer is never used."""
        session = self._reader
        try:
            async with time_limit(seconds):
                yield
        except WriteFailed:
            raise
        except asyncio.CancelledError:
            self._link.abort()
            if self._reader is session:
                self._fault, self._reader = self._link.explain(TimeoutError()), None
                self._lost.set()
            raise
        except Exception as error:
            if self._reader is session:  # Otherwise another exchange has found the cause already.
                self._drop(error)
            raise self._fault from None

    def _drop(self, error: Exception) -> None:
        if isinstance(error, TimeoutError):
            self._link.abort()
        self._fault = fault = error if isinstance(error, LinkFault) else self._link.explain(error)
        self._reader = None
        self._lost.set()
        if fault.fault != self._logged:
            self._logged = fault.fault
            log.warning("link down", connection=self.name, fault=fault.fault, detail=fault.detail)
