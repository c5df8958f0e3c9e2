"""One entry of a tag map's `[signals]`, and the tag that it makes for one signal."""

from __future__ import annotations

from math import isfinite
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from edge.control.inputs.signals import Signal
from edge.files.schema import Fields, shown
from edge.files.site.connections import Protocol
from edge.plant.label import LABEL_LENGTH
from edge.plant.model import Plant
from edge.plc.tagmap.addresses import NodeAddress, S7Address, parse_node, parse_s7
from edge.plc.tagmap.datatypes import TYPES, DataType, parse_type
from edge.plc.tagmap.formulas import Names, fill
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


TwoPoints = Annotated[list[float], AfterValidator(_two_points)]


class SignalEntry(Fields):
    address: Annotated[str, Field(max_length=1000)] | None = None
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
        """Apply this override to a pattern. Other fields are kept; scale and raw/span replace each other."""
        named = {name: getattr(self, name) for name in self.model_fields_set}
        dropped = ["raw", "span"] if self.scale else ["scale"] if self.raw or self.span else []
        return pattern.model_copy(update={"elsewhere": False, **dict.fromkeys(dropped), **named})

    def tag(
        self,
        signal: Signal,
        plant: Plant,
        protocol: Protocol,
        namespace: str | None,
        names: Names,
        place: str,
    ) -> Tag:
        """Raises ValueError with the cause."""
        if self.address is None:
            raise ValueError("has no address")
        text, default = fill(self.address, names), TYPES[signal.kind]
        address: S7Address | NodeAddress
        if protocol == "s7":
            address, datatype = parse_s7(text, self.type, default)
            if signal.writable and address.area != "DB":
                raise ValueError(f"{text} is not in a data block, and the controller writes nowhere else")
        else:
            address, datatype = parse_node(text, namespace), self.type or default
        _check_type(signal, datatype)
        if self.invert and signal.kind != "Bool":
            raise ValueError("only a Bool signal takes invert")
        return Tag(signal, address, datatype, place, self._scaling(signal, plant), bool(self.invert))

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


def _check_type(signal: Signal, datatype: DataType) -> None:
    suits = {"String": (str,), "Bool": (bool, int)}.get(signal.kind, (int, float))
    if datatype.python not in suits:
        raise ValueError(f"a {datatype} cannot carry this signal, which is a {signal.kind}")
    if signal.kind == "String" and datatype.length < LABEL_LENGTH:
        raise ValueError(f"a {datatype} is too short for an order's name of {LABEL_LENGTH} characters")
    name = member(signal.name)
    largest = _LARGEST_CHECK if name == "Check" else 2**31 - 1 if name.endswith(("Id", "Clock")) else 0
    if largest and largest not in datatype.integers:
        raise ValueError(
            f"{name} goes up to {largest:,}, which a {datatype} cannot hold; use a {signal.kind}"
        )
