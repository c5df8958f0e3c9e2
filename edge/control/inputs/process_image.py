"""The process image: one scan's readings, with whatever is bad or implausible taken out (I3)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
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
from edge.control.records.steps import TRIPPER
from edge.control.settings import Settings
from edge.plant.estimates import Estimates
from edge.plant.instruments import Instruments
from edge.plant.model import Material, Plant, Silo, Stock
from edge.plant.text import Text

NOT_READ = "was not read"
LEVEL_UNDERRANGE, LEVEL_OVERRANGE = 0.02, 0.1
"""Shares of its capacity by which a silo may read under empty and over full. The first is narrow because a
failed transmitter reads just under zero, and its silo must not be filled."""
NOISE_SDS = 6.0
"""Standard deviations that a level's noise does not pass in years of scans."""
MAX_MOISTURE_PCT = 90.0
MAX_FOREIGN_ID = 2_100_000_000
"""An id past this that the journal has not given out is a wrong value. Counting on from it would use up the
ids of a DInt."""


@dataclass(frozen=True, slots=True)
class SiloImage:
    name: str
    stock: Stock | None
    """None when its signals cannot be trusted; `fault` then says why. Grades count only if `assayed`."""
    assayed: bool
    available: bool
    """As the PLC says. An operator's own decision is in `RetainedState.out_of_use`."""
    fault: str = ""
    level_t: float = 0.0
    """As read. `stock` has the same figure, held between empty and full."""
    settling: bool = False
    """Its signals have just changed, and the other fields still show their last stable values."""
    unexplained: bool = False
    """Its stock has begun to change with no step, so an order may be in the making by hand."""
    has_level: bool = True
    """`level_t` is good. It may be so while another of the silo's signals is not."""
    has_grades: bool = True
    """The PLC's grades are good, or are not used. Only a silo that is not assayed may do without."""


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

    @property
    def newest_id(self) -> int:
        return max(self.offer_id, self.release_id, self.started_id, self.done_id)

    @property
    def may_start(self) -> bool:
        """The PLC holds a release that it has not taken up."""
        return self.release_id == self.offer_id > self.started_id


@dataclass(frozen=True, slots=True)
class ProcessImage:
    heartbeat: int
    edge_heartbeat: int | None
    clock_s: int | None
    """0 if the PLC does not drive it, and None if it cannot be read."""
    remote: bool
    tripper_at: str | None
    silos: Mapping[str, SiloImage]
    channels: Mapping[int, ChannelImage]
    """Only those whose every signal is good."""
    faults: tuple[str, ...]
    """What is wrong with the handshake's signals. While there is anything, nothing is offered or released."""
    estimates: Estimates | None = None
    """Set by the estimation stage, where the site states its instruments."""
    moisture: Mapping[str, float | str] = field(default_factory=dict)
    """By silo that has the signal: its reading, or what is wrong with it."""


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
        raise _Untrusted(Text("{signal} was not read", signal=name))
    if not _is_good(reading):
        if reading.quality is Quality.UNCERTAIN:
            fault = Text("{signal} has uncertain quality", signal=name)
        else:
            fault = Text("{signal} has bad quality", signal=name)
        raise _Untrusted(
            Text("{fault} ({detail})", fault=fault, detail=reading.detail) if reading.detail else fault
        )
    return reading.value


def _number(readings: Readings, name: str, least: float, most: float) -> Any:
    value = _value(readings, name)
    if not least <= value <= most:  # NaN fails this too.
        raise _Untrusted(
            Text(
                "{name} reads {value:.10g}, outside {least:.10g} to {most:.10g}",
                name=name,
                value=value,
                least=least,
                most=most,
            )
        )
    return value


def _optional(readings: Readings, name: str, absent: Value | None = None) -> Any:
    reading = readings.get(name, Reading(absent))
    return reading.value if _is_good(reading) else None


def read_image(settings: Settings, readings: Readings, last_id: int) -> ProcessImage | NoImage:
    """`last_id` is the greatest id that the journal knows."""
    if "Plant.Heartbeat" not in readings:
        return NoImage("missing", Text("No complete reading has come from the PLC"))
    try:
        version, heartbeat = _value(readings, "Plant.Version"), _value(readings, "Plant.Heartbeat")
    except _Untrusted as fault:
        return NoImage("quality", str(fault))
    if version != INTERFACE_VERSION:
        return NoImage(
            "version",
            Text(
                "Plant.Version is {version}, where {interface_version} is expected",
                version=version,
                interface_version=INTERFACE_VERSION,
            ),
        )
    plant = settings.plant
    channels, faults, remote = {}, [], False
    for channel in range(plant.lines + 1):
        try:
            channels[channel] = _channel(settings, readings, channel, max(last_id, MAX_FOREIGN_ID))
        except _Untrusted as fault:
            faults.append(str(fault))
    try:
        remote = _value(readings, "Hmi.Remote")
    except _Untrusted as fault:
        faults.append(str(fault))
    at = _optional(readings, "Plant.Tripper.At")
    return ProcessImage(
        heartbeat=heartbeat,
        edge_heartbeat=_optional(readings, "Edge.Heartbeat"),
        clock_s=_optional(readings, "Plant.Clock", absent=0),
        remote=remote,
        tripper_at=plant.silos[at - 1].name if at and 0 < at <= len(plant.silos) else None,
        silos={silo.name: _silo(settings, readings, i, silo) for i, silo in enumerate(plant.silos, 1)},
        channels=channels,
        faults=tuple(faults),
        moisture=dict(_moisture(settings, readings)),
    )


