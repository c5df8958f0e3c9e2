"""The OPC UA server: start, publish, move the namespace, stop."""

from __future__ import annotations

import asyncio
from dataclasses import replace
from hmac import compare_digest
from typing import Any

from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole

from simulators.gateway import Gateway
from simulators.identity import APPLICATION_URI, ServerIdentity
from simulators.opcua import server_interface
from simulators.opcua.nodes import NAMESPACE
from simulators.opcua.packed import add_packed
from simulators.opcua.stack import PlcProtocol, PlcServer
from simulators.ports import ServerConditions

_POLICIES = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


class _UserManager:
    def __init__(self, identity: ServerIdentity | None) -> None:
        self._identity = identity

    def get_user(self, _server: object, username: str | None, password: str | None, **_: object) -> Any:
        if (identity := self._identity) is not None:
            known = compare_digest((password or "").encode(), identity.password.encode())
            if not known or username != identity.user:
                return None
        return User(role=UserRole.User, name=username)


class OpcUaServer:
    """It owns no socket: a `Port` calls `protocol` for each connection."""

    def __init__(
        self, gateway: Gateway, conditions: ServerConditions, identity: ServerIdentity | None
    ) -> None:
        self._conditions, self._identity = conditions, identity
        self._iserver = PlcServer(gateway, conditions, _UserManager(identity))
        self._server = Server(self._iserver)
        self._interface: server_interface.ServerInterface | None = None
        self._clients: list[Any] = []
        self._closing: list[asyncio.Task[None]] = []

    @property
    def sessions(self) -> int:
        return len(self._iserver.sessions)

    async def start(self, url: str) -> None:
        server = self._server
        server.name, server.manufacturer_name = "furnace-edge simulator", "furnace-edge"
        server.product_uri, server.application_type = APPLICATION_URI, ua.ApplicationType.Server
        await server.init()
        await server.set_application_uri(APPLICATION_URI)
        server.set_endpoint(url)
        if self._identity is None:
            server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
            server.set_identity_tokens([ua.AnonymousIdentityToken])
        else:
            await server.load_certificate(self._identity.certificate)
            await server.load_private_key(self._identity.key, format="pem")
            server.set_security_policy(_POLICIES)
            server.set_identity_tokens([ua.UserNameIdentityToken])
        await server._setup_server_nodes()
        await self._iserver.start()
        await self._compute_server_nodes()
        self._iserver.nodes.add_namespace(await server.register_namespace(NAMESPACE))

    def protocol(self) -> asyncio.Protocol:
        self._closing[:] = [task for task in self._closing if not task.done()]
        server = self._server
        made: asyncio.Protocol = PlcProtocol(
            self._iserver, server._policies, self._clients, self._closing, server.limits
        )
        return made

    async def publish(self) -> None:
        """Send this scan's values to the subscriptions."""
        if not self._iserver.subscription_service.subscriptions:
            return
        watched = [
            (a, a.value_callback()) for a in self._iserver.nodes.live.values() if a.datachange_callbacks
        ]
        for attribute, value in watched:
            for handle, notify in list(attribute.datachange_callbacks.items()):
                await notify(handle, value)

    async def move_namespace(self) -> None:
        names = self._server.get_node(ua.ObjectIds.Server_NamespaceArray)
        known = await names.read_value()
        known[known.index(NAMESPACE)] = f"urn:furnace-edge:decoy:{known.index(NAMESPACE)}"
        await names.write_value([*known, NAMESPACE])
        self._iserver.nodes.add_namespace(len(known))

    async def interface(self) -> server_interface.ServerInterface:
        """It is served from the first call on."""
        if self._interface is None:
            index = await self._server.register_namespace(server_interface.NAMESPACE)
            self._interface = server_interface.ServerInterface(self._iserver.nodes, index)
        return self._interface

    async def pack_values(self) -> None:
        add_packed(self._iserver.nodes, await self._server.register_namespace(NAMESPACE))

    async def forget_sessions(self) -> None:
        for session in self._iserver.sessions:
            await session.close_session()

    async def stop(self) -> None:
        await asyncio.gather(*self._closing)
        await self.forget_sessions()
        await self._iserver.stop()

    async def _compute_server_nodes(self) -> None:
        nodes, ids = self._iserver.nodes, ua.ObjectIds
        status = await self._iserver.server_status_node.read_value()

        def most_nodes() -> Any:
            return ua.Variant(self._conditions.most_nodes, ua.VariantType.UInt32)

        for number, read in {
            ids.Server_ServerStatus: lambda: replace(status, CurrentTime=nodes.now()),
            ids.Server_ServerStatus_CurrentTime: nodes.now,
            ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead: most_nodes,
            ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite: most_nodes,
        }.items():
            nodes.compute(
                ua.NodeId(number),
                lambda read=read: ua.DataValue(read(), ua.StatusCode(), nodes.now(), nodes.now()),  # type: ignore[misc]
            )
