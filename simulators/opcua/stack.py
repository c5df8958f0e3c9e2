"""Subclasses that make asyncua's server behave like a PLC's: sessions, limits, time and access."""

from __future__ import annotations

import asyncio
import time
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer, ServiceError
from asyncua.server.address_space import AddressSpace, AttributeValue, NodeData, NodeManagementService
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary, uatcp_to_binary

from simulators.gateway import Gateway
from simulators.opcua.nodes import PlantNodes
from simulators.ports import ServerConditions

_READ = ua.NodeId(ua.ObjectIds.ReadRequest_Encoding_DefaultBinary)
_REGISTER = ua.NodeId(ua.ObjectIds.RegisterNodesRequest_Encoding_DefaultBinary)
_PAUSE_S = 0.01
_SESSION_REQUESTS = (
    ua.NodeId(ua.ObjectIds.CreateSessionRequest_Encoding_DefaultBinary),
    ua.NodeId(ua.ObjectIds.ActivateSessionRequest_Encoding_DefaultBinary),
)


@cache
def _standard_nodes() -> list[Any]:
    """Building them takes seconds, so every server of a process copies one set."""
    from asyncua.server.standard_address_space.standard_address_space import fill_address_space

    space = AddressSpace()
    fill_address_space(NodeManagementService(space))
    return [space[node_id] for node_id in space.keys()]  # noqa: SIM118 (It is not a mapping.)


@lru_cache(maxsize=64)
def _read_parameters(body: bytes) -> Any:
    """A controller sends the same read at every scan, and decoding it is most of a server's work."""
    return struct_from_binary(ua.ReadParameters, Buffer(body))


class PlcServer(InternalServer):  # type: ignore[misc]
    def __init__(self, gateway: Gateway, conditions: ServerConditions, users: Any) -> None:
        super().__init__(users)
        self.gateway, self.conditions = gateway, conditions
        self.nodes = PlantNodes(self, gateway, conditions)
        self.disabled_clock = True
        self.max_session_timeout_ms = 3_600_000

    @property
    def sessions(self) -> list[Any]:
        return list(self._external_sessions.values())

    async def load_standard_address_space(self, shelf_file: object = None) -> None:
        await asyncio.to_thread(self._copy_standard_nodes)

    def _copy_standard_nodes(self) -> None:
        for standard in _standard_nodes():
            self.aspace[standard.nodeid] = node = NodeData(standard.nodeid)
            node.attributes = {key: AttributeValue(held.value) for key, held in standard.attributes.items()}
            node.references = list(standard.references)

    def create_session(self, name: str, **options: Any) -> Any:
        most = self.conditions.most_sessions
        if most is not None and len(self.sessions) >= most:
            raise ServiceError(ua.StatusCodes.BadTooManySessions)
        return _PlcSession(self, self.aspace, self.subscription_service, name, **options)


