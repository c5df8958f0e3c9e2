"""The variables that a tag map's addresses lead to in one session, and each tag's share of their values."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from asyncua import ua

from edge.control.inputs.signals import Value
from edge.files.problems import nearest
from edge.plant.text import Text, sentences
from edge.plc.opcua import faults
from edge.plc.opcua.address_space import AddressSpace, Location
from edge.plc.opcua.services import Services, is_usable
from edge.plc.opcua.structures import DataTypes, Leaf, Structure, Tree, Undecodable, unpack
from edge.plc.tagmap.datatypes import BY_OPCUA_NAME
from edge.plc.tagmap.nodes import BrowsePath, NodeAddress, part_text
from edge.plc.tagmap.tags import BadValue, Tag

Address = NodeAddress | BrowsePath
_SEE_BROWSE = Text("Correct the address in the tag map; `furnace-edge browse` lists the server's variables.")


@dataclass(eq=False, slots=True)
class Variable:
    address: Address
    location: Location
    handle: ua.NodeId
    """The id to read and write it by."""
    tags: list[Tag] = field(default_factory=list)
    structure: Structure | None = None
    sizes: dict[str, list[int]] = field(default_factory=dict)
    """By signal, the lengths of the arrays on its way, as the session found them at its start."""

    def tree(self, found: ua.DataValue) -> Tree | BadValue:
        if not is_usable(found):
            return faults.bad_value(found.StatusCode, None)
        try:
            return unpack(found.Value or ua.Variant(), self.structure)
        except Undecodable as error:
            return _undecodable(error)


@dataclass(slots=True)
class Survey:
    variables: dict[str, Variable]
    """By signal."""
    unbound: dict[str, BadValue]
    """The signals that have no variable. They are never read."""
    missing: list[Address]
    definitions: dict[ua.NodeId, Any]


async def resolve(
    space: AddressSpace, namespaces: Sequence[str], addresses: Collection[Address], *, search: bool = True
) -> dict[Address, Location | BadValue]:
    ids = {
        address: ua.NodeId(address.identifier, namespaces.index(address.namespace))
        for address in addresses
        if isinstance(address, NodeAddress)
    }
    located = await space.locate(list(ids.values()), search=search)
    unknown = faults.bad_value(ua.StatusCode(ua.StatusCodes.BadNodeIdUnknown), None)
    found: dict[Address, Location | BadValue] = {a: located.get(node, unknown) for a, node in ids.items()}
    for path, end in (await space.follow(a for a in addresses if isinstance(a, BrowsePath))).items():
        found[path] = BadValue(end, _SEE_BROWSE, mismatch=True) if isinstance(end, str) else end
    return found


async def survey(services: Services, namespaces: Sequence[str], tags: Sequence[Tag]) -> Survey:
    addresses = dict.fromkeys(cast(Address, tag.address) for tag in tags)
    places = await resolve(AddressSpace(services, namespaces), namespaces, addresses)
    types = DataTypes(services)
    found = Survey(
        {}, {}, [a for a, place in places.items() if isinstance(place, BadValue)], types.definitions
    )
    by_node: dict[ua.NodeId, Variable] = {}
    taken: dict[object, Tag] = {}
    for tag in tags:
        place = places[address := cast(Address, tag.address)]
        if isinstance(place, BadValue):
            found.unbound[tag.name] = place
        elif (other := taken.setdefault((place.node, tag.part, tag.bit), tag)).address != address:
            remedy = Text("Give each signal an address of its own.")
            found.unbound[tag.name] = BadValue(
                Text("is the variable of {other}", other=other.name), remedy, mismatch=True
            )
        else:
            found.variables[tag.name] = by_node.setdefault(place.node, Variable(address, place, place.node))
            by_node[place.node].tags.append(tag)
    for variable, handle in zip(by_node.values(), await services.register(list(by_node)), strict=True):
        variable.handle = handle

    structured = [v for v in by_node.values() if any(isinstance(s, str) for t in v.tags for s in t.part)]
    kinds = await services.attribute([v.location.node for v in structured], ua.AttributeIds.DataType)
    for variable, kind in zip(structured, kinds, strict=True):
        try:
            loaded = await types.load(kind) if kind else None
            variable.structure = loaded if isinstance(loaded, Structure) else None
        except Undecodable as error:
            found.unbound |= {tag.name: _undecodable(error) for tag in variable.tags}
    found.variables = {name: v for name, v in found.variables.items() if name not in found.unbound}

    whole = [variable for variable in by_node.values() if any(tag.part for tag in variable.tags)]
    values = await services.read([ua.ReadValueId(v.handle, ua.AttributeIds.Value) for v in whole])
    for variable, value in zip(whole, values, strict=True):
        if not isinstance(tree := variable.tree(value), BadValue):
            variable.sizes = {tag.name: select(tag, tree)[1] for tag in variable.tags}
    return found


def select(tag: Tag, tree: Tree) -> tuple[Tree | BadValue, list[int]]:
    """The tag's part of a value, and the lengths of the arrays on the way there."""
    sizes = []
    for depth, step in enumerate(tag.part):
        holder = Text("its {part_text}", part_text=part_text(tag.part[:depth])) if depth else Text("it")
        if isinstance(step, int) and isinstance(tree, list):
            sizes.append(len(tree))
            if step < len(tree):
                tree = tree[step]
                continue
            cause = Text(
                "{holder} has only {count} elements, which count from 0", holder=holder, count=len(tree)
            )
        elif isinstance(step, str) and isinstance(tree, dict):
            if step in tree:
                tree = tree[step]
                continue
            cause = Text(
                '{holder} has no member "{step}"; {nearest}',
                holder=holder,
                step=step,
                nearest=nearest(step, tree),
            )
        elif isinstance(tree, Leaf) and tree.value is None:
            return tree, sizes
        else:
            cause = (
                Text("{holder} is not an array", holder=holder)
                if isinstance(step, int)
                else Text("{holder} is not a structure", holder=holder)
            )
        return BadValue(cause, _SEE_BROWSE, mismatch=True), sizes
    return tree, sizes


