"""The plant's nodes. Values are taken from the PLC at each request, so that a request sees one scan."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from asyncua import ua

from simulators.gateway import Gateway
from simulators.opcua.variables import TYPES, Variable, VariableAccess
from simulators.ports import ServerConditions

NAMESPACE = "urn:furnace-edge:plant"
OBJECTS = ua.NodeId(ua.ObjectIds.ObjectsFolder)


def identifier(signal: str) -> str:
    """`Plant.Silo[1].Tonnes` as `"Plant"."Silo"[1]."Tonnes"`."""
    return re.sub(r"[A-Za-z]+", r'"\g<0>"', signal)


class BlockNode(NamedTuple):
    path: str
    """Such as `Plant.Silo[1]`."""
    parent: str
    name: str
    variable: Variable | None


class PlantNodes:
    def __init__(self, iserver: Any, gateway: Gateway, conditions: ServerConditions) -> None:
        self.iserver, self.plc, self._conditions = iserver, gateway.plc, conditions
        self.access = VariableAccess(gateway, conditions)
        self.variables: dict[Any, Variable] = {}
        """By node id."""
        self.live: dict[Any, Any] = {}
        """The Value attribute of every node that is computed when it is read."""

    def now(self) -> datetime:
        return datetime.now(UTC) + timedelta(seconds=self._conditions.skew_s)

    def is_hidden(self, node_id: Any) -> bool:
        found = self.variables.get(node_id) if self._conditions.whole_arrays else None
        return found is not None and found.is_element

    def add_namespace(self, index: int) -> None:
        """Serve the plant at this index. The nodes at earlier indexes stay, as decoys."""
        frozen = self.plc.read()
        for node_id, former in self.variables.items():
            if str(node_id.Identifier).startswith('"'):
                former.decoy = former.decoy or frozen
        for path, parent, name, variable in self.tree():
            above = ua.NodeId(identifier(parent), index) if parent else OBJECTS
            self.add(ua.NodeId(identifier(path), index), name, above, variable)

    def tree(self) -> Iterator[BlockNode]:
        """The blocks' structs, arrays and members, each after its parent."""
        known: dict[str, BlockNode] = {}
        for name, member in self.plc.layout.members.items():
            parent = ""
            for step in re.finditer(r"(\w+)\]?", name):
                path = name[: step.end()]
                if path not in known:
                    is_array = re.fullmatch(r"\[\d+\]", name[step.end() :]) is not None
                    variable = Variable([], TYPES[member.kind], is_array, path.endswith("]"))
                    known[path] = BlockNode(
                        path, parent, step[1], variable if is_array or path == name else None
                    )
                if holder := known[path].variable:
                    holder.members.append(member)
                parent = path
        return iter(known.values())

    def compute(self, node_id: Any, read: Callable[[], Any]) -> None:
        self.iserver.aspace.set_attribute_value_callback(node_id, ua.AttributeIds.Value, lambda *_: read())
        self.live[node_id] = self.iserver.aspace[node_id].attributes[ua.AttributeIds.Value]

    def add(
        self, node_id: Any, name: str, parent: Any, variable: Variable | None, data_type: Any = None
    ) -> None:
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
            access = ua.AccessLevel.CurrentRead.mask | ua.AccessLevel.CurrentWrite.mask * variable.writable
            item.NodeClass = ua.NodeClass.Variable
            item.TypeDefinition = ua.NodeId(ua.ObjectIds.BaseDataVariableType)
            item.NodeAttributes = ua.VariableAttributes(
                DisplayName=ua.LocalizedText(name),
                DataType=data_type or ua.NodeId(variable.type.value),
                ValueRank=ua.ValueRank.OneDimension if variable.is_array else ua.ValueRank.Scalar,
                ArrayDimensions=[0] if variable.is_array else None,
                AccessLevel=access,
                UserAccessLevel=access,
            )
        self.iserver.node_mgt_service.add_nodes([item])[0].StatusCode.check()
        if variable is not None:
            self.variables[node_id] = variable
            self.compute(node_id, lambda: self.access.read(variable, self.now(), self.now()))

    def remove_under(self, parent: Any) -> None:
        space = self.iserver.aspace
        component = ua.NodeId(ua.ObjectIds.HasComponent)
        for child in [r for r in space[parent].references if r.IsForward and r.ReferenceTypeId == component]:
            self.remove_under(child.NodeId)
            space[parent].references.remove(child)
            self.variables.pop(child.NodeId, None)
            self.live.pop(child.NodeId, None)
            del space[child.NodeId]