class _PlcSession(InternalSession):  # type: ignore[misc]
    registered: frozenset[Any] = frozenset()

    async def browse(self, params: Any) -> list[Any]:
        results: list[Any] = await super().browse(params)
        for result in results:
            result.References = [r for r in result.References if not self.iserver.nodes.is_hidden(r.NodeId)]
        return results

    async def read(self, params: Any) -> list[Any]:
        self._count(params.NodesToRead)
        nodes, wanted = self.iserver.nodes, params.TimestampsToReturn
        now = nodes.now()
        source = now if wanted in (ua.TimestampsToReturn.Source, ua.TimestampsToReturn.Both) else None
        server = now if wanted in (ua.TimestampsToReturn.Server, ua.TimestampsToReturn.Both) else None
        results, conditions, owed_s = [], self.iserver.conditions, 0.0
        for item in params.NodesToRead:
            if conditions.node_s:  # The PLC scans meanwhile, so such a read is not one instant.
                owed_s += (
                    conditions.registered_node_s if item.NodeId in self.registered else conditions.node_s
                )
                if owed_s >= _PAUSE_S:
                    began = time.monotonic()
                    await asyncio.sleep(owed_s)
                    owed_s -= time.monotonic() - began
            variable = nodes.variables.get(item.NodeId) if item.AttributeId == ua.AttributeIds.Value else None
            if nodes.is_hidden(item.NodeId):
                results.append(ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadNodeIdUnknown)))
            elif variable is None:
                results.append(self.aspace.read_attribute_value(item.NodeId, item.AttributeId))
            else:
                results.append(nodes.access.read(variable, source, server, item.IndexRange))
        return results

    async def write(self, params: Any) -> list[Any]:
        self._count(params.NodesToWrite)
        nodes, names = self.iserver.nodes, []
        for item in params.NodesToWrite:
            variable = nodes.variables.get(item.NodeId) if item.AttributeId == ua.AttributeIds.Value else None
            if nodes.is_hidden(item.NodeId):
                names.append("BadNodeIdUnknown")
            elif variable is not None:
                names.append(nodes.access.write(variable, item))
            else:
                names.append("BadNotWritable" if item.NodeId in self.aspace else "BadNodeIdUnknown")
        return [ua.StatusCode(getattr(ua.StatusCodes, name)) for name in names]

    def _count(self, items: list[Any] | None) -> None:
        if not items:
            raise ServiceError(ua.StatusCodes.BadNothingToDo)
        if len(items) > self.iserver.conditions.most_nodes:
            self.iserver.conditions.mistakes["too many nodes"] += 1
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)


class _Processor(UaProcessor):  # type: ignore[misc]
    def send_response(self, handle: int, sequence: Any, response: Any, *kind: Any) -> None:
        response.ResponseHeader.Timestamp = now = self.iserver.nodes.now()
        if isinstance(response, ua.OpenSecureChannelResponse):
            response.Parameters.SecurityToken = replace(response.Parameters.SecurityToken, CreatedAt=now)
        send = partial(super().send_response, handle, sequence, response, *kind)
        if isinstance(response, ua.WriteResponse) and self.iserver.conditions.answers_when_applied:
            self.iserver.gateway.defer(send, time.monotonic())
        else:
            send()

    def open_secure_channel(self, security: Any, sequence: Any, body: Any) -> None:
        if self.iserver.conditions.no_discovery and security.SecurityPolicyURI.endswith("#None"):
            refusal = ua.ErrorMessage(ua.StatusCode(ua.StatusCodes.BadSecurityPolicyRejected), "")
            self._transport.write(uatcp_to_binary(ua.MessageType.Error, refusal))
            self._transport.close()
        else:
            super().open_secure_channel(security, sequence, body)

    async def _process_message(self, type_id: Any, header: Any, sequence: Any, body: Any) -> Any:
        if type_id == _READ and self.session is not None and self.session.is_activated():
            self.session.touch()
            results = await self.session.read(_read_parameters(bytes(body.read(len(body)))))
            self.send_response(header.RequestHandle, sequence, ua.ReadResponse(Results=results))
            return True
        if type_id == _REGISTER and self.session is not None:
            asked = struct_from_binary(ua.RegisterNodesParameters, body.copy()).NodesToRegister or []
            self.session.registered |= {node for node in asked if node in self.iserver.aspace}
        # asyncua opens a plain channel for discovery, and would let a session use it.
        plain = self._connection.security_policy.Mode == ua.MessageSecurityMode.None_
        if type_id in _SESSION_REQUESTS and plain and self.iserver.certificate is not None:
            raise ServiceError(ua.StatusCodes.BadSecurityPolicyRejected)
        return await super()._process_message(type_id, header, sequence, body)

    async def _session_watchdog_loop(self) -> None:
        """An active session times itself out; the connection of any other is closed within 30 s."""

    def _should_close_session_on_transport_loss(self) -> bool:
        keep = self.iserver.conditions.most_sessions is not None
        if keep and self.session is not None and self.session.is_activated():
            return False
        return bool(super()._should_close_session_on_transport_loss())


class PlcProtocol(OPCUAProtocol):  # type: ignore[misc]
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self.transport is not None:
            self.processor = _Processor(self.iserver, transport, self.limits)
            self.processor.set_policies(self.policies)
