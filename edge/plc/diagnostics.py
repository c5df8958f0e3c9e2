"""Commissioning: read every signal of a connection, time it, and say what is wrong. Nothing here writes."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil
from statistics import median

from edge.control.inputs.signals import Quality, Reading, Value
from edge.control.settings import IO_DELAY_SCANS, Settings
from edge.files.site.connections import MAX_TIMEOUT_S, Connection
from edge.plc.identities import Identity
from edge.plc.image_reader import ImageReader, pack
from edge.plc.link import Finding, Link, LinkFault, TooSlow, time_limit
from edge.plc.plausibility import check_signal
from edge.plc.tagmap.tags import BadValue, Tag

_HEARTBEAT = "Plant.Heartbeat"
_MOVES_WATCHED = 4
_DIRECT_S = 0.3
"""A heartbeat that moves faster than this says nothing about a gateway."""


@dataclass(slots=True)
class Diagnosis:
    readings: dict[str, Reading] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    identities: dict[str, Identity] = field(default_factory=dict)
    changes: list[Finding] = field(default_factory=list)
    """How the identities differ from the commissioned ones."""
    read_s: float | None = None
    """How long one scan's read took."""
    beat_s: float | None = None
    """The time between two moves of the PLC's heartbeat."""
    too_slow: bool = False
    """The device answered, but not all within `timeout_s`."""


async def diagnose(
    link: Link, connection: Connection, tags: Sequence[Tag], settings: Settings, known: Mapping[str, Identity]
) -> Diagnosis:
    found, connected = Diagnosis(), False
    try:
        await link.connect()
        connected = True
        if connection.verify_identity:
            found.identities, found.changes = await link.compare(known)
        raws = await _read_all(link, tags, connection.timeout_s)
        found.readings = {tag.name: tag.reading(raw) for tag, raw in zip(tags, raws, strict=True)}
        for tag, raw in zip(tags, raws, strict=True):
            found.findings += check_signal(tag, raw, found.readings, settings)
        found.findings += await link.inspect()
        for tag in tags:
            if tag.name == _HEARTBEAT and found.readings[tag.name].quality is Quality.GOOD:
                await _watch_heartbeat(link, tag, settings, connection, found)
        if not any(isinstance(raw, BadValue) and raw.mismatch for raw in raws):
            await (reader := ImageReader(link, tags)).prepare(connection.timeout_s)
            began = time.monotonic()
            async with time_limit(connection.timeout_s):
                await reader.read(0)
            found.read_s = time.monotonic() - began
    except Exception as error:
        fault = error if isinstance(error, LinkFault) else link.explain(error)
        found.too_slow = isinstance(fault, TooSlow) or (connected and isinstance(error, TimeoutError))
        found.findings.append(Finding(fault.fault + (fault.detail and f" ({fault.detail})"), fault.remedy))
    finally:
        await link.close()
    return found


async def _read_all(link: Link, tags: Sequence[Tag], timeout_s: float) -> list[Value | BadValue]:
    async def read(batch: Sequence[Tag]) -> list[Value | BadValue]:
        async with time_limit(timeout_s):
            return await link.request(batch)()

    raws = []
    for batch in pack(link, [tags]):
        for tag, raw in zip(batch, await read(batch), strict=True):
            # S7 refuses a whole span if one byte is out of range. Read each tag alone to find which.
            raws += await read([tag]) if isinstance(raw, BadValue) and raw.mismatch else [raw]
    return raws


async def _watch_heartbeat(
    link: Link, tag: Tag, settings: Settings, connection: Connection, found: Diagnosis
) -> None:
    """It waits twice as long as the controller would, to tell a slow gateway from a stopped CPU."""
    read, last, ticks = link.request([tag]), None, [time.monotonic()]
    while len(ticks) <= _MOVES_WATCHED and time.monotonic() - ticks[-1] < 2 * settings.silence_s:
        async with time_limit(connection.timeout_s):
            now = tag.reading((await read())[0])
        if last is not None and now != last:
            ticks.append(time.monotonic())
        last = now
        await asyncio.sleep(0.02)
    if len(ticks) > 2:
        found.beat_s = median(later - earlier for earlier, later in pairwise(ticks[1:]))
        if (tag.datatype.python is bool or tag.bit is not None) and found.beat_s < settings.scan_s:
            fault = "toggles faster than the controller scans, so it may seem to stand still"
            remedy = f"Toggle it every {2 * settings.scan_s:g} s, or use a counter."
            found.findings.append(Finding(fault, remedy, tag.name, warning=True))
    else:
        fault = (
            f"has not changed for {2 * settings.silence_s:g} s: the CPU is stopped, and its values are stale"
        )
        remedy = (
            "Put the CPU in RUN, and check that its program counts the heartbeat up. "
            "If a gateway polls it more slowly than that, state its delay as io_delay_s in [control]."
        )
        found.findings.append(Finding(fault, remedy, tag.name))


def advice(found: Diagnosis, connection: Connection, settings: Settings) -> Iterator[Finding]:
    """The settings that the measured times call for."""
    read_s, beat_s = found.read_s or 0.0, found.beat_s or 0.0
    if read_s > connection.timeout_s / 2:
        fault = f"It is slow: one read takes {read_s:.1f} s, and timeout_s is {connection.timeout_s:g}"
        remedy = f"Set timeout_s = {min(ceil(3 * read_s), MAX_TIMEOUT_S)} for this connection."
        yield Finding(fault, remedy, warning=read_s < connection.timeout_s)
    slowest_s = max(read_s, beat_s)
    if beat_s and (beat_s > max(_DIRECT_S, 0.75 * settings.settle_s) or read_s > settings.silence_s / 2):
        fault = (
            f"New values come every {slowest_s:.1f} s, too seldom for an io_delay_s of {settings.settle_s:g}"
        )
        remedy = (
            f"Set io_delay_s = {ceil(10 * IO_DELAY_SCANS * slowest_s) / 10:g} in [control]. "
            "Set more if other tags are polled less often than the heartbeat, or if writes are slow: "
            "reading cannot measure that."
        )
        yield Finding(fault, remedy, warning=slowest_s < settings.silence_s)
