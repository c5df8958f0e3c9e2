"""Commissioning: read every signal of a connection and say what is wrong. Nothing here writes."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from edge.control.inputs.process_image import LEVEL_OVERRANGE
from edge.control.inputs.signals import INTERFACE_VERSION, Quality, Reading, Readings, Value
from edge.control.settings import Settings
from edge.files.site.connections import Connection
from edge.plc.image_reader import ImageReader, pack, read_raw
from edge.plc.link import MAX_SKEW_S, Finding, Link, LinkFault
from edge.plc.tagmap.tags import BadValue, Tag, indexes, member, owner

_SCALING = "Check its address, type and scaling in the tag map"


@dataclass(slots=True)
class Diagnosis:
    readings: dict[str, Reading] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    read_s: float | None = None
    """How long one scan's read took."""


async def diagnose(link: Link, connection: Connection, tags: Sequence[Tag], settings: Settings) -> Diagnosis:
    found = Diagnosis()
    try:
        await link.connect()
        raws = await _read_all(link, tags, connection.timeout_s)
        found.readings = {tag.name: tag.reading(raw) for tag, raw in zip(tags, raws, strict=True)}
        for tag, raw in zip(tags, raws, strict=True):
            found.findings += _check_signal(tag, raw, found.readings, settings)
        found.findings += await link.inspect()
        for tag in tags:
            if tag.name == "Plant.Heartbeat" and found.readings[tag.name].quality is Quality.GOOD:
                found.findings += await _check_heartbeat(
                    link, tag, found.readings[tag.name], settings, connection
                )
        if not any(isinstance(raw, BadValue) and raw.mismatch for raw in raws):
            await _time_a_read(link, tags, connection, settings, found)
    except Exception as error:
        fault = error if isinstance(error, LinkFault) else link.explain(error)
        found.findings.append(Finding(fault.fault + (fault.detail and f" ({fault.detail})"), fault.remedy))
    finally:
        await link.close()
    return found


async def _read_all(link: Link, tags: Sequence[Tag], timeout_s: float) -> list[Value | BadValue]:
    async def read(batch: Sequence[Tag]) -> list[Value | BadValue]:
        async with asyncio.timeout(timeout_s):
            return await link.request(batch)()

    raws = []
    for batch in pack(link, [tags]):
        for tag, raw in zip(batch, await read(batch), strict=True):
            # S7 refuses a whole span if one byte is out of range. Read each tag alone to find which.
            raws += await read([tag]) if isinstance(raw, BadValue) and raw.mismatch else [raw]
    return raws


def _check_signal(
    tag: Tag, raw: Value | BadValue, readings: Readings, settings: Settings
) -> Iterator[Finding]:
    reading = readings[tag.name]
    # The controller can run without optional signals, and ignores a silo's grades before its assay.
    unassayed = readings.get(f"{owner(tag.name)}.Assayed") == Reading(False)
    only_warning = tag.signal.optional or (unassayed and member(tag.name) == "Grade")
    if isinstance(raw, BadValue):
        yield Finding(raw.detail, raw.remedy, tag.name, tag.signal.optional if raw.mismatch else only_warning)
    elif reading.quality is not Quality.GOOD:
        yield Finding(reading.detail, f"{_SCALING}, and the instrument.", tag.name, only_warning)
    elif wrong := _implausible(tag.name, readings, settings):
        yield Finding(*wrong, tag.name, only_warning)


def _implausible(name: str, readings: Readings, settings: Settings) -> tuple[str, str] | None:
    plant, value = settings.plant, readings[name].value
    if not name.startswith("Plant.") or not isinstance(value, int | float):
        return None
    match member(name):
        case "Version" if value != INTERFACE_VERSION:
            remedy = "Set it in the PLC program. If the block was edited, its offsets may have moved."
            return f"must be {INTERFACE_VERSION}", remedy
        case "Clock" if value and abs(skew := value - time.time()) > MAX_SKEW_S:
            fault = f"clock skew: {_duration(abs(skew))} {'ahead of' if skew > 0 else 'behind'} this machine"
            return fault, "Shifts and due times use it. Unless this is a simulator, set it to UTC by NTP."
        case "Tonnes":
            capacity_t = plant.silos[indexes(name)[0] - 1].capacity_t
            slack_t = max(LEVEL_OVERRANGE * capacity_t, settings.level_tolerance_t)
            if not -slack_t <= value <= capacity_t + slack_t:
                return "is under 0 or over the silo's capacity", f"{_SCALING}, and capacity_t."
        case "Grade" if not 0 <= value <= 100:
            return "is not 0 to 100 %", f"{_SCALING}."
        case "Material":
            level = readings.get(f"{owner(name)}.Tonnes", Reading(None)).value
            filled = isinstance(level, float) and level > plant.silos[indexes(name)[0] - 1].refill_below_t
            if not int(filled) <= value <= len(plant.materials):
                remedy = "Codes count the site file's materials from 1; only an empty silo may have 0."
                return f"is not a material code, 1 to {len(plant.materials)}", remedy
        case "At" if not 0 <= value <= len(plant.silos):
            return f"is not a position, 0 to {len(plant.silos)}", f"{_SCALING}."
        case "DosedKg" | "DeliveredKg" if not 0 <= value <= 2000 * max(s.capacity_t for s in plant.silos):
            return "is under 0, or far more than a silo holds", f"{_SCALING}."
    return None


def _duration(seconds: float) -> str:
    unit, size = ("days", 86_400) if seconds > 172_800 else ("h", 3600) if seconds > 3000 else ("min", 60)
    return f"{seconds / size:.1f} {unit}"


async def _check_heartbeat(
    link: Link, tag: Tag, first: Reading, settings: Settings, connection: Connection
) -> list[Finding]:
    deadline = time.monotonic() + settings.stale_s
    while time.monotonic() < deadline:
        await asyncio.sleep(0.05)
        async with asyncio.timeout(connection.timeout_s):
            if tag.reading((await read_raw(link, [tag]))[0]) != first:
                return []
    fault = f"has not changed for {settings.stale_s:g} s: the CPU is stopped, and its values are stale"
    return [
        Finding(fault, "Put the CPU in RUN, and check that its program counts the heartbeat up.", tag.name)
    ]


async def _time_a_read(
    link: Link, tags: Sequence[Tag], connection: Connection, settings: Settings, found: Diagnosis
) -> None:
    reader = ImageReader(link, tags)
    began = time.monotonic()
    try:
        async with asyncio.timeout(connection.timeout_s):
            await reader.read(0)
    except TimeoutError:
        fault = f"One read of all its signals takes longer than timeout_s, {connection.timeout_s:g} s"
        found.findings.append(Finding(fault, "Raise timeout_s, or reduce the network or CPU load."))
    else:
        found.read_s = time.monotonic() - began
