"""The same signals as other programs pack them: structures, status words, swapped words, small counters."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer, NotEnoughData
from asyncua.server.address_space import AttributeValue
from asyncua.ua.ua_binary import pack_uatype, unpack_uatype

from simulators.blocks import BLOCKS, Member
from simulators.opcua.nodes import OBJECTS, PlantNodes
from simulators.opcua.variables import TYPES, Variable

FOLDER = "Packed"
_CYCLES_TO_TOGGLE = 10


def add_packed(nodes: PlantNodes, index: int) -> None:
    folder = ua.NodeId(FOLDER, index)
    if folder in nodes.iserver.aspace:
        return
    nodes.add(folder, FOLDER, OBJECTS, None)
    members, kind = nodes.plc.layout.members, ua.VariantType
    levels, flags = (
        [m for m in members.values() if m.name.endswith(end)] for end in (".Tonnes", ".Available")
    )
    theirs, ours = [members["Plant.Heartbeat"]], [members["Edge.Heartbeat"]]
    for name, variable in {
        "SwappedTonnes": Variable(
            levels, kind.Float, True, encode=lambda tonnes: [*map(_swap_words, tonnes)]
        ),
        "AvailableWords": Variable(flags, kind.UInt16, True, encode=_words),
        "PlantBeatInt": Variable(theirs, kind.Int16, encode=lambda n: (n[0] + 2**15) % 2**16 - 2**15),
        "PlantBeatBool": Variable(theirs, kind.Boolean, encode=lambda n: n[0] // _CYCLES_TO_TOGGLE % 2 == 1),
        "EdgeBeatInt": Variable(ours, kind.Int16, encode=lambda n: (n[0] + 2**15) % 2**16 - 2**15),
        "EdgeBeatBool": Variable(ours, kind.Boolean, encode=lambda n: n[0] != 0, decode=lambda on: [int(on)]),
    }.items():
        nodes.add(ua.NodeId(f"{FOLDER}.{name}", index), name, folder, variable)
    for block in BLOCKS:
        _add_block(nodes, folder, block, [member for member in members.values() if member.block == block])


def _swap_words(number: float) -> float:
    data = struct.pack(">f", number)
    swapped: float = struct.unpack(">f", data[2:] + data[:2])[0]
    return swapped


def _words(flags: list[bool]) -> list[int]:
    return [
        sum(flag << bit for bit, flag in enumerate(flags[at : at + 16])) for at in range(0, len(flags), 16)
    ]


def _add_block(nodes: PlantNodes, folder: Any, block: str, members: list[Member]) -> None:
    """In OPC UA's encoding a structure is its members in order, with a count before each array."""
    counts = {found[1]: int(found[2]) for member in members for found in _indexes(member.name)}
    leads = [
        b"".join(
            struct.pack("<i", counts[found[1]])
            for found in _indexes(member.name)
            if member is next(m for m in members if m.name.startswith(f"{found[1]}["))
        )
        for member in members
    ]
    encoding = ua.NodeId(f"{FOLDER}.{block}.Binary", folder.NamespaceIndex)

    def encode(values: list[Any]) -> Any:
        parts = zip(leads, members, values, strict=True)
        return ua.ExtensionObject(encoding, b"".join(n + pack_uatype(TYPES[m.kind], v) for n, m, v in parts))

    def decode(value: Any) -> list[Any]:
        """Nothing, if it is not this structure."""
        data, values = Buffer(getattr(value, "Body", None) or b""), []
        try:
            for lead, member in zip(leads, members, strict=True):
                if data.read(len(lead)) != lead:
                    return []
                values.append(unpack_uatype(TYPES[member.kind], data))
        except (NotEnoughData, ValueError):
            return []
        return values if value.TypeId == encoding and not len(data) else []

    variable = Variable(members, ua.VariantType.ExtensionObject, encode=encode, decode=decode)
    data_type = _add_type(nodes, folder.NamespaceIndex, block, members)
    nodes.add(ua.NodeId(f"{FOLDER}.{block}", folder.NamespaceIndex), block, folder, variable, data_type)


def _indexes(name: str) -> Iterator[Any]:
    """For each array on the way to a member, the array's name and the index."""
    return (re.fullmatch(r"(.*)\[(\d+)\]", name[: end.end()]) for end in re.finditer(r"\]", name))


def _add_type(nodes: PlantNodes, index: int, path: str, members: list[Member]) -> Any:
    fields: dict[str, Any] = {}
    for member in (member for member in members if member.name.startswith(f"{path}.")):
        step, dot, _ = member.name.removeprefix(f"{path}.").partition(".")
        if (name := step.partition("[")[0]) not in fields:
            inner = (
                _add_type(nodes, index, f"{path}.{step}", members)
                if dot
                else ua.NodeId(TYPES[member.kind].value)
            )
            fields[name] = ua.StructureField(
                name, DataType=inner, ValueRank=1 if "[" in step else -1, IsOptional=False
            )
    node_id, base = ua.NodeId(f"{FOLDER}.{path}.Type", index), ua.NodeId(ua.ObjectIds.Structure)
    item = ua.AddNodesItem(
        ParentNodeId=base,
        ReferenceTypeId=ua.NodeId(ua.ObjectIds.HasSubtype),
        RequestedNewNodeId=node_id,
        BrowseName=ua.QualifiedName(re.sub(r"\W|\d", "", path), index),
        NodeClass=ua.NodeClass.DataType,
        NodeAttributes=ua.DataTypeAttributes(DisplayName=ua.LocalizedText(path)),
    )
    nodes.iserver.node_mgt_service.add_nodes([item])[0].StatusCode.check()
    encoding = ua.NodeId(f"{FOLDER}.{path}.Binary", index)
    definition = ua.StructureDefinition(encoding, base, ua.StructureType.Structure, list(fields.values()))
    value = AttributeValue(ua.DataValue(ua.Variant(definition, ua.VariantType.ExtensionObject)))
    nodes.iserver.aspace[node_id].attributes[ua.AttributeIds.DataTypeDefinition] = value
    return node_id
