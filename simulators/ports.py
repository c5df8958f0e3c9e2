"""Listening ports that can refuse, cut or stall connections, and the fault state of the servers."""

from __future__ import annotations

import asyncio
import socket
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

MAX_NODES = 10_000
PDU_BYTES = 240
_MAX_HELD_BYTES = 1_000_000

IndexRanges = Literal["refused", "served", "ignored"]


@dataclass(slots=True)
class ServerConditions:
    """The active communication faults, which the servers read at every request."""

    closed: bool = False
    black_hole: bool = False
    writes_refused: bool = False
    most_sessions: int | None = None
    most_nodes: int = MAX_NODES
    skew_s: float = 0.0
    put_get_off: bool = False
    optimised: set[str] = field(default_factory=set)
    pdu_bytes: int = PDU_BYTES
    block_edited: bool = False
    szl_fatal: bool = False
    poll_s: float = 0.0
    write_delay_s: float = 0.0
    answers_when_applied: bool = False
    immediate_writes: bool = False
    node_s: float = 0.0
    registered_node_s: float = 0.0
    no_discovery: bool = False
    whole_arrays: bool = False
    index_ranges: IndexRanges = "refused"
    inserted: tuple[str, int] | None = None
    """The block that has a new DInt, and its offset."""
    empty_frames: bool = False
    tsaps: tuple[int, int] | None = None
    """The only calling and called TSAP that the CPU takes."""
    mistakes: Counter[str] = field(default_factory=Counter)
    """How often clients did what they should not, by kind."""


class PortError(OSError):
    """A port cannot be served."""


class _ProxyTransport(asyncio.Protocol, asyncio.Transport):
    """Sits between a socket and a server's protocol. A black hole delays all data, like a pulled cable."""

    def __init__(self, port: Port, inner: asyncio.Protocol) -> None:
        asyncio.Transport.__init__(self)
        self._port, self._inner = port, inner
        self._held: list[Callable[[], object]] = []
        self._held_bytes = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._socket = transport
        self._port.connections.add(self)
        self._inner.connection_made(self)
        if not self._port.is_open:  # Accepted just as the port closed.
            self.abort()

    def data_received(self, data: bytes) -> None:
        self._pass(lambda: self._inner.data_received(data), len(data))

    def eof_received(self) -> bool:
        self._pass(self._socket.close)
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._port.connections.discard(self)
        self._inner.connection_lost(exc)

    def pause_writing(self) -> None:
        """A client that asks without reading the answers must not fill our memory."""
        self._socket.pause_reading()

    def resume_writing(self) -> None:
        self._socket.resume_reading()

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._socket.get_extra_info(name, default)

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if not self.is_closing():
            self._pass(lambda: self._socket.write(data), len(data))

    def is_closing(self) -> bool:
        return self._socket.is_closing()

    def close(self) -> None:
        self._pass(self._socket.close)

    def abort(self) -> None:
        self._socket.abort()

    def release(self) -> None:
        held, self._held, self._held_bytes = self._held, [], 0
        for action in held:
            action()

    def _pass(self, action: Callable[[], object], size: int = 0) -> None:
        if not self._port.conditions.black_hole:
            action()
            return
        self._held.append(action)
        self._held_bytes += size
        if self._held_bytes > _MAX_HELD_BYTES:
            self.abort()


class Port:
    """A TCP port. It stays bound while it refuses connections, so that it keeps its number."""

    def __init__(self, host: str, number: int, conditions: ServerConditions) -> None:
        self.host, self.number, self.conditions = host, number, conditions
        self.connections: set[_ProxyTransport] = set()
        self.protocol: Callable[[], asyncio.Protocol] = asyncio.Protocol
        self.is_open = False
        self._server: asyncio.Server | None = None
        self._bind()

    async def apply_conditions(self) -> None:
        if self.conditions.closed and self.is_open:
            await self.close()
            self._bind()
        elif not self.conditions.closed and not self.is_open:
            self.is_open = True
            try:
                self._socket.listen()
            except OSError as error:
                raise self._error(error) from None
            self._server = await asyncio.get_running_loop().create_server(
                lambda: _ProxyTransport(self, self.protocol()), sock=self._socket
            )
        if not self.conditions.black_hole:
            for connection in list(self.connections):
                connection.release()

    def cut(self) -> None:
        for connection in list(self.connections):
            connection.abort()

    async def close(self) -> None:
        self.is_open = False
        if self._server is not None:
            # A connection that is half accepted needs its server for two more turns of the loop.
            asyncio.get_running_loop().remove_reader(self._socket)
            for _ in range(3):
                await asyncio.sleep(0)
            self._server.close()
            self._server = None
        self._socket.close()
        while self.connections:
            self.cut()
            await asyncio.sleep(0)

    def _bind(self) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.bind((self.host, self.number))
        except OSError as error:
            self._socket.close()
            raise self._error(error) from None
        self.number = self._socket.getsockname()[1]

    def _error(self, error: OSError) -> PortError:
        return PortError(f"cannot serve on {self.host}:{self.number}: {error.strerror}; choose another port")
