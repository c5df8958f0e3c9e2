"""The PLC data types that a tag may have, by their TIA Portal names."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, replace

from edge.files.problems import nearest
from edge.plant.label import LABEL_LENGTH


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
_SPELLINGS = {name.lower(): datatype for name, datatype in (TYPES | BY_OPCUA_NAME | _BIT_STRINGS).items()}


def parse_type(text: str) -> DataType:
    if sized := re.fullmatch(r"string ?(?:\[(\d{1,4})\]|\((\d{1,4})\))", text.strip(), re.I | re.ASCII):
        length = int(sized[1] or sized[2])
        if not 1 <= length <= 254:
            raise ValueError(f"a String holds 1 to 254 characters, not {length}")
        return replace(TYPES["String"], length=length)
    if datatype := _SPELLINGS.get(text.strip().lower()):
        return datatype
    raise ValueError(f'there is no type "{text[:60]}"; {nearest(text, TYPES)}')
