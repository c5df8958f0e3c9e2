"""The OPC UA link, on asyncua.

Every session gets a new client and resolves its namespaces again: the library's own reconnect keeps the old
indexes, and would then read and write another variable.
"""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, cast

from asyncua import Client, ua

from edge.control.inputs.signals import Value
from edge.files.site.connections import Connection
from edge.plc.link import MAX_SKEW_S, Finding, LinkFault, Request, WriteFailed, reset
from edge.plc.opcua import faults as faults
from edge.plc.opcua.endpoints import choose_endpoint, secure_channel
from edge.plc.opcua.security import Security
from edge.plc.tagmap.addresses import NodeAddress
from edge.plc.tagmap.datatypes import BY_OPCUA_NAME
from edge.plc.tagmap.tags import BadValue, Tag

_SESSION_MS = 30_000
_DISCONNECT_S = 0.5
_MAX_NODES = 2000
_TOO_LARGE = (
    "BadTooManyOperations",
    "BadRequestTooLarge",
    "BadResponseTooLarge",
    "BadEncodingLimitsExceeded",
)
_WRITE_BIT = 2


class OpcUaLink:
    def __init__(self, connection: Connection, tags: Sequence[Tag], security: Security | None) -> None:
        self._connection, self._tags, self._security = connection, tags, security
        self._client: Any = None
        self._nodes: dict[str, ua.NodeId] = {}
        self._most_read = self._most_written = _MAX_NODES

    async def connect(self) -> None:
        endpoint = choose_endpoint(await self.endpoints(), self._connection)
        client = self._new_client()
        if self._security:
            secure_channel(client, endpoint, self._security)
        try:
            await client.connect()
        except (ConnectionError, AssertionError) as error:
            if not self._security or isinstance(error, ConnectionRefusedError):
                raise
            # The server has just listed its endpoints, so it is reachable. Some servers close the connection
            # of an untrusted client. Others send a ServiceFault, on which the library fails an assertion.
            raise faults.not_trusted(self._connection, "it refused the secure channel") from None
        await self._resolve()
        await self._learn_limits()

    async def endpoints(self) -> list[ua.EndpointDescription]:
        return cast(list[ua.EndpointDescription], await self._new_client().connect_and_get_server_endpoints())

    def _new_client(self) -> Any:
        # The watchdog's interval is also the timeout of its probe.
        seconds = self._connection.timeout_s
        self._client = client = Client(self._connection.url, timeout=seconds, watchdog_intervall=seconds)
        client.name = client.description = "furnace-edge"
        client.application_uri = client.product_uri = "urn:furnace-edge"
        client.session_timeout = _SESSION_MS
        return client

    async def _resolve(self) -> None:
        served = await self._server_value(ua.ObjectIds.Server_NamespaceArray) or []
        self._nodes = {}
        for tag in self._tags:
            address = cast(NodeAddress, tag.address)
            if address.namespace not in served:
                raise LinkFault(
                    f"The OPC UA server at {self._connection.endpoint} has no namespace {address.namespace}",
                    f"Set namespace in the tag map to one that it has: {', '.join(map(str, served[1:21]))}.",
                )
            self._nodes[tag.name] = ua.NodeId(address.identifier, served.index(address.namespace))

    async def _learn_limits(self) -> None:
        """The library ignores a server's stated limits, and some servers do not state theirs."""
        ids = ua.ObjectIds
        read = await self._server_value(ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
        written = await self._server_value(ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite)
        self._most_read = min(read or _MAX_NODES, _MAX_NODES)
        self._most_written = min(written or _MAX_NODES, self._most_written)
        trial = [*self._tags, *self._tags][: self._most_read]
        while len(trial) > 1:
            try:
                await self.request(trial)()
                return
            except ua.UaStatusCodeError as error:
                if ua.StatusCode(error.code).name not in _TOO_LARGE:
                    raise
            trial = trial[: len(trial) // 2]
            self._most_read = len(trial)
            self._most_written = min(self._most_written, len(trial))

    async def _server_value(self, number: int) -> Any:
        (found,) = await self._client.uaclient.read_attributes([ua.NodeId(number)], ua.AttributeIds.Value)
        return found.Value.Value

    def abort(self) -> None:
        # After a silent loss the library's disconnect leaves the socket open.
        protocol = self._client and self._client.uaclient.protocol
        if protocol and protocol.transport:
            reset(protocol.transport)

    async def close(self) -> None:
        if self._client is None:
            return
        try:
            with suppress(Exception):
                async with asyncio.timeout(_DISCONNECT_S):
                    await self._client.disconnect()
        finally:
            self.abort()
            self._client = None

    def fits(self, tags: Sequence[Tag]) -> bool:
        return len(tags) <= self._most_read

    def request(self, tags: Sequence[Tag]) -> Request:
        client = self._client
        asked = ua.ReadParameters(
            TimestampsToReturn=ua.TimestampsToReturn.Neither,
            NodesToRead=[ua.ReadValueId(self._nodes[tag.name], ua.AttributeIds.Value) for tag in tags],
        )

        async def read() -> list[Value | BadValue]:
            return [
                _raw(tag, found) for tag, found in zip(tags, await client.uaclient.read(asked), strict=True)
            ]

        return read

    async def write(self, values: Sequence[tuple[Tag, Value]]) -> None:
        most = self._most_written
        for batch in (values[at : at + most] for at in range(0, len(values), most)):
            asked = ua.WriteParameters([self._write_value(tag, raw) for tag, raw in batch])
            try:
                statuses = await self._client.uaclient.write(asked)
            except ua.UaStatusCodeError as error:
                statuses = [ua.StatusCode(error.code)] * len(batch)
                if statuses[0].name in _TOO_LARGE:
                    self._most_written = max(1, len(batch) // 2)
                elif statuses[0].name not in faults.WRITE_REFUSALS:
                    raise
            for (tag, _), status in zip(batch, statuses, strict=True):
                if not status.is_good():
                    remedy = faults.write_remedy(status.name)
                    raise WriteFailed(f"The PLC refused to write {tag.name} ({status.name}). {remedy}")

    def _write_value(self, tag: Tag, raw: Value) -> ua.WriteValue:
        # Siemens CPUs refuse a write that carries a status or a timestamp.
        value = ua.DataValue(ua.Variant(raw, ua.VariantType[tag.datatype.opcua]), StatusCode=None)
        return ua.WriteValue(NodeId=self._nodes[tag.name], AttributeId=ua.AttributeIds.Value, Value=value)

    def explain(self, error: Exception) -> LinkFault:
        return faults.explain(error, self._connection)

    def warning(self) -> str:
        return " ".join(f"{f.fault}. {f.remedy}" for f in self._security.expiring()) if self._security else ""

    async def inspect(self) -> list[Finding]:
        findings = self._security.expiring() if self._security else []
        clock = await self._server_value(ua.ObjectIds.Server_ServerStatus_CurrentTime)
        if (
            isinstance(clock, datetime)
            and abs(skew := (clock - datetime.now(UTC)).total_seconds()) > MAX_SKEW_S
        ):
            fault = f"Clock skew: the server's clock is {abs(skew):.0f} s {'ahead' if skew > 0 else 'behind'}"
            findings.append(
                Finding(fault, "Set both clocks from one NTP server: skew breaks secure channels.")
            )
        ours = [tag.name for tag in self._tags if tag.signal.writable]
        for names in (ours[at : at + self._most_read] for at in range(0, len(ours), self._most_read)):
            nodes = [self._nodes[name] for name in names]
            for attribute in (ua.AttributeIds.AccessLevel, ua.AttributeIds.UserAccessLevel):
                levels = await self._client.uaclient.read_attributes(nodes, attribute)
                for name, level in zip(names, levels, strict=True):
                    if isinstance(level.Value.Value, int) and not level.Value.Value & _WRITE_BIT:
                        findings.append(Finding("no write access", faults.ALLOW_WRITING, name))
        return list(dict.fromkeys(findings))


def _raw(tag: Tag, found: ua.DataValue) -> Value | BadValue:
    value, served = found.Value.Value, found.Value.VariantType.name
    typed = served == tag.datatype.opcua and isinstance(value, bool | int | float | str)
    if found.StatusCode is not None and found.StatusCode.value >> 30:
        return faults.bad_value(found.StatusCode, value if typed else None)
    if typed:
        return cast(Value, value)
    if value is None:
        if tag.datatype.python is str and served in ("String", "Null"):
            return ""
        return BadValue("has no value", "Give the variable a start value in the PLC.")
    if isinstance(value, list):
        return BadValue("wrong type: it is an array", "Give the address of one element.", mismatch=True)
    known = BY_OPCUA_NAME.get(served)
    remedy = f'Set type = "{known.name}" in the tag map.' if known else "Use a variable of a plain type."
    actual = f"{known.name} ({served})" if known else served
    return BadValue(f"wrong type: the server has {actual}, the tag map {tag.datatype}", remedy, mismatch=True)
