"""A signal bound to an address, and the conversion between the PLC's value and the plant's."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, field
from math import isfinite

from edge.control.inputs.signals import Quality, Reading, Signal, Value
from edge.plant.text import Text
from edge.plc.tagmap.addresses import S7Address
from edge.plc.tagmap.datatypes import TYPES, DataType, Swap
from edge.plc.tagmap.nodes import BrowsePath, NodeAddress, Part, part_text

RAW_OVERRUN = 0.05
"""How far a value may lie outside its raw range, as a share of that range. More suggests a broken wire."""


@dataclass(frozen=True, slots=True)
class BadValue:
    """What a link returns for a value that is bad, uncertain or unreadable."""

    detail: str
    remedy: str
    quality: Quality = Quality.BAD
    value: Value | None = None
    mismatch: bool = False
    """True if the tag map does not match the PLC. False for other causes, such as a failed instrument."""


@dataclass(frozen=True, slots=True)
class Scaling:
    """Plant value = PLC value × gain + offset."""

    gain: float
    offset: float = 0.0
    raw: tuple[float, float] | None = None

    def covers(self, value: float) -> bool:
        if self.raw is None:
            return True
        low, high = sorted(self.raw)
        return low - RAW_OVERRUN * (high - low) <= value <= high + RAW_OVERRUN * (high - low)


@dataclass(frozen=True, slots=True)
class Tag:
    signal: Signal
    address: S7Address | NodeAddress | BrowsePath
    datatype: DataType
    place: str
    """The tag map's entry that binds it."""
    scaling: Scaling | None = None
    invert: bool = False
    part: Part = ()
    bit: int | None = None
    """The bit of an OPC UA integer that is the signal. An S7 address names its own bit."""
    swap: Swap | None = None
    _unconverted: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        same = self.datatype.python is TYPES[self.signal.kind].python and self.bit is None
        object.__setattr__(self, "_unconverted", same and not self.scaling and not self.invert)

    @property
    def name(self) -> str:
        return self.signal.name

    @property
    def where(self) -> str:
        """The address, and the part of its value."""
        bit = "" if self.bit is None else f" bit {self.bit}"
        return f"{self.address}{' ' if self.part else ''}{part_text(self.part)}{bit}"

    @property
    def modulus(self) -> int:
        """How many values a counter has before it must start again at 0."""
        most = self.datatype.integers.stop if self.datatype.python is int else 2**24
        return 2 if self.datatype.python is bool else min(most, 2**31)

    def reading(self, raw: Value | BadValue) -> Reading:
        if isinstance(raw, BadValue):
            return Reading(
                None if raw.value is None else self.reading(raw.value).value, raw.quality, raw.detail
            )
        if self.swap and not isinstance(raw, str):
            raw = self.datatype.swapped(raw, self.swap)
        if type(raw) is float and not isfinite(raw):
            return Reading(None, Quality.BAD, Text("is {raw}, not a number", raw=raw))
        if self._unconverted or isinstance(raw, str):
            return Reading(raw)
        if self.bit is not None:
            raw = int(raw) >> self.bit & 1
        if self.signal.kind == "Bool":
            if raw not in (0, 1):
                return Reading(None, Quality.BAD, Text("is neither 0 nor 1"))
            return Reading(bool(raw) != self.invert)
        return self._number(raw)

    def _number(self, raw: float) -> Reading:
        value = raw
        if self.scaling:
            value = raw * self.scaling.gain + self.scaling.offset
            if not self.scaling.covers(raw) or not isfinite(value):
                return Reading(None, Quality.BAD, Text("is outside its raw range"))
        if self.signal.kind == "Real":
            return Reading(float(value))
        if value != round(value) and not is_measure(self.signal):
            return Reading(None, Quality.BAD, Text("is not a whole number"))
        return Reading(round(value))

    def raw(self, value: Value) -> Value:
        """What to write. Raises ValueError unless the PLC would hold exactly `value`, or a Real near it."""
        refusal = ValueError(
            Text("its type {type} cannot hold {value}", type=self.datatype, value=repr(value))
        )
        if self.datatype.python is str:
            if (
                not isinstance(value, str)
                or len(value) > self.datatype.length
                or max(value, default="") > "ÿ"
            ):
                raise refusal
            return value
        is_real = self.signal.kind == "Real"
        if type(value) is not (float if is_real else int) or isinstance(value, str) or not isfinite(value):
            raise refusal
        if self.name == "Edge.Heartbeat" and value >= self.modulus:
            value %= self.modulus  # It only has to change, so a small type wraps.
        if self.datatype.python is bool:
            return bool(value)
        code = f">{self.datatype.code}"
        try:
            scaled = (value - self.scaling.offset) / self.scaling.gain if self.scaling else value
            raw: float
            (raw,) = struct.unpack(
                code, struct.pack(code, scaled if self.datatype.python is float else round(scaled))
            )
        except (struct.error, OverflowError):
            raise refusal from None
        if self.swap:
            raw = self.datatype.swapped(raw, self.swap)
        if (held := self.reading(raw).value) is None or (held != value and not is_real):
            raise refusal
        return raw


def member(name: str) -> str:
    """`Grade` for `Plant.Silo[2].Grade[1]`."""
    return name.rpartition(".")[2].partition("[")[0]


def owner(name: str) -> str:
    """`Plant.Silo[2]` for `Plant.Silo[2].Grade[1]`."""
    return name.rpartition(".")[0]


def indexes(name: str) -> list[int]:
    return [int(index) for index in re.findall(r"\[(\d+)\]", name)]


def is_measure(signal: Signal) -> bool:
    """Masses and grades may be scaled. Ids, codes and counters may not."""
    return member(signal.name) in ("Tonnes", "Grade", "Moisture", "Kg", "DosedKg", "DeliveredKg")


def is_handshake(signal: Signal) -> bool:
    return not signal.optional and not signal.name.startswith("Plant.Silo[")


def is_step_id(signal: Signal) -> bool:
    return member(signal.name) in ("StartedId", "DoneId")
