"""S7 addresses in the common notations, and OPC UA node ids."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal
from uuid import UUID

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


@dataclass(frozen=True, slots=True)
class NodeAddress:
    """The namespace is given by its URI, because its index may change when the server restarts."""

    namespace: str
    identifier: str | int | UUID

    def __str__(self) -> str:
        kind = {int: "i=", UUID: "g="}.get(type(self.identifier), "")
        return f"{kind}{self.identifier}"


class NoNamespace(ValueError):
    """The tag map has no namespace. This is reported once, not for each address."""


_PLACE = r"(?P<byte>\d{1,9})(?:\.(?P<after>\d{1,4}))?(?::(?P<type>.+))?"
_IN_BLOCK = re.compile(rf"%?DB(?P<db>\d{{1,9}})(?:[.,] ?(?P<code>[A-Z]+)|:){_PLACE}", re.ASCII)
_IN_AREA = re.compile(rf"%?(?P<area>[MIEQA])(?P<code>[XBWD])?{_PLACE}", re.ASCII)
_AREAS: dict[str, Area] = {"M": "M", "I": "I", "E": "I", "Q": "Q", "A": "Q"}
_WIDTHS = {"B": 1, "W": 2, "D": 4}
_SHORT_TYPES = {
    "X": "Bool", "DBX": "Bool", "B": "Byte", "I": "Int", "W": "Word", "DI": "DInt", "D": "DWord",
    "DW": "DWord", "LI": "LInt", "R": "Real", "LR": "LReal", "S": "String",
}  # fmt: skip


def parse_s7(text: str, stated: DataType | None, default: DataType) -> tuple[S7Address, DataType]:
    """`stated` is the tag map's `type`; `default` applies if neither it nor the address gives one."""
    spelled = text.strip().upper()
    found = _IN_BLOCK.fullmatch(spelled) or _IN_AREA.fullmatch(spelled)
    if not found:
        raise ValueError(f'"{text[:60]}" is not an S7 address such as DB1.DBD4, DB1.DBX2.1 or %IW64')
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
        named.append(parse_type(_SHORT_TYPES.get(code, code)))
    named += [stated] if stated else []
    if len(set(named)) > 1:
        raise ValueError(f"{text} is given two types, {' and '.join(sorted(set(map(str, named))))}; keep one")
    datatype = named[0] if named else TYPES["Bool"] if bit is not None else default
    address = S7Address(area, int(parts.get("db", 0)), int(parts["byte"]), datatype.size, bit)
    _check_s7(text, address, datatype, width)
    return address, datatype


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


def parse_node(text: str, namespace: str | None) -> NodeAddress:
    """A string identifier as written, or `s=`, `i=` or `g=`, with `nsu=URI;` for another namespace."""
    rest = text.strip()
    if re.match(r"ns\s*=|NS\d+\|", rest, re.I):
        raise ValueError(
            f"{text[:60]} names its namespace by an index, which may change when the server restarts; "
            "leave that out and set namespace to the URI"
        )
    if rest.startswith("nsu="):
        namespace, _, rest = rest[4:].partition(";")
    if not namespace:
        raise NoNamespace("is missing; give the URI of the namespace that holds these node ids")
    kind, identifier = (rest[0], rest[2:]) if re.match("[sigb]=", rest) else ("s", rest)
    try:
        if kind == "s" and identifier and identifier.isprintable():
            return NodeAddress(namespace, identifier)
        if kind == "i" and re.fullmatch("[0-9]{1,10}", identifier) and int(identifier) < 2**32:
            return NodeAddress(namespace, int(identifier))
        if kind == "g":
            return NodeAddress(namespace, UUID(identifier))
    except ValueError:
        pass
    raise ValueError(f'{text[:60] or "nothing"} is not a node id such as "Plant"."Version", i=1001 or g=GUID')
