"""The PLC data types that a tag may have, by their TIA Portal names."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

from edge.plant.label import LABEL_LENGTH

Swap = Literal["words", "bytes", "both"]
"""For the bytes ABCD: CDAB, BADC and DCBA."""


@dataclass(frozen=True, slots=True)
class DataType:
    name: str
    python: type
    opcua: str
    code: str
    """Its `struct` format character."""
    length: int = 0
    """How many characters a String holds."""

    def __str__(self) -> str:
        return f"String[{self.length}]" if self.python is str else self.name

    @property
    def size(self) -> int:
        """Bytes in an S7 data block."""
        return self.length + 2 if self.python is str else struct.calcsize(f">{self.code}")

    @property
    def integers(self) -> range:
        """The whole numbers that it holds exactly."""
        if self.python is float:
            most = 2**24 if self.size == 4 else 2**53
            return range(-most, most + 1)
        count = 256**self.size
        return range(count) if self.code.isupper() else range(-count // 2, count // 2)

    def byte_order(self, swap: Swap | None) -> list[int]:
        """The place of each byte after a swap."""
        flipped = {None: 0, "bytes": 1, "words": self.size - 2, "both": self.size - 1}[swap]
        return [at ^ flipped for at in range(self.size)]

    def swapped(self, number: float, swap: Swap) -> float:
        """The number that the same bytes give in another order. Swapping twice undoes it."""
        data = struct.pack(f">{self.code}", number)
        found: float = struct.unpack(f">{self.code}", bytes(data[at] for at in self.byte_order(swap)))[0]
        return found


TYPES = {
    datatype.name: datatype
    for datatype in (
        DataType("Bool", bool, "Boolean", "B"),
        DataType("SInt", int, "SByte", "b"),
        DataType("USInt", int, "Byte", "B"),
        DataType("Int", int, "Int16", "h"),
        DataType("UInt", int, "UInt16", "H"),
        DataType("DInt", int, "Int32", "i"),
        DataType("UDInt", int, "UInt32", "I"),
        DataType("LInt", int, "Int64", "q"),
        DataType("ULInt", int, "UInt64", "Q"),
        DataType("Real", float, "Float", "f"),
        DataType("LReal", float, "Double", "d"),
        DataType("String", str, "String", "s", LABEL_LENGTH),
    )
}
BY_OPCUA_NAME = {datatype.opcua: datatype for datatype in TYPES.values()}
_BIT_STRINGS = {"Word": TYPES["UInt"], "DWord": TYPES["UDInt"], "LWord": TYPES["ULInt"]}
_KEPWARE = {"Short": TYPES["Int"], "Long": TYPES["DInt"], "LLong": TYPES["LInt"], "QWord": TYPES["ULInt"]}
_SPELLINGS = {
    name.lower(): datatype for name, datatype in (TYPES | BY_OPCUA_NAME | _BIT_STRINGS | _KEPWARE).items()
}


def parse_type(text: str) -> DataType:
    if sized := re.fullmatch(r"string ?(?:\[(\d{1,4})\]|\((\d{1,4})\))", text.strip(), re.I | re.ASCII):
        length = int(sized[1] or sized[2])
        if not 1 <= length <= 254:
            raise ValueError(f"a String holds 1 to 254 characters, not {length}")
        return replace(TYPES["String"], length=length)
    if datatype := _SPELLINGS.get(text.strip().lower()):
        return datatype
    # A name that is merely the nearest may be that of a type of another size.
    close = get_close_matches(text[:60].strip().lower(), [name.lower() for name in TYPES], n=1, cutoff=0.75)
    hint = f'did you mean "{_SPELLINGS[close[0]].name}"?' if close else f"the types are {', '.join(TYPES)}"
    raise ValueError(f'there is no type "{text[:60]}"; {hint}')
