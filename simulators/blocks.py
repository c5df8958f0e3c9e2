"""The data blocks: their members, and each member's offset in a non-optimised S7 block."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from edge.files.problems import nearest

Value = bool | int | float | str
Kind = Literal["Bool", "Int", "DInt", "UDInt", "Real", "String"]

VERSION = 1
BLOCKS = {"Plant": 1, "Edge": 2, "Hmi": 3, "Info": 4}
"""Each block's number."""
_STRING_LENGTH = 32
_LONGER_STRINGS = {"Info.AlarmText": 80}

_NUMBERS = {"Int": ">h", "DInt": ">i", "UDInt": ">I", "Real": ">f"}
_RANGES = {"Int": range(-(2**15), 2**15), "DInt": range(-(2**31), 2**31), "UDInt": range(2**32)}
_BYTES = {"Bool": 1, "Int": 2, "DInt": 4, "UDInt": 4, "Real": 4}
_REAL = struct.Struct(">f")


def real(number: float) -> float:
    """The nearest number that a Real holds."""
    try:
        rounded: float = _REAL.unpack(_REAL.pack(number))[0]
    except OverflowError:
        return math.inf if number > 0 else -math.inf
    return rounded


@dataclass(frozen=True, slots=True)
class Member:
    name: str
    kind: Kind
    byte: int
    bit: int

    @property
    def block(self) -> str:
        return self.name.partition(".")[0]

    @property
    def characters(self) -> int:
        return _LONGER_STRINGS.get(self.name, _STRING_LENGTH)

    @property
    def end(self) -> int:
        return self.byte + (self.characters + 2 if self.kind == "String" else _BYTES[self.kind])

    @property
    def zero(self) -> Value:
        zeros: dict[str, Value] = {"Bool": False, "Real": 0.0, "String": ""}
        return zeros.get(self.kind, 0)

    def stored(self, value: object) -> Value:
        """The value as this member holds it. Raises ValueError if it cannot."""
        match self.kind, value:
            case "Bool", bool():
                return value
            case _, bool():
                pass
            case "Real", int() | float():
                return real(value)
            case "String", str() if len(value) <= self.characters and all(c <= "\xff" for c in value):
                return value
            case kind, int() if value in _RANGES.get(kind, ()):
                return value
        raise ValueError(f"{self.name} is of type {self.kind} and cannot hold {value!r:.60}")

    def encode(self, value: Value, block: bytearray) -> None:
        if self.kind == "Bool":
            block[self.byte] = block[self.byte] & ~(1 << self.bit) | bool(value) << self.bit
        elif self.kind == "String":
            text = str(value).encode("latin-1")
            header = bytes([self.characters, len(text)])
            block[self.byte : self.end] = header + text.ljust(self.characters, b"\0")
        else:
            struct.pack_into(_NUMBERS[self.kind], block, self.byte, value)

    def decode(self, block: bytearray) -> Value:
        if self.kind == "Bool":
            return bool(block[self.byte] >> self.bit & 1)
        if self.kind == "String":
            return block[self.byte + 2 : self.end][: block[self.byte + 1]].decode("latin-1")
        number: float = struct.unpack_from(_NUMBERS[self.kind], block, self.byte)[0]
        return number


@dataclass(frozen=True, slots=True)
class _Array:
    length: int
    item: _Type


_Type = Kind | _Array | Mapping[str, "_Type"]


def _declarations(silos: int, parameters: int, lines: int) -> Mapping[str, _Type]:
    progress: Mapping[str, _Type] = {"StartedId": "DInt", "DoneId": "DInt", "Result": "Int"}
    release: Mapping[str, _Type] = {"Check": "DInt", "ReleaseId": "DInt"}
    answer: Mapping[str, _Type] = {"AckId": "DInt", "RejectId": "DInt"}
    grades, masses = _Array(parameters, "Real"), _Array(silos, "DInt")
    silo: _Type = {
        "Tonnes": "Real",
        "Material": "Int",
        "Grade": grades,
        "Assayed": "Bool",
        "Available": "Bool",
    }
    prediction: _Type = {
        "OfferId": "DInt",
        "Due": "UDInt",
        "Risk": "Real",
        "DueText": "String",
        "Grade": grades,
    }
    return {
        "Plant": {
            "Version": "Int",
            "Heartbeat": "DInt",
            "Clock": "UDInt",
            "Silo": _Array(silos, silo),
            "Line": _Array(lines, {"Ready": "Bool", **progress, "DosedKg": masses}),
            "Tripper": {"Ready": "Bool", "At": "Int", **progress, "DeliveredKg": "DInt"},
        },
        "Edge": {
            "Heartbeat": "DInt",
            "Line": _Array(lines, {"OfferId": "DInt", "Order": "String", "Kg": masses, **release}),
            "Tripper": {"OfferId": "DInt", "Silo": "Int", "Material": "Int", "Kg": "DInt", **release},
        },
        "Hmi": {"Remote": "Bool", "Line": _Array(lines, answer), "Tripper": answer},
        "Info": {
            "Mode": "Int",
            "AlarmPriority": "Int",
            "Alarms": "DInt",
            "OpenOrders": "DInt",
            "LateOrders": "DInt",
            "HeldOrders": "DInt",
            "Line": _Array(lines, prediction),
            "AlarmText": "String",
        },
    }


class _AddressAllocator:
    """Assigns addresses. Bools pack into bits; all else starts, and so ends, on an even byte."""

    def __init__(self) -> None:
        self.bits = 0

    def place(self, name: str, declared: _Type) -> Iterator[Member]:
        if declared == "Bool":
            yield Member(name, "Bool", *divmod(self.bits, 8))
            self.bits += 1
            return
        self.bits += -self.bits % 16
        if isinstance(declared, str):
            yield (placed := Member(name, declared, self.bits // 8, 0))
            self.bits = 8 * placed.end
        elif isinstance(declared, _Array):
            for index in range(1, declared.length + 1):
                yield from self.place(f"{name}[{index}]", declared.item)
        else:
            for member, inner in declared.items():
                yield from self.place(f"{name}.{member}", inner)
        self.bits += -self.bits % 16


@dataclass(frozen=True, slots=True)
class BlockLayout:
    members: Mapping[str, Member]
    """By signal name, in the order of the blocks."""
    sizes: Mapping[str, int]
    """Bytes by block name."""

    def member(self, name: str) -> Member:
        if name not in self.members:
            raise ValueError(f'there is no signal "{name[:60]}"; {nearest(name, self.members)}')
        return self.members[name]


@lru_cache(maxsize=16)
def lay_out(silos: int, parameters: int, lines: int) -> BlockLayout:
    members, sizes = {}, {}
    for block, declared in _declarations(silos, parameters, lines).items():
        allocator = _AddressAllocator()
        members.update({member.name: member for member in allocator.place(block, declared)})
        sizes[block] = allocator.bits // 8
    return BlockLayout(members, sizes)