def raw_value(tag: Tag, status: Any, served: Any, value: Any) -> Value | BadValue:
    """`served` is the value's variant type."""
    typed = served.name == tag.datatype.opcua and isinstance(value, bool | int | float | str)
    if status is not None and status.value >> 30:
        return faults.bad_value(status, value if typed else None)
    if typed:
        return cast(Value, value)
    if value is None:
        if tag.datatype.python is str and served.name in ("String", "Null"):
            return ""
        return BadValue(Text("has no value"), Text("Give the variable a start value in the PLC."))
    if isinstance(value, list | bytes):
        example = '{ address = "...", element = "{i - 1}" }'
        remedy = Text("Choose one of its elements, counted from 0: {example}.", example=example)
        return BadValue(Text("wrong type: it is an array"), remedy, mismatch=True)
    if served == ua.VariantType.ExtensionObject:
        example = '{ address = "...", member = "Tonnes" }'
        remedy = Text("Choose one of its members: {example}.", example=example)
        return BadValue(Text("wrong type: it is a structure"), remedy, mismatch=True)
    known = BY_OPCUA_NAME.get(served.name)
    remedy = (
        Text('Set type = "{known}" in the tag map.', known=known.name)
        if known
        else Text("Use a variable of a plain type.")
    )
    if known and known.python is int and tag.datatype.python is bool:
        remedy = sentences(remedy, Text("For one bit of it, set bit as well."))
    actual = Text("{known} ({served})", known=known.name, served=served.name) if known else served.name
    return BadValue(
        Text(
            "wrong type: the server has {actual}, the tag map {datatype}",
            actual=actual,
            datatype=tag.datatype,
        ),
        remedy,
        mismatch=True,
    )


def raw_part(tag: Tag, status: Any, part: Tree | BadValue) -> Value | BadValue:
    if isinstance(part, BadValue):
        return part
    return raw_value(
        tag, status, *(part if isinstance(part, Leaf) else (ua.VariantType.ExtensionObject, part))
    )


def _undecodable(error: Undecodable) -> BadValue:
    remedy = Text("Let the server show its members as variables of their own, and bind those.")
    return BadValue(Text("the structure cannot be read: {error}", error=error), remedy, mismatch=True)
