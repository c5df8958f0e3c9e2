"""One entry of a tag map's `[signals]`, and the tag that it makes for one signal."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import isfinite
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from edge.control.inputs.signals import Signal
from edge.files.schema import Fields, shown
from edge.files.site.connections import Protocol
from edge.plant.label import LABEL_LENGTH
from edge.plant.model import Plant
from edge.plc.tagmap.addresses import S7Address, bit_of, parse_s7
from edge.plc.tagmap.datatypes import TYPES, DataType, Swap, parse_type
from edge.plc.tagmap.formulas import Names, fill
from edge.plc.tagmap.nodes import parse_node, parse_part
from edge.plc.tagmap.tags import Scaling, Tag, indexes, is_measure, member

_LARGEST_CHECK = 1_000_002


def _type(value: object) -> DataType:
    if not isinstance(value, str):
        raise ValueError(f'must be a type such as "Real", found {shown(value)}')
    return parse_type(value)


def _two_points(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] == ends[1]:
        raise ValueError(f"must be two different numbers such as [0, 27648], found {shown(ends)}")
    return ends


def _index(value: object) -> str:
    if type(value) not in (int, str) or len(str(value)) > 1000:
        raise ValueError(f'must be a whole number or a formula such as "{{i - 1}}", found {shown(value)}')
    return str(value)


TwoPoints = Annotated[list[float], AfterValidator(_two_points)]
Index = Annotated[str, PlainValidator(_index)]


@dataclass(frozen=True, slots=True)
class Addressing:
    """What a tag map says once for all its addresses."""

    protocol: Protocol
    namespace: str | None
    root: str


class SignalEntry(Fields):
    address: Annotated[str, Field(max_length=1000)] | None = None
    element: Index | None = None
    member: Annotated[str, Field(max_length=1000)] | None = None
    bit: Index | None = None
    swap: Literal[Swap, "none"] | None = None
    type: Annotated[DataType, PlainValidator(_type)] | None = None
    scale: float | None = None
    raw: TwoPoints | None = None
    span: TwoPoints | None = None
    unit: Literal["tonnes", "percent"] | None = None
    invert: bool | None = None
    elsewhere: bool = False
    """Another connection carries these signals."""

    @model_validator(mode="before")
    @classmethod
    def _address_alone(cls, data: Any) -> Any:
        if not isinstance(data, str | dict):
            raise ValueError(f'must be an address in quotes or {{ address = "..." }}, found {shown(data)}')
        return {"address": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be 0")
        if self.scale and (self.raw or self.span):
            raise ValueError("give either scale, or raw and span")
        if self.elsewhere and len(self.model_fields_set) > 1:
            raise ValueError("elsewhere takes no other field")
        return self

    def over(self, pattern: SignalEntry) -> SignalEntry:
        """Apply this override to a pattern. Other fields are kept, but for those that it replaces."""
        named = {name: getattr(self, name) for name in self.model_fields_set}
        dropped = ["raw", "span"] if self.scale else ["scale"] if self.raw or self.span else []
        if self.address is not None:
            dropped += ["element", "member", "bit", *(["type"] if pattern.bit and not self.bit else [])]
        return pattern.model_copy(update={"elsewhere": False, **dict.fromkeys(dropped), **named})

    def tag(self, signal: Signal, plant: Plant, addressing: Addressing, names: Names, place: str) -> Tag:
        """Raises ValueError with the cause."""
        if self.address is None:
            raise ValueError("has no address")
        text, default = fill(self.address, names), None if self.bit else TYPES[signal.kind]
        element, inner = (field and fill(field, names) for field in (self.element, self.member))
        if addressing.protocol == "s7":
            tag = Tag(signal, *parse_s7(text, self.type, default), place)
            if element is not None or inner is not None:
                raise ValueError("element and member are for OPC UA; over S7, give the offset of that part")
        else:
            node = parse_node(text, addressing.namespace, addressing.root)
            datatype = self.type or default or TYPES["UInt"]
            tag = Tag(signal, node, datatype, place, part=parse_part(element, inner))
        if signal.writable and isinstance(tag.address, S7Address) and tag.address.area != "DB":
            raise ValueError(f"{text} is not in a data block, and the controller writes nowhere else")
        if self.swap is not None and self.swap != "none":
            if tag.datatype.python is str or tag.datatype.size < (2 if self.swap == "bytes" else 4):
                raise ValueError(
                    f"a {tag.datatype} has no {'bytes' if self.swap == 'bytes' else 'words'} to swap"
                )
            tag = replace(tag, swap=self.swap)
        if self.bit is not None:
            tag = _one_bit(tag, fill(self.bit, names))
        _check_type(signal, tag.datatype)
        if self.invert and signal.kind != "Bool":
            raise ValueError("only a Bool signal takes invert")
        return replace(tag, scaling=self._scaling(signal, plant), invert=bool(self.invert))

    def _scaling(self, signal: Signal, plant: Plant) -> Scaling | None:
        if self.unit and member(signal.name) != "Tonnes":
            raise ValueError("only a silo's Tonnes takes unit")
        percent = self.unit == "percent"
        if not (self.scale or self.raw or self.span or percent):
            return None
        if not is_measure(signal):
            raise ValueError("only masses and grades can be scaled")
        gain, offset, raw = self.scale or 1.0, 0.0, None
        if self.raw or self.span:
            span = self.span or ([0.0, 100.0] if percent else None)
            if not (self.raw and span):
                raise ValueError("raw and span go together: raw = [0, 27648], span = [0, 300]")
            raw = (self.raw[0], self.raw[1])
            gain = (span[1] - span[0]) / (raw[1] - raw[0])
            offset = span[0] - gain * raw[0]
        factor = plant.silos[indexes(signal.name)[0] - 1].capacity_t / 100 if percent else 1.0
        if not (gain * factor and isfinite(gain * factor) and isfinite(offset * factor)):
            raise ValueError("its scaling is too large or too small to calculate with")
        return Scaling(gain * factor, offset * factor, raw)


def _one_bit(word: Tag, bit: str) -> Tag:
    if word.signal.writable or (word.signal.kind != "Bool" and member(word.name) != "Heartbeat"):
        raise ValueError("only a Bool signal that the controller reads, or Plant.Heartbeat, takes bit")
    if word.datatype.python is not int:
        raise ValueError(
            f"a {word.datatype} has no bits to choose from; give the address and type of the word"
        )
    if bit.strip() not in map(str, range(bits := 8 * word.datatype.size)):
        raise ValueError(f'bit gives "{bit[:60]}", but a {word.datatype} has bits 0 to {bits - 1}')
    if isinstance(word.address, S7Address):
        address = bit_of(word.address, int(bit), word.datatype.byte_order(word.swap))
        return replace(word, address=address, datatype=TYPES["Bool"], swap=None)
    return replace(word, bit=int(bit))


def _check_type(signal: Signal, datatype: DataType) -> None:
    suits = {"String": (str,), "Bool": (bool, int)}.get(signal.kind, (int, float))
    toggles = member(signal.name) == "Heartbeat" and datatype.python is bool
    if datatype.python not in suits and not toggles:
        raise ValueError(f"a {datatype} cannot carry this signal, which is a {signal.kind}")
    if signal.kind == "String" and datatype.length < LABEL_LENGTH:
        raise ValueError(f"a {datatype} is too short for an order's name of {LABEL_LENGTH} characters")
    name = member(signal.name)
    largest = _LARGEST_CHECK if name == "Check" else 2**31 - 1 if name.endswith(("Id", "Clock")) else 0
    if largest and largest not in datatype.integers:
        raise ValueError(
            f"{name} goes up to {largest:,}, which a {datatype} cannot hold; use a {signal.kind}"
        )
