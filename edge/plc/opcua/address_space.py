"""Finding nodes by their browse paths, and the browse paths of nodes."""

from __future__ import annotations

import re
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from asyncua import ua

from edge.files.problems import nearest, with_hint
from edge.plant.text import Text
from edge.plc.opcua.services import Services
from edge.plc.tagmap.nodes import BrowsePath, path_text

OBJECTS = ua.NodeId(ua.ObjectIds.ObjectsFolder)
NO_SUCH_NODE = ("BadNodeIdUnknown", "BadNodeIdInvalid")
_MAX_DEPTH = 40
_MAX_SEARCHED = 20_000
_ELEMENT = re.compile(r"(?:.*\[)?([0-9]+)\]?")
"""Servers name an array's elements `3`, `[3]` or `Silo[3]`."""


class Hop(NamedTuple):
    parent: ua.NodeId
    namespace: int
    name: str
    node: ua.NodeId


@dataclass(frozen=True, slots=True)
class Location:
    node: ua.NodeId
    hops: tuple[Hop, ...] = ()
    top: str | None = None
    """The name at the start of the hops, if they do not start at the Objects folder."""

    @property
    def names(self) -> tuple[str, ...]:
        return (*(() if self.top is None else (self.top,)), *(hop.name for hop in self.hops))

    @property
    def path(self) -> str:
        return path_text(self.names)

    def child(self, name: Any, node: Any) -> Location:
        node = ua.NodeId(node.Identifier, node.NamespaceIndex)
        return Location(
            node, (*self.hops, Hop(self.node, name.NamespaceIndex, name.Name or "", node)), self.top
        )


class AddressSpace:
    """It keeps what it has browsed, so make a new one to see a change."""

    def __init__(self, services: Services, namespaces: Sequence[str]) -> None:
        self._services, self._namespaces = services, namespaces
        self._children: dict[ua.NodeId, list[Any]] = {}

    async def follow(self, paths: Iterable[BrowsePath]) -> dict[BrowsePath, Location | str]:
        """Where each path leads, or why it leads nowhere."""
        found: dict[BrowsePath, Location | str] = dict.fromkeys(paths, Location(OBJECTS))
        for depth in range(max((len(path.steps) for path in found), default=0)):
            going = {p: at for p, at in found.items() if isinstance(at, Location) and depth < len(p.steps)}
            await self._browse(at.node for at in going.values())
            found |= {path: self._step(at, path.steps[depth], path.namespace) for path, at in going.items()}
        return found

    def _step(self, at: Location, step: str | int, namespace: str | None) -> Location | str:
        children, where = self._children[at.node], at.path or Text("the Objects folder")
        if isinstance(step, int):
            numbered = {int(m[1]): c for c in children if (m := _ELEMENT.fullmatch(c.BrowseName.Name or ""))}
            first = min(numbered, default=0)
            if first > 1 or sorted(numbered) != list(range(first, first + len(numbered))):
                return Text(
                    "the elements of {where} do not count up from 0 or 1; name them in place of #",
                    where=where,
                )
            if step > len(numbered):
                return Text(
                    "{where} has {count} elements as nodes, not {step}",
                    where=where,
                    count=len(numbered),
                    step=step,
                )
            return at.child(numbered[first + step - 1].BrowseName, numbered[first + step - 1].NodeId)
        named = list({c.NodeId: c for c in children if c.BrowseName.Name == step}.values())
        if named[1:] and namespace in self._namespaces:
            named = [
                c for c in named if c.NodeId.NamespaceIndex == self._namespaces.index(namespace)
            ] or named
        if named[1:]:
            return Text('{where} has {count} nodes named "{step}"', where=where, count=len(named), step=step)
        if not named:
            hint = nearest(step, [child.BrowseName.Name or "" for child in children[:200]])
            return with_hint(Text('{where} has no "{step}"', where=where, step=step), hint)
        return at.child(named[0].BrowseName, named[0].NodeId)

    async def locate(self, nodes: Sequence[ua.NodeId], *, search: bool = True) -> dict[ua.NodeId, Location]:
        """The shortest path to each node that exists.

        Not every server names a node's parent. With `search`, such a node is then sought from the top, unless
        its id holds its name.
        """
        read = await self._services.read([ua.ReadValueId(node, ua.AttributeIds.BrowseName) for node in nodes])
        names = {
            node: (one.Value and one.Value.Value) or ua.QualifiedName("")
            for node, one in zip(nodes, read, strict=True)
            if one.StatusCode is None or one.StatusCode.name not in NO_SUCH_NODE
        }
        existing, parents = list(names), await self._parents(names)
        routes: dict[ua.NodeId, Location] = {OBJECTS: Location(OBJECTS)}

        def route(node: ua.NodeId) -> Location:
            if node not in routes:
                routes[node] = Location(node, top=names[node].Name or "")  # This also ends a cycle.
                if ways := [route(parent).child(names[node], node) for parent in parents.get(node, [])]:
                    routes[node] = min(ways, key=lambda way: (way.top is not None, len(way.hops), way.names))
            return routes[node]

        found = {node: route(node) for node in existing}
        sought = {node for node, at in found.items() if search and at.top is not None and not is_named(at)}
        if sought:
            async with aclosing(cast(Any, self.walk(Location(OBJECTS), _MAX_SEARCHED))) as everything:
                async for at, _ in everything:
                    if at.node in sought:
                        found[at.node] = at
                        sought.remove(at.node)
                    if not sought:
                        break
        return found

    async def _parents(self, names: dict[ua.NodeId, Any]) -> dict[ua.NodeId, list[ua.NodeId]]:
        """Of these nodes and of all above them, whose names are added to `names`."""
        parents: dict[ua.NodeId, list[ua.NodeId]] = {OBJECTS: []}
        for _ in range(_MAX_DEPTH):
            level = [node for node in names if node not in parents]
            for node, above in zip(level, await self._services.browse(level, inverse=True), strict=True):
                known = {ua.NodeId(a.NodeId.Identifier, a.NodeId.NamespaceIndex): a.BrowseName for a in above}
                parents[node] = list(known)
                names |= known
        return parents

    async def walk(self, start: Location, most: int) -> AsyncIterator[tuple[Location, Any]]:
        """Up to `most` nodes under `start` with their references, by level. None is of namespace 0."""
        level, seen = [start], {start.node}
        for _ in range(_MAX_DEPTH):
            await self._browse(at.node for at in level)
            above, level = level, []
            for parent in above:
                for reference in self._children[parent.node]:
                    at = parent.child(reference.BrowseName, reference.NodeId)
                    if at.node.NamespaceIndex and at.node not in seen:
                        if len(seen) > most:
                            return
                        seen.add(at.node)
                        level.append(at)
                        yield at, reference

    async def _browse(self, nodes: Iterable[ua.NodeId]) -> None:
        new = [node for node in dict.fromkeys(nodes) if node not in self._children]
        self._children.update(zip(new, await self._services.browse(new), strict=True))


def is_named(at: Location) -> bool:
    """Whether the node's id holds its name, as an S7-1500's does. Such an id is never renumbered."""
    identifier = at.node.Identifier
    return isinstance(identifier, str) and not identifier.isdigit() and at.names[-1] in identifier
