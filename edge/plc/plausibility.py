"""Commissioning: whether a signal's value can be right, and what a wrong one suggests about its address."""

from __future__ import annotations

import struct
import time
from collections.abc import Iterator

from edge.control.inputs.plant_clock import EARLIEST_S, LATEST_S
from edge.control.inputs.process_image import LEVEL_OVERRANGE, LEVEL_UNDERRANGE, MAX_MOISTURE_PCT
from edge.control.inputs.signals import INTERFACE_VERSION, Quality, Reading, Readings, Value
from edge.control.settings import Settings
from edge.plc.link import MAX_SKEW_S, Finding
from edge.plc.tagmap.tags import BadValue, Tag, indexes, member, owner

_SCALING = "Check its address, type and scaling in the tag map"
_TINY = 1e-12
"""No instrument gives a number between this and zero, but an integer's bytes read as a Real do."""


def check_signal(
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
    elif isinstance(raw, float) and 0 < abs(number := _ordered(tag, raw)) < _TINY:
        fault = f"{number:.5g} is too small for a measurement, so its bytes are not such a {tag.datatype}"
        yield Finding(fault, _other_readings(tag, raw) or f"{_SCALING}.", tag.name, only_warning)
    elif tag.name == "Plant.Clock" and isinstance(reading.value, int):
        yield from _check_clock(reading.value)
    elif wrong := _implausible(tag.name, readings, settings):
        hint = _other_readings(tag, raw) if isinstance(raw, float) and abs(raw) > 1e7 else ""
        yield Finding(wrong[0], hint or wrong[1], tag.name, only_warning)


def _ordered(tag: Tag, raw: float) -> float:
    return tag.datatype.swapped(raw, tag.swap) if tag.swap else raw


def _other_readings(tag: Tag, raw: float) -> str:
    if tag.datatype.name != "Real":
        return ""
    hints = []
    (whole,) = struct.unpack(">i", struct.pack(">f", _ordered(tag, raw)))
    if abs(whole) < 10**7:
        hints.append(f'As a DInt it is {whole}: if that is right, set type = "DInt".')
    for swap, what in (
        ("words", "its words swapped"),
        ("bytes", "its bytes swapped"),
        ("both", "both swapped"),
    ):
        if 1e-3 < (number := tag.datatype.swapped(raw, swap)) < 1e6:  # type: ignore[arg-type]
            hints.append(f'With {what} it is {number:.6g}: if that is right, set swap = "{swap}".')
    if tag.swap and 1e-3 < raw < 1e6:
        hints.append(f"Without swap it is {raw:.6g}.")
    return " ".join(hints)


def _check_clock(clock_s: int) -> Iterator[Finding]:
    if clock_s and not EARLIEST_S <= clock_s <= LATEST_S:
        remedy = "Give it the seconds since 1970 in UTC. Or leave it at 0, and this machine's clock is used."
        yield Finding(
            "is not a time in Unix seconds, so the controller will refuse it", remedy, "Plant.Clock"
        )
    elif clock_s and abs(skew := clock_s - time.time()) > MAX_SKEW_S:
        fault = f"clock skew: {_duration(abs(skew))} {'ahead of' if skew > 0 else 'behind'} this machine"
        remedy = "Shifts and due times use it. Unless this is a simulator, set it to UTC by NTP."
        yield Finding(fault, remedy, "Plant.Clock", warning=True)


def _implausible(name: str, readings: Readings, settings: Settings) -> tuple[str, str] | None:
    plant, value = settings.plant, readings[name].value
    if not name.startswith("Plant.") or not isinstance(value, int | float):
        return None
    match member(name):
        case "Version" if value != INTERFACE_VERSION:
            remedy = "Set it in the PLC program. If the block was edited, its offsets may have moved."
            return f"must be {INTERFACE_VERSION}", remedy
        case "Tonnes":
            capacity_t = plant.silos[indexes(name)[0] - 1].capacity_t
            under_t = max(LEVEL_UNDERRANGE * capacity_t, settings.level_tolerance_t)
            over_t = max(LEVEL_OVERRANGE * capacity_t, settings.level_tolerance_t)
            if not -under_t <= value <= capacity_t + over_t:
                return "is under 0 or over the silo's capacity", f"{_SCALING}, and capacity_t."
        case "Grade" if not 0 <= value <= 100:
            return "is not 0 to 100 %", f"{_SCALING}."
        case "Moisture" if not 0 <= value <= MAX_MOISTURE_PCT:
            return f"is not 0 to {MAX_MOISTURE_PCT:g} %", f"{_SCALING}."
        case "Material":
            level = readings.get(f"{owner(name)}.Tonnes", Reading(None)).value
            filled = isinstance(level, float) and level > plant.silos[indexes(name)[0] - 1].refill_below_t
            if not int(filled) <= value <= len(plant.materials):
                remedy = "Codes count the site file's materials from 1; only an empty silo may have 0."
                return f"is not a material code, 1 to {len(plant.materials)}", remedy
        case "At" if not 0 <= value <= len(plant.silos):
            return f"is not a position, 0 to {len(plant.silos)}", f"{_SCALING}."
        case "DosedKg" | "DeliveredKg":
            if not -settings.totaliser_deadband_kg <= value <= 2000 * max(s.capacity_t for s in plant.silos):
                return "is under 0, or far more than a silo holds", f"{_SCALING}."
    return None


def _duration(seconds: float) -> str:
    unit, size = ("days", 86_400) if seconds > 172_800 else ("h", 3600) if seconds > 3000 else ("min", 60)
    return f"{seconds / size:.1f} {unit}"