def _moisture(settings: Settings, readings: Readings) -> Iterator[tuple[str, float | str]]:
    for index, silo in enumerate(settings.plant.silos, 1):
        if (signal := f"Plant.Silo[{index}].Moisture") in readings:
            try:
                yield silo.name, round(float(_number(readings, signal, 0, MAX_MOISTURE_PCT)), 4)
            except _Untrusted as fault:
                yield silo.name, str(fault)


def _channel(settings: Settings, readings: Readings, channel: int, max_id: int) -> ChannelImage:
    silos = settings.plant.silos
    plc, edge, hmi = struct("Plant", channel), struct("Edge", channel), struct("Hmi", channel)
    masses = ["DeliveredKg"] if channel == TRIPPER else [f"DosedKg[{i}]" for i in range(1, len(silos) + 1)]
    return ChannelImage(
        ready=_value(readings, f"{plc}.Ready"),
        started_id=_number(readings, f"{plc}.StartedId", 0, max_id),
        done_id=_number(readings, f"{plc}.DoneId", 0, max_id),
        result=_value(readings, f"{plc}.Result"),
        kg=tuple(_value(readings, f"{plc}.{mass}") for mass in masses),
        offer_id=_number(readings, f"{edge}.OfferId", 0, max_id),
        payload=tuple(_value(readings, name) for name in payload_signals(channel, len(silos))),
        release_id=_number(readings, f"{edge}.ReleaseId", 0, max_id),
        ack_id=_value(readings, f"{hmi}.AckId"),
        reject_id=_value(readings, f"{hmi}.RejectId"),
    )


def level_range_t(settings: Settings, silo: Silo) -> tuple[float, float]:
    """The plausible readings. They allow for twice the errors that the site states."""
    level = (settings.plant.instruments or Instruments()).level
    erring = 2 * (level.offset_pct + level.cone_pct + NOISE_SDS * level.noise_pct) / 100
    under_t = max(LEVEL_UNDERRANGE, erring) * silo.capacity_t
    over_t = max(LEVEL_OVERRANGE, erring + 2 * level.span_pct / 100) * silo.capacity_t
    return -max(under_t, settings.level_tolerance_t), silo.capacity_t + max(
        over_t, settings.level_tolerance_t
    )


def _silo(settings: Settings, readings: Readings, index: int, silo: Silo) -> SiloImage:
    plant, at = settings.plant, f"Plant.Silo[{index}]"
    under_t, over_t = level_range_t(settings, silo)
    level_t = None
    try:
        # Rounding gives back the decimal figure that a 32-bit Real stands for.
        level_t = round(_number(readings, f"{at}.Tonnes", under_t, over_t), 3)
        tonnes = min(max(level_t, 0.0), silo.capacity_t)
        # An empty silo may report material 0, for none. It can then be filled, but not drawn from.
        noise_t = NOISE_SDS * (plant.instruments or Instruments()).level.noise_pct / 100 * silo.capacity_t
        least = 0 if tonnes <= silo.refill_below_t + 2 * noise_t else 1
        code = _number(readings, f"{at}.Material", least, len(plant.materials))
        material = plant.materials[max(code, 1) - 1]
        from_plc, signal = settings.assays_from == "plc", f"{at}.Assayed"
        assayed = (_value(readings, signal) if from_plc or signal in readings else True) and code > 0
        available = _value(readings, f"{at}.Available")
        grades = _grades(plant, readings, at, material) if assayed and from_plc else material.feed_grades
    except _Untrusted as fault:
        return SiloImage(
            silo.name, None, False, False, str(fault), level_t or 0.0, has_level=level_t is not None
        )
    has_grades = assayed or not from_plc or _has_grades(plant, readings, at, material)
    stock = Stock(material.name, tonnes, grades)
    return SiloImage(silo.name, stock, assayed, available, level_t=level_t, has_grades=has_grades)


def _grades(plant: Plant, readings: Readings, at: str, material: Material) -> dict[str, float]:
    grades = {
        parameter.name: round(_number(readings, f"{at}.Grade[{k}]", 0, 100), 5)
        for k, parameter in enumerate(plant.parameters, 1)
    }
    # A data block that was reset in part looks like this.
    if not any(grades.values()) and max(material.feed_grades.values()) >= 1:
        raise _Untrusted(Text("{at}.Assayed is set, but every grade reads 0", at=at))
    return grades


def _has_grades(plant: Plant, readings: Readings, at: str, material: Material) -> bool:
    try:
        _grades(plant, readings, at, material)
    except _Untrusted:
        return False
    return True
