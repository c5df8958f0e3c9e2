"""Commissioning: read every signal of a connection and say what is wrong. Nothing here writes."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from edge.control.settings import Settings
from edge.control.signals import INTERFACE_VERSION, Quality, Reading, Value
from edge.files.connections import Connection
from edge.plc.image import ImageReader, pack, read_raw
from edge.plc.link import MOST_SKEW_S, Finding, Link, LinkFault
from edge.plc.tags import Doubt, Tag, indexes, member

_SCALING = "Check its address, type and scaling in the tag map"


@dataclass(slots=True)
class Survey:
    readings: dict[str, Reading] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    read_s: float | None = None
    """How long one scan's read took."""


async def survey(link: Link, connection: Connection, tags: Sequence[Tag], settings: Settings) -> Survey:
    found = Survey()
    try:
        await link.connect()
        raws = await _read_all(link, tags, connection.timeout_s)
        for tag, raw in zip(tags, raws, strict=True):
            found.readings[tag.name] = reading = tag.reading(raw)
            found.findings += _judge(tag, raw, reading, settings)
        found.findings += await link.inspect()
        for tag in tags:
            if tag.name == "Plant.Heartbeat" and found.readings[tag.name].quality is Quality.GOOD:
                found.findings += await _pulse(link, tag, found.readings[tag.name], settings, connection)
        if not any(isinstance(raw, Doubt) and raw.misfit for raw in raws):
            await _time_a_read(link, tags, connection, settings, found)
    except Exception as error:
        fault = error if isinstance(error, LinkFault) else link.explain(error)
        found.findings.append(Finding(fault.fault + (fault.detail and f" ({fault.detail})"), fault.remedy))
    finally:
        await link.close()
    return found


async def _read_all(link: Link, tags: Sequence[Tag], timeout_s: float) -> list[Value | Doubt]:
    async def read(batch: Sequence[Tag]) -> list[Value | Doubt]:
        async with asyncio.timeout(timeout_s):
            return await link.request(batch)()

    raws = []
    for batch in pack(link, [tags]):
        for tag, raw in zip(batch, await read(batch), strict=True):
            # S7 refuses a whole span for its last byte. Asked alone, each tag shows whether it is at fault.
            raws += await read([tag]) if isinstance(raw, Doubt) and raw.misfit else [raw]
    return raws


def _judge(tag: Tag, raw: Value | Doubt, reading: Reading, settings: Settings) -> Iterator[Finding]:
    if isinstance(raw, Doubt):
        yield Finding(raw.detail, raw.remedy, tag.name, warning=tag.signal.optional)
    elif reading.quality is not Quality.GOOD:
        yield Finding(reading.detail, f"{_SCALING}, and the instrument.", tag.name)
    elif tag.name.startswith("Plant.") and isinstance(reading.value, int | float):
        yield from _implausible(tag.name, reading.value, settings)


def _implausible(name: str, value: float, settings: Settings) -> Iterator[Finding]:
    plant = settings.plant
    match member(name):
        case "Version" if value != INTERFACE_VERSION:
            remedy = "Set it in the PLC program. If the block was edited, its offsets may have moved."
            yield Finding(f"must be {INTERFACE_VERSION}", remedy, name)
        case "Clock" if abs(skew := value - time.time()) > MOST_SKEW_S:
            fault = f"clock skew: {_duration(abs(skew))} {'ahead of' if skew > 0 else 'behind'} this machine"
            remedy = "Shifts and due times go by it. Unless this is a simulator, set it to UTC by NTP."
            yield Finding(fault, remedy, name, warning=True)
        case "Tonnes":
            slack_t = max(settings.level_tolerance_t, 0.001)
            if not -slack_t <= value <= plant.silos[indexes(name)[0] - 1].capacity_t + slack_t:
                yield Finding("is under 0 or over the silo's capacity", f"{_SCALING}, and capacity_t.", name)
        case "Grade" if not 0 <= value <= 100:
            yield Finding("is not 0 to 100 %", f"{_SCALING}.", name)
        case "Material" if not 1 <= value <= len(plant.materials):
            remedy = "Codes count the site file's materials from 1. Set the code, or list the material."
            yield Finding(f"is not a material code, 1 to {len(plant.materials)}", remedy, name)
        case "At" if not 0 <= value <= len(plant.silos):
            yield Finding(f"is not a position, 0 to {len(plant.silos)}", f"{_SCALING}.", name)


def _duration(seconds: float) -> str:
    unit, size = ("days", 86_400) if seconds > 172_800 else ("h", 3600) if seconds > 3000 else ("min", 60)
    return f"{seconds / size:.1f} {unit}"


async def _pulse(
    link: Link, tag: Tag, first: Reading, settings: Settings, connection: Connection
) -> list[Finding]:
    deadline = time.monotonic() + settings.stale_s
    while time.monotonic() < deadline:
        await asyncio.sleep(0.05)
        async with asyncio.timeout(connection.timeout_s):
            if tag.reading((await read_raw(link, [tag]))[0]) != first:
                return []
    fault = f"has stood still for {settings.stale_s:g} s: the CPU is stopped, and its values are stale"
    return [
        Finding(fault, "Put the CPU in RUN, and check that its program counts the heartbeat up.", tag.name)
    ]


async def _time_a_read(
    link: Link, tags: Sequence[Tag], connection: Connection, settings: Settings, found: Survey
) -> None:
    reader = ImageReader(link, tags)
    began = time.monotonic()
    try:
        async with asyncio.timeout(connection.timeout_s):
            await reader.read(0)
    except TimeoutError:
        fault = f"One read of all its signals takes longer than timeout_s, {connection.timeout_s:g} s"
        found.findings.append(Finding(fault, "Raise timeout_s, or lighten the network's or the CPU's load."))
    else:
        found.read_s = time.monotonic() - began
