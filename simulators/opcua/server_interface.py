"""The plant as an S7-1200 serves it: a server interface whose node ids are numbers, given out in order."""

from __future__ import annotations

from asyncua import ua

from simulators.opcua.nodes import OBJECTS, PlantNodes
from simulators.opcua.variables import Variable

NAME = "furnace-edge"
NAMESPACE = f"http://{NAME}"


class ServerInterface:
    def __init__(self, nodes: PlantNodes, index: int) -> None:
        self._nodes, self._index = nodes, index
        self._order = [node.path for node in nodes.tree()]
        """What has the ids from 2 on."""
        self._setpoints = 0
        self._top = ua.NodeId(1, index)
        folder = ua.NodeId("ServerInterfaces", index)
        nodes.add(folder, "ServerInterfaces", OBJECTS, None)
        nodes.add(self._top, NAME, folder, None)
        self._build()

    def insert_setpoints(self, count: int, before: str) -> None:
        """Add variables of the plant's own, which moves every later id."""
        at = self._order.index(before)
        self._order[at:at] = [f"Setpoint{self._setpoints + n + 1}" for n in range(count)]
        self._setpoints += count
        self._build()

    def swap(self, one: str, other: str) -> None:
        first, second = self._order.index(one), self._order.index(other)
        self._order[first], self._order[second] = other, one
        self._build()

    def _build(self) -> None:
        nodes = self._nodes
        nodes.remove_under(self._top)
        ids = {path: ua.NodeId(number, self._index) for number, path in enumerate(self._order, 2)}
        for path, parent, name, variable in nodes.tree():
            shown = f"[{int(name) - 1}]" if name.isdigit() else name
            nodes.add(ids[path], shown, ids.get(parent, self._top), variable)
        model = nodes.plc.layout.members["Edge.Heartbeat"]
        for name in (f"Setpoint{n + 1}" for n in range(self._setpoints)):
            foreign = Variable([model], ua.VariantType.Int32, decoy={model.name: 0})
            nodes.add(ids[name], name, self._top, foreign)
