"""One connection to a device: the reconnect loop, timeouts, and writes."""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager

import structlog

from edge.control.inputs.signals import LinkState, Reading, Value
from edge.files.site.connections import Connection
from edge.plc.image_reader import ImageReader
from edge.plc.link import Link, LinkFault, WriteFailed, unreachable
from edge.plc.tagmap.tags import Tag

_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 2.0
_STABLE_S = 10.0

log = structlog.get_logger()


class PlcConnection:
    def __init__(self, name: str, connection: Connection, link: Link, tags: Sequence[Tag]) -> None:
        self.name, self.timeout_s = name, connection.timeout_s
        self.tags = {tag.name: tag for tag in tags}
        self._signals = frozenset(self.tags)
        self._link = link
        self._fault = unreachable(connection)
        self._logged = ""
        self._reader: ImageReader | None = None
        self._was_read = False
        self._lost = asyncio.Event()

    @property
    def up(self) -> bool:
        return self._reader is not None

    def state(self) -> LinkState:
        fault, remedy = ("", "") if self.up else (self._fault.fault, self._fault.remedy)
        return LinkState(self.name, self.up, fault, remedy, self._signals, self._link.warning())

    async def run(self) -> None:
        """Connect, and reconnect with a growing pause, until cancelled."""
        pause_s = _FIRST_PAUSE_S
        while True:
            try:
                if await self._session() > _STABLE_S:
                    pause_s = _FIRST_PAUSE_S
            finally:
                self._reader = None
                await self._link.close()
            await asyncio.sleep(max(pause_s, self._fault.pause_s))
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    async def _session(self) -> float:
        """Connect and wait for a loss. Returns the seconds since the first whole image was read."""
        try:
            await self._link.connect()
            reader = ImageReader(self._link, list(self.tags.values()))
            async with asyncio.timeout(self.timeout_s):
                await reader.read(self.timeout_s)
        except Exception as error:
            self._drop(error)
            return 0.0
        self._lost.clear()
        self._reader, self._was_read, self._logged = reader, False, ""
        log.info("link up", connection=self.name)
        since = time.monotonic()
        await self._lost.wait()
        return time.monotonic() - since

    async def read(self) -> dict[str, Reading]:
        if self._reader is None:
            return {}
        try:
            async with self._exchange():
                image = await self._reader.read(self.timeout_s)
        except LinkFault:
            return {}
        self._was_read |= bool(image)
        return image

    async def write(self, values: Mapping[str, Value]) -> None:
        if not self.up:
            raise WriteFailed(f"Nothing was written. {self._fault.fault}. {self._fault.remedy}")
        if not self._was_read:
            raise WriteFailed("Nothing was written: the link is new, and the PLC must be read first.")
        tags = [self.tags[name] for name in values]
        raws = [self._raw(tag, values[tag.name]) for tag in tags]
        try:
            async with self._exchange():
                await self._link.write(list(zip(tags, raws, strict=True)))
        except LinkFault as lost:
            raise WriteFailed(
                f"A write may or may not have reached the PLC. {lost.fault}. {lost.remedy}"
            ) from None

    @staticmethod
    def _raw(tag: Tag, value: Value) -> Value:
        try:
            return tag.raw(value)
        except ValueError as error:
            remedy = "Give it a wider type or a finer scale, in the PLC and the tag map."
            raise WriteFailed(f"Nothing was written: {tag.name}: {error}. {remedy}") from None

    @asynccontextmanager
    async def _exchange(self) -> AsyncIterator[None]:
        """End the session if an exchange gets no answer, so that a late answer is never used."""
        try:
            async with asyncio.timeout(self.timeout_s):
                yield
        except WriteFailed:
            raise
        except asyncio.CancelledError:
            self._link.abort()
            self._fault, self._reader = self._link.explain(TimeoutError()), None
            self._lost.set()
            raise
        except Exception as error:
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
