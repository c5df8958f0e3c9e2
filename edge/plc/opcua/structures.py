"""Arrays and structures as trees of lists and dicts, decoded by the server's own type definitions.

The library's decoder registers its classes for the whole process, so they would outlive a download.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from asyncua import ua
from asyncua.common.utils import Buffer, NotEnoughData
from asyncua.ua.ua_binary import Primitives, pack_uatype, unpack_uatype

from edge.plant.text import Text
from edge.plc.opcua.services import Services
from edge.plc.tagmap.nodes import Part

_MAX_NESTING = 16
_ENCODED_AS = {29: ua.VariantType.Int32} | dict.fromkeys((26, 27, 28), ua.VariantType.Variant)
"""Enumeration, and the abstract Number, Integer and UInteger."""
_LAST_BUILT_IN = 25


class Leaf(NamedTuple):
    type: ua.VariantType
    value: Any


Tree: TypeAlias = "Leaf | list[Tree] | dict[str, Tree]"


class Undecodable(ValueError):
    """A structure that cannot be taken apart. The text says why."""


@dataclass(frozen=True, slots=True)
class _Member:
    name: str
    type: ua.VariantType | Structure
    is_array: bool
    mask: int
    """An optional member's bit in the mask that leads the structure."""


@dataclass(frozen=True, slots=True)
class Structure:
    members: tuple[_Member, ...]
    masked: bool

    def decode(self, data: Buffer) -> dict[str, Tree]:
        present = Primitives.UInt32.unpack(data) if self.masked else 0
        found: dict[str, Tree] = {}
        for member in (member for member in self.members if present & member.mask == member.mask):
            if not member.is_array:
                found[member.name] = _decode(member.type, data)
            elif (length := Primitives.Int32.unpack(data)) > len(data):
                raise NotEnoughData
            else:
                found[member.name] = [_decode(member.type, data) for _ in range(length)]
        return found

    def encode(self, tree: Any) -> bytes:
        present = [member for member in self.members if member.name in tree]
        data: bytes = Primitives.UInt32.pack(sum(member.mask for member in present)) if self.masked else b""
        for member in present:
            items = tree[member.name] if member.is_array else [tree[member.name]]
            data += Primitives.Int32.pack(len(items)) if member.is_array else b""
            for item in items:
                data += member.type.encode(item) if isinstance(member.type, Structure) else pack_uatype(*item)
        return data


def _decode(kind: ua.VariantType | Structure, data: Buffer) -> Tree:
    return kind.decode(data) if isinstance(kind, Structure) else Leaf(kind, unpack_uatype(kind, data))


class DataTypes:
    """The data types of one session."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._known: dict[ua.NodeId, ua.VariantType | Structure] = {}
        self.definitions: dict[ua.NodeId, Any] = {}
        """What the server said of each structure."""

    async def load(self, node: ua.NodeId, depth: int = 0) -> ua.VariantType | Structure:
        """Raises Undecodable."""
        if node.NamespaceIndex == 0 and node.Identifier in range(1, _LAST_BUILT_IN + 1):
            return ua.VariantType(node.Identifier)
        if node.NamespaceIndex == 0 and node.Identifier in _ENCODED_AS:
            return _ENCODED_AS[node.Identifier]
        if depth > _MAX_NESTING:
            raise Undecodable(Text("its type is nested too deeply"))
        if node not in self._known:
            self._known[node] = await self._ask(node, depth + 1)
        return self._known[node]

    async def _ask(self, node: ua.NodeId, depth: int) -> ua.VariantType | Structure:
        (definition,) = await self._services.attribute([node], ua.AttributeIds.DataTypeDefinition)
        if not isinstance(definition, ua.StructureDefinition):
            subtype = ua.NodeId(ua.ObjectIds.HasSubtype)
            (above,) = await self._services.browse([node], inverse=True, kind=subtype)
            base = await self.load(above[0].NodeId, depth) if above else None
            if base in (None, ua.VariantType.ExtensionObject) or isinstance(base, Structure):
                raise Undecodable(
                    Text("the server gives no DataTypeDefinition for it, as servers before 1.04 do not")
                )
            return base
        masked = definition.StructureType == ua.StructureType.StructureWithOptionalFields
        fields = definition.Fields or []
        if not (masked or definition.StructureType == ua.StructureType.Structure) or any(
            field.ValueRank > 1 for field in fields
        ):
            raise Undecodable(Text("its type holds a union, a subtype or an array of several dimensions"))
        members, optional = [], 0
        for field in fields:
            mask = 1 << optional if masked and field.IsOptional else 0
            optional += bool(mask)
            members.append(
                _Member(field.Name, await self.load(field.DataType, depth), field.ValueRank >= 0, mask)
            )
        self.definitions[node] = definition
        return Structure(tuple(members), masked)


def unpack(variant: ua.Variant, structure: Structure | None) -> Tree:
    """Raises Undecodable."""

    def tree(value: Any) -> Tree:
        if isinstance(value, list):
            return [tree(item) for item in value]
        if isinstance(value, bytes):  # Servers may send an array of bytes as one ByteString.
            return [Leaf(ua.VariantType.Byte, byte) for byte in value]
        if structure is None or not isinstance(value, ua.ExtensionObject):
            return Leaf(variant.VariantType, value)
        data = Buffer(value.Body or b"")
        try:
            found = structure.decode(data)
        except (NotEnoughData, ValueError, ua.UaError):
            found = None
        if found is None or len(data):
            raise Undecodable(Text("its bytes do not match the server's definition of its type"))
        return found

    return tree(variant.Value)


def repack(tree: Tree, like: ua.Variant, structure: Structure | None) -> ua.Variant:
    """The reverse of `unpack(like, structure)`, for a tree whose leaves have changed."""

    def value(tree: Any, was: Any) -> Any:
        if isinstance(was, bytes):
            return bytes(leaf.value for leaf in tree)
        if isinstance(tree, list):
            return [value(item, old) for item, old in zip(tree, was, strict=True)]
        if structure is not None and isinstance(tree, dict):
            return ua.ExtensionObject(TypeId=was.TypeId, Body=structure.encode(tree))
        return tree.value

    return ua.Variant(value(tree, like.Value), like.VariantType, like.Dimensions, is_array=like.is_array)


def leaves(tree: Tree, above: Part = ()) -> Iterator[tuple[Part, Leaf]]:
    if isinstance(tree, Leaf):
        yield above, tree
        return
    steps: Any = tree.items() if isinstance(tree, dict) else enumerate(tree)
    for step, inner in steps:
        yield from leaves(inner, (*above, step))
