"""Opening and closing one OPC UA session, on asyncua.

Every session gets a new client: the library's own reconnect keeps the old namespace indexes, and would then
read and write another variable.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any, cast

from asyncua import Client, ua

from edge.files.site.connections import Connection
from edge.plant.text import Text
from edge.plc.link import LinkFault, reset, time_limit
from edge.plc.opcua import faults
from edge.plc.opcua.endpoints import assumed_endpoints, choose_endpoint, secure_channel
from edge.plc.opcua.security import Security
from edge.plc.opcua.services import Services, status_name

_SESSION_MS = 30_000
_DISCONNECT_S = 0.5
_REFUSED = (ua.UaError, ConnectionError, TimeoutError, AssertionError)
"""Servers refuse a channel with an error, by closing or by silence. On a ServiceFault the library asserts."""


class _NoDiscovery(LinkFault):
    """The server answers as an OPC UA server, but opens no channel without security."""


class Session:
    def __init__(self, connection: Connection, security: Security | None, lag_s: float = 0.0) -> None:
        """The answer to a write may take `lag_s` longer than `timeout_s`."""
        self._connection, self._security, self._lag_s = connection, security, lag_s
        self._client: Any = None

    async def open(self) -> Services:
        try:
            endpoints = await self.endpoints()
        except _NoDiscovery as refusal:
            if not self._security:
                raise
            endpoints = await self._endpoints_by_pinned_key(self._security, refusal.detail)
        endpoint, client = choose_endpoint(endpoints, self._connection), self._new_client()
        if self._security:
            secure_channel(client, endpoint, self._security)
        try:
            await client.connect()
        except (ConnectionError, AssertionError) as error:
            if not self._security or isinstance(error, ConnectionRefusedError):
                raise
            # The server has just listed its endpoints, so it is reachable.
            raise faults.not_trusted(self._connection, "it refused the secure channel") from None
        client.uaclient.protocol.timeout += self._lag_s
        return Services(client)

    async def endpoints(self) -> list[ua.EndpointDescription]:
        """Asked without security."""
        return await self._ask_endpoints(self._new_client())

    async def _endpoints_by_pinned_key(self, security: Security, detail: str) -> list[ua.EndpointDescription]:
        untrusted = None
        for endpoint in assumed_endpoints(self._connection, security):
            try:
                secure_channel(client := self._new_client(), endpoint, security)
                return await self._ask_endpoints(client)
            except _NoDiscovery as refusal:
                detail = refusal.detail
            except LinkFault as fault:  # A trust store may also hold an expired certificate.
                untrusted = fault
        raise untrusted or LinkFault(
            Text(
                "The OPC UA server at {endpoint} refuses every secure channel",
                endpoint=self._connection.endpoint,
            ),
            Text(
                "Add the controller's certificate to its trusted clients."
                " It does not send its own certificate, so check also that the one named in the site file is"
                " its present one."
            ),
            detail,
        )

    async def _ask_endpoints(self, client: Any) -> list[ua.EndpointDescription]:
        await client.connect_socket()
        try:
            await client.send_hello()
            try:
                await client.open_secure_channel()
                endpoints = await client.get_endpoints()
            except _REFUSED as error:
                raise self._no_discovery(error) from None
            await client.close_secure_channel()
        finally:
            client.disconnect_socket()
        return cast(list[ua.EndpointDescription], endpoints)

    def _no_discovery(self, error: Exception) -> LinkFault:
        status = status_name(error) if isinstance(error, ua.UaStatusCodeError) else ""
        if status in faults.FULL:
            return faults.explain(error, self._connection)
        return _NoDiscovery(
            Text(
                "The OPC UA server at {endpoint} does not offer a connection without security",
                endpoint=self._connection.endpoint,
            ),
            Text(
                "Export the server's certificate there, save it as the site's server_certificate, and set"
                ' security = "encrypt".'
            ),
            status or "it refused the channel",
        )

    def _new_client(self) -> Any:
        # The watchdog's interval is also the timeout of its probe, which may have to wait behind a write.
        seconds = self._connection.timeout_s
        self._client = client = Client(
            self._connection.url, seconds, watchdog_intervall=seconds + self._lag_s
        )
        client.name = client.description = "furnace-edge"
        client.application_uri = client.product_uri = "urn:furnace-edge"
        client.session_timeout = _SESSION_MS
        return client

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
                async with time_limit(_DISCONNECT_S):
                    await self._client.disconnect()
        finally:
            self.abort()
            self._client = None
