"""The process image: one scan's readings, with whatever is bad or implausible taken out (I3)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from edge.control.inputs.signals import (
    INTERFACE_VERSION,
    Quality,
    Reading,
    Readings,
    Value,
    payload_signals,
    struct,
)
from edge.control.records import TRIPPER
from edge.control.settings import Settings
from edge.plant.model import Silo, Stock

NOT_READ = "was not read"
LEVEL_OVERRANGE = 0.02
"""Share of its capacity by which a silo may read under empty or over full."""


@dataclass(frozen=True, slots=True)
class SiloImage:
    name: str
    stock: Stock | None
    """None when its signals cannot be trusted; `fault` then says why. Grades count only if `assayed`."""
    assayed: bool
    available: bool
    """As the PLC says. An operator's own decision is in `RetainedState.out_of_use`."""
    fault: str = ""


@dataclass(frozen=True, slots=True)
class ChannelImage:
    ready: bool
    started_id: int
    done_id: int
    result: int
    kg: tuple[int, ...]
    offer_id: int
    payload: tuple[Value, ...]
    release_id: int
    ack_id: int
    reject_id: int

    @property
    def idle(self) -> bool:
        return self.done_id >= self.started_id


@dataclass(frozen=True, slots=True)
class ProcessImage:
    heartbeat: int
    edge_heartbeat: int | None
    clock_min: float | None
    remote: bool
    tripper_at: str | None
    silos: Mapping[str, SiloImage]
    channels: Mapping[int, ChannelImage]
    """Only those whose every signal is good."""
    faults: tuple[str, ...]
    """What is wrong with the handshake's signals. While there is anything, nothing is offered or released."""


@dataclass(frozen=True, slots=True)
class NoImage:
    kind: Literal["missing", "quality", "version"]
    text: str


class _Untrusted(Exception):
    pass


def _is_good(reading: Reading) -> bool:
    return reading.quality is Quality.GOOD and reading.value is not None


def _value(readings: Readings, name: str) -> Any:
    reading = readings.get(name)
    if reading is None:
        raise _Untrusted(f"{name} {NOT_READ}")
    if not _is_good(reading):
        detail = f" ({reading.detail})" if reading.detail else ""
        raise _Untrusted(f"{name} has {reading.quality} quality{detail}")
    return reading.value


def _number(readings: Readings, name: str, least: float, most: float) -> Any:
    value = _value(readings, name)
    if not least <= value <= most:  # NaN fails this too.
        raise _Untrusted(f"{name} reads {value:g}, outside {least:g} to {most:g}")
    return value


def _optional(readings: Readings, name: str) -> Any:
    reading = readings.get(name)
    return reading.value if reading is not None and _is_good(reading) else None


def read_image(settings: Settings, readings: Readings) -> ProcessImage | NoImage:
    if "Plant.Heartbeat" not in readings:
        return NoImage("missing", "No complete reading has come from the PLC")
    try:
        version, heartbeat = _value(readings, "Plant.Version"), _value(readings, "Plant.Heartbeat")
    except _Untrusted as fault:
        return NoImage("quality", str(fault))
    if version != INTERFACE_VERSION:
        return NoImage("version", f"Plant.Version is {version}, where {INTERFACE_VERSION} is expected")
    plant = settings.plant
    channels, faults, remote = {}, [], False
    for channel in range(plant.lines + 1):
        try:
            channels[channel] = _channel(settings, readings, channel)
        except _Untrusted as fault:
            faults.append(str(fault))
    try:
        remote = _value(readings, "Hmi.Remote")
    except _Untrusted as fault:
        faults.append(str(fault))
    clock, at = _optional(readings, "Plant.Clock"), _optional(readings, "Plant.Tripper.At")
    return ProcessImage(
        heartbeat=heartbeat,
        edge_heartbeat=_optional(readings, "Edge.Heartbeat"),
        clock_min=clock / 60 if clock else None,  # A PLC that does not drive Clock leaves it at 0.
        remote=remote,
        tripper_at=plant.silos[at - 1].name if at and 0 < at <= len(plant.silos) else None,
        silos={silo.name: _silo(settings, readings, i, silo) for i, silo in enumerate(plant.silos, 1)},
        channels=channels,
        faults=tuple(faults),
    )


def _channel(settings: Settings, readings: Readings, channel: int) -> ChannelImage:
    silos = settings.plant.silos
    plc, edge, hmi = struct("Plant", channel), struct("Edge", channel), struct("Hmi", channel)
    most_kg = 2000 * max(silo.capacity_t for silo in silos)
    masses = ["DeliveredKg"] if channel == TRIPPER else [f"DosedKg[{i}]" for i in range(1, len(silos) + 1)]
    return ChannelImage(
        ready=_value(readings, f"{plc}.Ready"),
        started_id=_value(readings, f"{plc}.StartedId"),
        done_id=_value(readings, f"{plc}.DoneId"),
        result=_value(readings, f"{plc}.Result"),
        kg=tuple(_number(readings, f"{plc}.{mass}", 0, most_kg) for mass in masses),
        offer_id=_value(readings, f"{edge}.OfferId"),
        payload=tuple(_value(readings, name) for name in payload_signals(channel, len(silos))),
        release_id=_value(readings, f"{edge}.ReleaseId"),
        ack_id=_value(readings, f"{hmi}.AckId"),
        reject_id=_value(readings, f"{hmi}.RejectId"),
    )


def _silo(settings: Settings, readings: Readings, index: int, silo: Silo) -> SiloImage:
    plant, at = settings.plant, f"Plant.Silo[{index}]"
    slack = max(LEVEL_OVERRANGE * silo.capacity_t, settings.level_tolerance_t)
    try:
        # Rounding gives back the decimal figure that a 32-bit Real stands for.
        tonnes = max(0.0, round(_number(readings, f"{at}.Tonnes", -slack, silo.capacity_t + slack), 3))
        # An empty silo may report material 0, for none. It can then be filled, but not drawn from.
        least = 0 if tonnes <= silo.refill_below_t else 1
        code = _number(readings, f"{at}.Material", least, len(plant.materials))
        material = plant.materials[max(code, 1) - 1]
        assayed, available = (
            _value(readings, f"{at}.Assayed") and code > 0,
            _value(readings, f"{at}.Available"),
        )
        grades = material.feed_grades
        if assayed:
            grades = {
                parameter.name: round(_number(readings, f"{at}.Grade[{k}]", 0, 100), 5)
                for k, parameter in enumerate(plant.parameters, 1)
            }
    except _Untrusted as fault:
        return SiloImage(silo.name, None, assayed=False, available=False, fault=str(fault))
    return SiloImage(silo.name, Stock(material.name, tonnes, grades), assayed, available)
