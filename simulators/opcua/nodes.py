"""The plant's nodes. Values are taken from the PLC at each request, so that a request sees one scan."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from asyncua import ua

from simulators.blocks import Member, Value
from simulators.plc import VirtualPlc
from simulators.ports import ServerConditions

NAMESPACE = "urn:furnace-edge:plant"

_TYPES = {
    "Bool": ua.VariantType.Boolean,
    "Int": ua.VariantType.Int16,
    "DInt": ua.VariantType.Int32,
    "UDInt": ua.VariantType.UInt32,
    "Real": ua.VariantType.Float,
    "String": ua.VariantType.String,
}
_STATUS = {"bad": ua.StatusCodes.BadSensorFailure, "uncertain": ua.StatusCodes.UncertainLastUsableValue}


def identifier(signal: str) -> str:
    """`Plant.Silo[1].Tonnes` as `"Plant"."Silo"[1]."Tonnes"`."""
    return re.sub(r"[A-Za-z]+", r'"\g<0>"', signal)


@dataclass(slots=True)
class _Variable:
    members: list[Member]
    is_array: bool
    decoy: dict[str, Value] | None = None
    """Set after the namespace has moved: a copy of the values, no longer connected to the plant."""


class PlantNodes:
    def __init__(self, iserver: Any, plc: VirtualPlc, conditions: ServerConditions) -> None:
        self._iserver, self._plc, self._conditions = iserver, plc, conditions
        self.variables: dict[Any, _Variable] = {}
        """By node id."""
        self.live: dict[Any, Any] = {}
        """The Value attribute of every node that is computed when it is read."""

    def now(self) -> datetime:
        return datetime.now(UTC) + timedelta(seconds=self._conditions.skew_s)

    def add_namespace(self, index: int) -> None:
        """Serve the plant at this index. The nodes at earlier indexes stay, as decoys."""
        frozen = self._plc.read()
        for former in self.variables.values():
            former.decoy = former.decoy or frozen
        known = {"": ua.NodeId(ua.ObjectIds.ObjectsFolder)}
        for name, member in self._plc.layout.members.items():
            parent = ""
            for step in re.finditer(r"(\w+)\]?", name):
                path = name[: step.end()]
                if path not in known:
                    known[path] = ua.NodeId(identifier(path), index)
                    is_array = re.fullmatch(r"\[\d+\]", name[step.end() :]) is not None
                    variable = _Variable([], is_array) if is_array or path == name else None
                    self._add(known[path], step[1], known[parent], member, variable)
                if known[path] in self.variables:
                    self.variables[known[path]].members.append(member)
                parent = path

    def compute(self, node_id: Any, read: Callable[[], Any]) -> None:
        self._iserver.aspace.set_attribute_value_callback(node_id, ua.AttributeIds.Value, lambda *_: read())
        self.live[node_id] = self._iserver.aspace[node_id].attributes[ua.AttributeIds.Value]

    def read(self, variable: _Variable, source: datetime | None, server: datetime | None) -> Any:
        fetch = variable.decoy.__getitem__ if variable.decoy else self._plc.value
        values = [fetch(member.name) for member in variable.members]
        status = ua.StatusCodes.Good
        if self._plc.qualities and not variable.decoy:
            status = max(_STATUS.get(self._plc.qualities.get(m.name, ""), status) for m in variable.members)
        value = ua.Variant(values if variable.is_array else values[0], _TYPES[variable.members[0].kind])
        return ua.DataValue(value, ua.StatusCode(status), source, server)

    def write(self, variable: _Variable, item: Any) -> str:
        """Gives the name of the status code."""
        written, members, mistakes = item.Value, variable.members, self._conditions.mistakes
        if members[0].block == "Plant":
            mistakes["write to Plant"] += 1
            return "BadNotWritable"
        if written.SourceTimestamp or written.ServerTimestamp:
            mistakes["timestamped write"] += 1
            return "BadWriteNotSupported"
        with_status = written.StatusCode is not None and written.StatusCode.value != ua.StatusCodes.Good
        if with_status or item.IndexRange or self._conditions.writes_refused:
            return "BadWriteNotSupported"
        found = written.Value.Value
        values = found if isinstance(found, list) else [found]
        shaped = isinstance(found, list) == variable.is_array and len(values) == len(members)
        if written.Value.VariantType != _TYPES[members[0].kind] or not shaped:
            mistakes["wrong type"] += 1
            return "BadTypeMismatch"
        try:
            stored = {m.name: m.stored(v or m.zero) for m, v in zip(members, values, strict=True)}
        except ValueError:
            return "BadOutOfRange"
        if variable.decoy:
            mistakes["write to decoy"] += 1
            variable.decoy.update(stored)
        else:
            for name, value in stored.items():
                self._plc.write(name, value)
        return "Good"

    def _add(self, node_id: Any, name: str, parent: Any, member: Member, variable: _Variable | None) -> None:
        item = ua.AddNodesItem(
            ParentNodeId=parent,
            ReferenceTypeId=ua.NodeId(
                ua.ObjectIds.HasComponent if parent.NamespaceIndex else ua.ObjectIds.Organizes
            ),
            RequestedNewNodeId=node_id,
            BrowseName=ua.QualifiedName(name, node_id.NamespaceIndex),
            NodeClass=ua.NodeClass.Object,
            NodeAttributes=ua.ObjectAttributes(DisplayName=ua.LocalizedText(name)),
            TypeDefinition=ua.NodeId(ua.ObjectIds.BaseObjectType),
        )
        if variable is not None:
            access = ua.AccessLevel.CurrentRead.mask
            if member.block != "Plant":
                access |= ua.AccessLevel.CurrentWrite.mask
            item.NodeClass = ua.NodeClass.Variable
            item.TypeDefinition = ua.NodeId(ua.ObjectIds.BaseDataVariableType)
            item.NodeAttributes = ua.VariableAttributes(
                DisplayName=ua.LocalizedText(name),
                DataType=ua.NodeId(_TYPES[member.kind].value),
                ValueRank=ua.ValueRank.OneDimension if variable.is_array else ua.ValueRank.Scalar,
                ArrayDimensions=[0] if variable.is_array else None,
                AccessLevel=access,
                UserAccessLevel=access,
            )
        self._iserver.node_mgt_service.add_nodes([item])[0].StatusCode.check()
        if variable is not None:
            self.variables[node_id] = variable
            self.compute(node_id, lambda: self.read(variable, self.now(), self.now()))
