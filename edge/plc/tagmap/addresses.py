"""S7 addresses in the common notations."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from edge.plc.tagmap.datatypes import TYPES, DataType, parse_type

BLOCK_BYTES = 65_536

Area = Literal["DB", "M", "I", "Q"]


@dataclass(frozen=True, slots=True)
class S7Address:
    area: Area
    db: int
    byte: int
    size: int
    bit: int | None = None

    @property
    def block(self) -> str:
        return f"DB{self.db}" if self.area == "DB" else self.area

    def __str__(self) -> str:
        start = f"DB{self.db}.DB" if self.area == "DB" else self.area
        if self.bit is not None:
            return f"{start}{'X' if self.area == 'DB' else ''}{self.byte}.{self.bit}"
        return f"{start}{ {2: 'W', 4: 'D'}.get(self.size, 'B') }{self.byte}"


_PLACE = r"(?P<byte>\d{1,9})(?:\.(?P<after>\d{1,4}))?(?::(?P<type>.+))?"
_IN_BLOCK = re.compile(rf"%?DB(?P<db>\d{{1,9}})(?:[.,](?P<code>[A-Z]+)|:){_PLACE}", re.ASCII)
_IN_AREA = re.compile(rf"%?(?P<area>[MIEQA])(?P<code>[A-Z]*){_PLACE}", re.ASCII)
_PERIPHERAL = re.compile(r"%?P([IEQA][BWD]?[0-9.]+)|%?([IEQA][BWD]?[0-9.]+):P")
_AREAS: dict[str, Area] = {"M": "M", "I": "I", "E": "I", "Q": "Q", "A": "Q"}
_WIDTHS = {"B": 1, "W": 2, "D": 4}
_UNSIGNED = {1: TYPES["USInt"], 2: TYPES["UInt"], 4: TYPES["UDInt"]}
_SHORT_TYPES = {
    "X": "Bool", "DBX": "Bool", "B": "Byte", "I": "Int", "W": "Word", "DI": "DInt", "D": "DWord",
    "DW": "DWord", "LI": "LInt", "R": "Real", "LR": "LReal", "S": "String",
}  # fmt: skip


def parse_s7(text: str, stated: DataType | None, default: DataType | None) -> tuple[S7Address, DataType]:
    """`stated` is the tag map's `type`; `default` applies if neither it nor the address gives one.

    Without a default, it is the Byte, Word or DWord of the address's width.
    """
    # STEP 7's symbol table pads with spaces, as in "EW   64". A space inside a number stays an error.
    spelled = re.sub(r"(?<![0-9\s])\s+|\s+(?![0-9\s])", "", text.strip().upper())
    if direct := _PERIPHERAL.fullmatch(spelled):
        raise ValueError(
            f"{text} is a peripheral address, and those are not read; write {direct[1] or direct[2]} if the "
            "module is in the process image, or let the PLC copy the value to a data block"
        )
    found = _IN_BLOCK.fullmatch(spelled) or _IN_AREA.fullmatch(spelled)
    if not found:
        raise ValueError(_not_an_address(text))
    parts = found.groupdict()
    area = _AREAS[parts["area"]] if "area" in parts else "DB"
    code, bit = parts["code"] or "", None if parts["after"] is None else int(parts["after"])
    # DBW and MW give only a width; the W of DB1.W4 is a type.
    width = _WIDTHS.get(code[2:] if code.startswith("DB") else "" if area == "DB" else code)
    named = [parse_type(parts["type"])] if parts["type"] else []
    if code in ("S", "STRING") and bit is not None:
        named.append(parse_type(f"String[{bit}]"))
        bit = None
    elif code and not width:
        try:
            named.append(parse_type(_SHORT_TYPES.get(code, code)))
        except ValueError as error:
            raise ValueError(f"{_not_an_address(text)}: {error}") from None
    named += [stated] if stated else []
    if len(set(named)) > 1:
        raise ValueError(f"{text} is given two types, {' and '.join(sorted(set(map(str, named))))}; keep one")
    default = default or _UNSIGNED[width or 2]
    datatype = named[0] if named else TYPES["Bool"] if bit is not None else default
    address = S7Address(area, int(parts.get("db", 0)), int(parts["byte"]), datatype.size, bit)
    _check_s7(text, address, datatype, width)
    return address, datatype


def _not_an_address(text: str) -> str:
    return f'"{text[:60]}" is not an S7 address such as DB1.DBD4, DB1.DBX2.1 or %IW64'


def _check_s7(text: str, address: S7Address, datatype: DataType, width: int | None) -> None:
    if (datatype.python is bool) != (address.bit is not None) or (width and address.bit is not None):
        raise ValueError(
            f"{text} does not suit {datatype}: a Bool, and only a Bool, is written like DB1.DBX2.1"
        )
    if address.bit is not None and address.bit > 7:
        raise ValueError(f"{text} names bit {address.bit}; a byte has bits 0 to 7")
    # Strings and types wider than a double word have no size letter. They use their first byte's address.
    if width and width != datatype.size and not (width == 1 and (datatype.length or datatype.size > 4)):
        raise ValueError(f"{text} is {width} bytes wide but {datatype} takes {datatype.size}; give its type")
    if address.area == "DB" and not 1 <= address.db <= 65_535:
        raise ValueError(f"{text} names block {address.db}; data blocks are numbered 1 to 65535")
    if address.byte + address.size > BLOCK_BYTES:
        raise ValueError(f"{text} ends past the {BLOCK_BYTES} bytes that a non-optimised block can hold")
    if address.area == "DB" and address.size > 1 and address.byte % 2:
        raise ValueError(f"{text} is at an odd byte, where a data block never starts a {datatype}")


def bit_of(word: S7Address, bit: int, order: Sequence[int]) -> S7Address:
    """Where a word has its bit. `order` gives the place of each of its bytes, the highest first."""
    return S7Address(word.area, word.db, word.byte + order[-1 - bit // 8], 1, bit % 8)
