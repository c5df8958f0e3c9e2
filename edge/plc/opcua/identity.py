"""Whether each variable is still the one that was commissioned: at a connect, and while the session lasts.

A variable is known by its browse path. Its name and type alone would not tell one silo's level from the next.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import cast

from asyncua import ua

from edge.plant.text import Text
from edge.plc.identities import ACCEPT, Identity
from edge.plc.link import Finding, LinkFault
from edge.plc.opcua.address_space import AddressSpace, Hop, Location, is_named
from edge.plc.opcua.services import HIERARCHICAL, Services
from edge.plc.opcua.variables import Address, Survey, Variable, resolve
from edge.plc.tagmap.nodes import BrowsePath, NodeAddress, parse_path
from edge.plc.tagmap.tags import Tag

_REMEDY = Text(
    "The PLC's program has changed. Correct the tag map, best with browse paths, and restart."
    " If the variables are the right ones, run {accept}.",
    accept=ACCEPT,
)
_ROUND_S, _IN_A_ROUND = 0.4, 32
_LOOK_FOR_MISSING_S = 5.0


def identities(tags: Sequence[Tag], survey: Survey, known: Mapping[str, Identity]) -> dict[str, Identity]:
    found = {}
    for tag in tags:
        if variable := survey.variables.get(tag.name):
            namespace = f"nsu={tag.address.namespace};" if isinstance(tag.address, NodeAddress) else ""
            address, sizes = namespace + tag.where, variable.sizes.get(tag.name) or None
            if sizes is None and (was := known.get(tag.name)) and was.address == address:
                sizes = was.sizes  # It has no value just now.
            found[tag.name] = Identity(address=address, path=variable.location.path, sizes=sizes)
    return found


async def changes(
    space: AddressSpace, tags: Sequence[Tag], survey: Survey, known: Mapping[str, Identity]
) -> list[Finding]:
    findings, moved = [], {}
    now = identities(tags, survey, known)
    for tag in (tag for tag in tags if tag.name in known and tag.name in now):
        was, found, address = known[tag.name], now[tag.name], cast(Address, tag.address)
        if was.address != found.address:
            # Who types another name means another variable. Another number may be a slip.
            if isinstance(address, BrowsePath) or isinstance(address.identifier, str):
                continue
        elif was.sizes and was.sizes != found.sizes:
            before, after = (_dimensions(one.sizes or [0]) for one in (was, found))
            fault = Text("its array had {before} elements and now has {after}", before=before, after=after)
            findings.append(Finding(fault, _REMEDY, tag.name))
            continue
        if was.path != found.path:
            moved[tag.name] = _former_path(was, address)
    # A variable may have gained a second, shorter path.
    former = await space.follow(path for path in moved.values() if path)
    for name, path in moved.items():
        end, here = path and former[path], survey.variables[name]
        if not isinstance(end, Location) or end.node != here.location.node:
            fault = Text(
                "was {path}, but {address} is now {path2}",
                path=known[name].path,
                address=here.address,
                path2=here.location.path,
            )
            if isinstance(end, Location) and isinstance(end.node.Identifier, int):
                fault = Text(
                    "{fault}; its variable has moved to i={identifier}",
                    fault=fault,
                    identifier=end.node.Identifier,
                )
            findings.append(Finding(fault, _REMEDY, name))
    return findings


def _dimensions(sizes: Sequence[int]) -> str:
    first, *others = sizes
    return Text("{rows} by {columns}", rows=first, columns=_dimensions(others)) if others else str(first)


def _former_path(was: Identity, address: Address) -> BrowsePath | None:
    with suppress(ValueError):
        return BrowsePath(address.namespace, parse_path(was.path))
    return None


class NodeGuard:
    """Notices a download that leaves the session up.

    A variable is checked before each write to it, and after each read in which its value has changed. So no
    value of another variable is passed on, unless it equals the last right one. All are also checked in turn.
    """

    def __init__(self, services: Services, namespaces: Sequence[str], survey: Survey, endpoint: str) -> None:
        self._services, self._namespaces, self._survey = services, namespaces, survey
        self.changed = LinkFault(
            Text("The variables of the OPC UA server at {endpoint} have changed", endpoint=endpoint),
            Text("The controller connects again, and compares them with those that were commissioned."),
        )
        self._in_turn = deque(v for v in dict.fromkeys(survey.variables.values()) if not is_named(v.location))
        self._numbered = frozenset(self._in_turn)
        self._last: dict[Variable, object] = {}
        self._suspects: set[Variable] = set()
        self._round_tick = self._missing_tick = time.monotonic()

    def saw(self, variable: Variable, found: ua.DataValue) -> None:
        if variable in self._numbered and self._last.get(variable) != (
            seen := (found.Value, found.StatusCode)
        ):
            self._last[variable] = seen
            self._suspects.add(variable)

    async def check_reads(self) -> None:
        """Raises LinkFault."""
        now, suspects, self._suspects = time.monotonic(), self._suspects, set()
        if now - self._round_tick > _ROUND_S:
            self._round_tick = now
            suspects.update(list(self._in_turn)[:_IN_A_ROUND])
            self._in_turn.rotate(-_IN_A_ROUND)
        await self.check(suspects)
        if self._survey.missing and now - self._missing_tick > _LOOK_FOR_MISSING_S:
            self._missing_tick = now
            if any(isinstance(at, Location) for at in (await self._resolve(self._survey.missing, False))):
                raise self.changed

    async def check(self, variables: Collection[Variable]) -> None:
        """Raises LinkFault."""
        numbered = [variable for variable in variables if variable in self._numbered]
        hops = list({hop for variable in numbered for hop in variable.location.hops})
        ends = await self._services.translate([_relative_path(hop) for hop in hops])
        broken = {hop for hop, end in zip(hops, ends, strict=True) if hop.node not in end}
        # Browsing is slower, but some servers can do nothing else.
        unsure = [v for v in numbered if v.location.top is not None or broken.intersection(v.location.hops)]
        search = any(variable.location.top is None for variable in unsure)
        if await self._resolve([v.address for v in unsure], search) != [v.location for v in unsure]:
            raise self.changed
        types = self._survey.definitions
        if await self._services.attribute(list(types), ua.AttributeIds.DataTypeDefinition) != [
            *types.values()
        ]:
            raise self.changed

    async def _resolve(self, addresses: Sequence[Address], search: bool) -> list[object]:
        if not addresses:
            return []
        space = AddressSpace(self._services, self._namespaces)
        found = await resolve(space, self._namespaces, addresses, search=search)
        return [found[address] for address in addresses]


def _relative_path(hop: Hop) -> ua.BrowsePath:
    step = ua.RelativePathElement(HIERARCHICAL, False, True, ua.QualifiedName(hop.name, hop.namespace))
    return ua.BrowsePath(hop.parent, ua.RelativePath([step]))
