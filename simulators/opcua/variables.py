"""A served variable: which signals it shows, and how a client reads and writes it."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from asyncua import ua

from simulators.blocks import Member, Value
from simulators.gateway import Gateway
from simulators.ports import ServerConditions

TYPES = {
    "Bool": ua.VariantType.Boolean,
    "Int": ua.VariantType.Int16,
    "DInt": ua.VariantType.Int32,
    "UDInt": ua.VariantType.UInt32,
    "Real": ua.VariantType.Float,
    "String": ua.VariantType.String,
}
_STATUS = {"bad": ua.StatusCodes.BadSensorFailure, "uncertain": ua.StatusCodes.UncertainLastUsableValue}


@dataclass(slots=True)
class Variable:
    members: list[Member]
    type: ua.VariantType
    is_array: bool = False
    is_element: bool = False
    encode: Callable[[list[Any]], Any] | None = None
    """From the members' values to the variable's, if they differ."""
    decode: Callable[[Any], list[Any]] | None = None
    decoy: dict[str, Value] | None = None
    """Set for a variable that is not the plant's: its own copy of the values."""

    @property
    def writable(self) -> bool:
        return self.members[0].block != "Plant"


class VariableAccess:
    def __init__(self, gateway: Gateway, conditions: ServerConditions) -> None:
        self._gateway, self._conditions = gateway, conditions

    def read(
        self,
        variable: Variable,
        source: datetime | None,
        server: datetime | None,
        index_range: str | None = None,
    ) -> Any:
        fetch = variable.decoy.__getitem__ if variable.decoy else self._gateway.value
        values: Any = [fetch(member.name) for member in variable.members]
        status = ua.StatusCodes.Good
        if (qualities := self._gateway.plc.qualities) and not variable.decoy:
            status = max(_STATUS.get(qualities.get(m.name, ""), status) for m in variable.members)
        value = variable.encode(values) if variable.encode else values if variable.is_array else values[0]
        if index_range and self._conditions.index_ranges != "ignored":
            if self._conditions.index_ranges == "refused" or not variable.is_array:
                return ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadNotSupported))
            if not (value := value[_elements(index_range)]):
                return ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadIndexRangeNoData))
        return ua.DataValue(ua.Variant(value, variable.type), ua.StatusCode(status), source, server)

    def write(self, variable: Variable, item: Any) -> str:
        """Gives the name of the status code."""
        written, members, conditions = item.Value, variable.members, self._conditions
        if not variable.writable:
            conditions.mistakes["write to Plant"] += 1
            return "BadNotWritable"
        if written.SourceTimestamp or written.ServerTimestamp:
            conditions.mistakes["timestamped write"] += 1
            return "BadWriteNotSupported"
        with_status = written.StatusCode is not None and written.StatusCode.value != ua.StatusCodes.Good
        ranged = item.IndexRange and conditions.index_ranges != "ignored"
        if with_status or conditions.writes_refused or (ranged and conditions.index_ranges == "refused"):
            return "BadWriteNotSupported"
        members = members[_elements(item.IndexRange)] if ranged else members
        found = written.Value.Value
        values = found if isinstance(found, list) else [found]
        typed = written.Value.VariantType == variable.type and isinstance(found, list) == variable.is_array
        values = variable.decode(found) if typed and variable.decode else values
        if not typed or len(values) != len(members):
            conditions.mistakes["wrong type"] += 1
            return "BadTypeMismatch"
        try:
            stored = {m.name: m.stored(v or m.zero) for m, v in zip(members, values, strict=True)}
        except ValueError:
            return "BadOutOfRange"
        if variable.decoy:
            conditions.mistakes["write to decoy"] += 1
            variable.decoy.update(stored)
            return "Good"
        for name, value in stored.items():
            if conditions.immediate_writes:
                self._gateway.plc.write(name, value)
            else:
                self._gateway.write(name, value, time.monotonic())
        return "Good"


def _elements(index_range: str) -> slice:
    """`3` or `3:5`. Anything else selects nothing."""
    first, _, last = index_range[:20].partition(":")
    return (
        slice(int(first), int(last or first) + 1)
        if first.isdecimal() and (last or first).isdecimal()
        else slice(0)
    )
