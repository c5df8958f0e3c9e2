"""The OPC UA link. Every session resolves its namespaces, ids and browse paths again."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime

from asyncua import ua

from edge.control.inputs.signals import Value
from edge.files.site.connections import Connection
from edge.plant.text import Text, joined, sentences
from edge.plc.identities import Identity
from edge.plc.link import MAX_SKEW_S, Finding, LinkFault, Request, TooSlow, WriteFailed
from edge.plc.opcua import faults, identity
from edge.plc.opcua.address_space import NO_SUCH_NODE, AddressSpace
from edge.plc.opcua.security import Security
from edge.plc.opcua.session import Session
from edge.plc.opcua.variables import Variable, raw_part, raw_value, select, survey
from edge.plc.opcua.writes import SHARED_REMEDY, VariableWriter, shared_with
from edge.plc.tagmap.nodes import NodeAddress
from edge.plc.tagmap.tags import BadValue, Tag

_WRITE_BIT = 2
_NULL = ua.Variant()


class OpcUaLink:
    def __init__(
        self, connection: Connection, tags: Sequence[Tag], security: Security | None, lag_s: float
    ) -> None:
        """`lag_s` is the longest that a write may take to show."""
        self._connection, self._tags, self._security, self._lag_s = connection, tags, security, lag_s
        self._session = Session(connection, security, lag_s)
        self.abort, self.close = self._session.abort, self._session.close

    async def connect(self) -> None:
        self._services = services = await self._session.open()
        self._namespaces = served = await services.server_value(ua.ObjectIds.Server_NamespaceArray) or []
        for address in (tag.address for tag in self._tags):
            if isinstance(address, NodeAddress) and address.namespace not in served:
                raise LinkFault(
                    Text(
                        "The OPC UA server at {endpoint} has no namespace {namespace}",
                        endpoint=self._connection.endpoint,
                        namespace=address.namespace,
                    ),
                    Text(
                        "Set namespace in the tag map to one that it has: {served}.",
                        served=joined(", ", map(str, served[1:21])),
                    ),
                )
        try:
            self._survey = await survey(services, served, self._tags)
        except TimeoutError:
            raise TooSlow(self._connection) from None
        self._guard = identity.NodeGuard(services, served, self._survey, self._connection.endpoint)
        self._writer = VariableWriter(services, self._survey.variables, self._lag_s)
        self._answered: set[Variable] = set()

    async def compare(self, known: Mapping[str, Identity]) -> tuple[dict[str, Identity], list[Finding]]:
        space = AddressSpace(self._services, self._namespaces)
        changes = await identity.changes(space, self._tags, self._survey, known)
        return identity.identities(self._tags, self._survey, known), changes

    async def verify(self) -> None:
        if self._connection.verify_identity:
            await self._guard.check_reads()

    def fits(self, tags: Sequence[Tag]) -> bool:
        """A read is split to the server's limit as it is sent. Even one request is not one instant."""
        return True

    def request(self, tags: Sequence[Tag]) -> Request:
        # An array or a structure is read once for all its tags, and again if one of them is listed again.
        items: list[Variable] = []
        places: list[int | BadValue] = []
        latest: dict[Variable, tuple[int, set[str]]] = {}
        for tag in tags:
            if (variable := self._survey.variables.get(tag.name)) is None:
                places.append(self._survey.unbound[tag.name])
                continue
            if variable not in latest or tag.name in latest[variable][1]:
                latest[variable] = len(items), set()
                items.append(variable)
            latest[variable][1].add(tag.name)
            places.append(latest[variable][0])
        asked = [ua.ReadValueId(variable.handle, ua.AttributeIds.Value) for variable in items]
        whole = [at for at, variable in enumerate(items) if any(tag.part for tag in variable.tags)]

        async def read() -> list[Value | BadValue]:
            found = await self._services.read(asked)
            for variable, value in zip(items, found, strict=True):
                self._note(variable, value)
            trees = {at: items[at].tree(found[at]) for at in whole}
            raws: list[Value | BadValue] = []
            for tag, at in zip(tags, places, strict=True):
                if isinstance(at, BadValue):
                    raws.append(at)
                elif at not in trees:
                    variant = found[at].Value or _NULL
                    raws.append(raw_value(tag, found[at].StatusCode, variant.VariantType, variant.Value))
                elif isinstance(tree := trees[at], BadValue):
                    raws.append(tree)
                else:
                    part, sizes = select(tag, tree)
                    if sizes and sizes != items[at].sizes.get(tag.name):
                        raise self._guard.changed
                    raws.append(raw_part(tag, found[at].StatusCode, part))
            return raws

        return read

    def _note(self, variable: Variable, found: ua.DataValue) -> None:
        self._guard.saw(variable, found)
        if (
            found.StatusCode is None
            or not found.StatusCode.value
            or found.StatusCode.name not in NO_SUCH_NODE
        ):
            self._answered.add(variable)
        elif variable in self._answered:
            raise self._guard.changed

    async def write(self, values: Sequence[tuple[Tag, Value]], before_send: Callable[[], None]) -> None:
        for tag, _ in values:
            if missing := self._survey.unbound.get(tag.name):
                raise WriteFailed(
                    Text(
                        "Nothing was written: {tag}: {detail}. {remedy}",
                        tag=tag.name,
                        detail=missing.detail,
                        remedy=missing.remedy,
                    )
                )
        if self._connection.verify_identity:
            await self._guard.check({self._survey.variables[tag.name] for tag, _ in values})
        await self._writer.write(values, before_send)

    def explain(self, error: Exception) -> LinkFault:
        return faults.explain(error, self._connection)

    def warning(self) -> str:
        expiring = self._security.expiring() if self._security else []
        return sentences(*(Text("{fault}. {remedy}", fault=f.fault, remedy=f.remedy) for f in expiring))

    async def inspect(self) -> list[Finding]:
        findings = self._security.expiring() if self._security else []
        clock = await self._services.server_value(ua.ObjectIds.Server_ServerStatus_CurrentTime)
        if (
            isinstance(clock, datetime)
            and abs(skew := (clock - datetime.now(UTC)).total_seconds()) > MAX_SKEW_S
        ):
            fault = f"Clock skew: the server's clock is {abs(skew):.0f} s {'ahead' if skew > 0 else 'behind'}"
            findings.append(
                Finding(fault, "Set both clocks from one NTP server: skew breaks secure channels.")
            )
        variables = self._survey.variables
        ours = [tag for tag in self._tags if tag.signal.writable and tag.name in variables]
        for attribute in (ua.AttributeIds.AccessLevel, ua.AttributeIds.UserAccessLevel):
            levels = await self._services.attribute(
                [variables[t.name].location.node for t in ours], attribute
            )
            for tag, level in zip(ours, levels, strict=True):
                if isinstance(level, int) and not level & _WRITE_BIT:
                    findings.append(Finding("no write access", faults.ALLOW_WRITING, tag.name))
        for variable, tag in {variables[tag.name]: tag for tag in reversed(ours) if tag.part}.items():
            (found,) = await self._services.read([ua.ReadValueId(variable.handle, ua.AttributeIds.Value)])
            shared = "" if isinstance(tree := variable.tree(found), BadValue) else shared_with(variable, tree)
            if shared and not await self._writer.uses_ranges(variable):
                findings.append(Finding(shared, SHARED_REMEDY, tag.name))
        by_path: dict[str, Variable] = {}
        for name, variable in variables.items():
            numbered = not isinstance(variable.location.node.Identifier, str)
            if by_path.setdefault(variable.location.path, variable) is not variable and numbered:
                remedy = "If a download swaps the two, nobody will notice. Give each a name of its own."
                findings.append(
                    Finding("has the browse path of another variable", remedy, name, warning=True)
                )
        return list(dict.fromkeys(findings))
