"""Merges S7 addresses into the items of one read request, and parses its answer.

python-snap7's async client sends one request for each item and hides the items' return codes, so the answer
is parsed here.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable
from typing import NamedTuple

from edge.control.inputs.signals import Value
from edge.plant.text import Text
from edge.plc.tagmap.addresses import Area, S7Address
from edge.plc.tagmap.datatypes import DataType
from edge.plc.tagmap.tags import BadValue

SUCCESS = 0xFF
_MAX_ITEMS = 20
_WIDEST_GAP = 16
"""Reading a gap this wide costs as many bytes as asking for another item."""
_LENGTH_IN_BITS = (4, 5)


class Span(NamedTuple):
    area: Area
    db: int
    start: int
    end: int


def merge(addresses: Iterable[S7Address]) -> list[Span]:
    spans: list[Span] = []
    for area, db, start, end in sorted((a.area, a.db, a.byte, a.byte + a.size) for a in addresses):
        # Inputs and outputs have holes between modules, which a CPU may refuse to read.
        gap = _WIDEST_GAP if area == "DB" else 0
        if spans and spans[-1][:2] == (area, db) and start <= spans[-1].end + gap:
            spans[-1] = Span(area, db, spans[-1].start, max(end, spans[-1].end))
        else:
            spans.append(Span(area, db, start, end))
    return spans


def fit(spans: list[Span], pdu: int) -> bool:
    asked = 12 + 12 * len(spans)
    answered = 14 + sum(4 + size + size % 2 for size in (span.end - span.start for span in spans))
    return len(spans) <= _MAX_ITEMS and max(asked, answered) <= pdu


def items(data: bytes, spans: list[Span]) -> list[bytes | int]:
    """Each span's bytes, or the return code that refuses it."""
    found: list[bytes | int] = []
    at = 0
    for span in spans:
        code, transport, length = struct.unpack_from(">BBH", data, at)
        at += 4
        if code != SUCCESS:
            found.append(code)  # Its length field is 0 or 4, and no data follow either way.
            continue
        size = length // 8 if transport in _LENGTH_IN_BITS else length
        if size != span.end - span.start or at + size > len(data):
            raise ValueError("an item has another length than was asked for")
        found.append(data[at : at + size])
        at += size + size % 2
    return found


def decoder(datatype: DataType, at: int, bit: int | None) -> Callable[[bytes], Value | BadValue]:
    if bit is not None:
        return lambda data: bool(data[at] >> bit & 1)
    if datatype.python is str:
        return lambda data: _string(data[at : at + datatype.size], datatype)
    unpack = struct.Struct(f">{datatype.code}").unpack_from
    return lambda data: unpack(data, at)[0]


def _string(data: bytes, datatype: DataType) -> str | BadValue:
    room, length = data[:2]
    if room not in (0, datatype.length) or length > datatype.length:  # A block that was cleared has 0 here.
        remedy = Text(
            "The block's layout differs from the tag map's. Compare their offsets and String lengths."
        )
        return BadValue(
            Text("the bytes there are not a {datatype}", datatype=datatype), remedy, mismatch=True
        )
    return data[2 : 2 + length].decode("latin-1")


def encode(datatype: DataType, raw: Value) -> bytes:
    if isinstance(raw, str):
        return bytes([datatype.length, len(raw)]) + raw.encode("latin-1").ljust(datatype.length, b"\0")
    return struct.pack(f">{datatype.code}", raw)
