"""A server's variables as the entries of a tag map, for `browse`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from asyncua import ua

from edge.plc.link import LinkFault
from edge.plc.opcua.address_space import OBJECTS, AddressSpace, Location
from edge.plc.opcua.services import Services, is_usable
from edge.plc.opcua.structures import DataTypes, Leaf, Structure, Undecodable, leaves, unpack
from edge.plc.tagmap.datatypes import BY_OPCUA_NAME
from edge.plc.tagmap.nodes import PATH_PREFIX, BrowsePath, Part, part_text

MAX_ELEMENTS = 50
_HAS_PROPERTY = ua.NodeId(ua.ObjectIds.HasProperty)


@dataclass(frozen=True, slots=True)
class Listing:
    lines: list[str]
    complete: bool


async def list_variables(services: Services, start: BrowsePath | None, most: int, by_id: bool) -> Listing:
    """Raises LinkFault if `start` leads nowhere."""
    namespaces = await services.server_value(ua.ObjectIds.Server_NamespaceArray) or []
    space, types = AddressSpace(services, namespaces), DataTypes(services)
    top = (await space.follow([start]))[start] if start else Location(OBJECTS)
    if isinstance(top, str):
        raise LinkFault(top[0].upper() + top[1:].removesuffix("?"), "Leave the path out to list everything.")
    found = [pair async for pair in space.walk(top, most + 1)]
    variables = [
        at
        for at, to in found[:most]
        if to.NodeClass == ua.NodeClass.Variable and to.ReferenceTypeId != _HAS_PROPERTY
    ]
    if await services.attribute([top.node], ua.AttributeIds.NodeClass) == [ua.NodeClass.Variable]:
        variables.append(top)
    variables.sort(key=_natural_order)
    parents = {at.hops[-1].parent for at in variables}
    nodes = [at.node for at in variables]
    values = await services.read([ua.ReadValueId(node, ua.AttributeIds.Value) for node in nodes])
    kinds = await services.attribute(nodes, ua.AttributeIds.DataType)
    levels = await services.attribute(nodes, ua.AttributeIds.UserAccessLevel)

    lines: list[str] = []
    for at, value, kind, level in zip(variables, values, kinds, levels, strict=True):
        node = _node_id(at.node, namespaces)
        address = node if by_id and node else f"{PATH_PREFIX}/{at.path}"
        notes = ["writable"] if (level or 0) & ua.AccessLevel.CurrentWrite.mask else []
        notes += [value.StatusCode.name] if value.StatusCode and value.StatusCode.value else []
        notes += [at.path if by_id else node.partition(";")[2]] if node else []
        try:
            parts = await _parts(value, kind, types)
        except Undecodable as error:
            parts, notes = [], [str(error), *notes]
        # An array or a structure whose parts are variables too is listed by those.
        if at.node not in parents or [part for part, _ in parts] == [()]:
            lines += _lines(address, parts, notes)
    return Listing(lines, len(found) <= most)


async def _parts(value: ua.DataValue, kind: ua.NodeId | None, types: DataTypes) -> list[tuple[Part, Leaf]]:
    variant = value.Value or ua.Variant()
    if variant.VariantType not in (ua.VariantType.ExtensionObject, ua.VariantType.Null) and is_usable(value):
        return list(leaves(unpack(variant, None)))
    loaded = await types.load(kind) if kind else ua.VariantType.Null
    if isinstance(loaded, Structure):
        return list(leaves(unpack(variant, loaded))) if variant.Value is not None else []
    return [((), Leaf(loaded, None))]


def _lines(address: str, parts: list[tuple[Part, Leaf]], notes: list[str]) -> Iterator[str]:
    quoted = _quoted(re.sub("[{}]", r"\g<0>\g<0>", address))
    if not parts:
        yield f"# {quoted}: {', '.join(['no value', *notes])}"
    listed = [
        (p, leaf) for p, leaf in parts if all(isinstance(step, str) or step < MAX_ELEMENTS for step in p)
    ]
    for part, leaf in listed:
        fields = [f"address = {quoted}"]
        first_name = next((at for at, step in enumerate(part) if isinstance(step, str)), len(part))
        if element := ", ".join(map(str, part[:first_name])):
            fields.append(f"element = {element if first_name == 1 else _quoted(element)}")
        if member := part_text(part[first_name:])[1:]:
            fields.append(f"member = {_quoted(member)}")
        if known := BY_OPCUA_NAME.get(leaf.type.name):
            comment = ", ".join([_shown(leaf.value), *notes])
            yield f'{{ {", ".join(fields)}, type = "{known.name}" }}  # {comment}'
        else:
            yield f"# {', '.join(fields)}: no signal takes a {leaf.type.name}"
    if len(listed) < len(parts):
        yield f"# {quoted}: {len(parts) - len(listed)} more values, past element {MAX_ELEMENTS - 1}"


def _node_id(node: ua.NodeId, namespaces: list[str]) -> str:
    """Empty for an id that a tag map cannot hold."""
    kind = {int: "i", str: "s", UUID: "g"}.get(type(node.Identifier))
    known = kind and node.NamespaceIndex < len(namespaces)
    return f"nsu={namespaces[node.NamespaceIndex]};{kind}={node.Identifier}" if known else ""


def _quoted(text: str) -> str:
    literal = '"' in text and "'" not in text and text.isprintable()
    return f"'{text}'" if literal else json.dumps(text, ensure_ascii=not text.isprintable())


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value[:60], ensure_ascii=False)
    return "no value" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value).lower()


def _natural_order(at: Location) -> list[str]:
    return [re.sub("[0-9]+", lambda number: number[0].zfill(10), name) for name in at.names]
