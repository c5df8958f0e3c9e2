"""What the OPC UA and S7 links have in common."""

from __future__ import annotations

import asyncio
import socket
import struct
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple, Protocol

from edge.control.inputs.signals import Value
from edge.files.site.connections import Connection
from edge.plant.text import Text
from edge.plc.identities import Identity
from edge.plc.tagmap.tags import BadValue, Tag

MAX_SKEW_S = 60

Request = Callable[[], Awaitable[list[Value | BadValue]]]
"""One exchange with the PLC, which gives a raw value for each of its tags."""


class WriteFailed(Exception):
    """The text says what failed and what to do. Some values may have been written, so read first."""


class LinkFault(Exception):
    """Why a connection cannot be used. `fault` and `remedy` stay the same from one attempt to the next."""

    def __init__(self, fault: str, remedy: str, detail: str = "", *, pause_s: float = 0.0) -> None:
        super().__init__(fault)
        self.fault, self.remedy, self.detail, self.pause_s = fault, remedy, detail, pause_s


class TooSlow(LinkFault):
    def __init__(self, connection: Connection) -> None:
        super().__init__(
            Text(
                "{endpoint} answers, but is too slow: a read takes over {timeout_s:g} s",
                endpoint=connection.endpoint,
                timeout_s=connection.timeout_s,
            ),
            Text(
                "Run `furnace-edge check`, which measures it, and set timeout_s and io_delay_s as it advises."
            ),
            pause_s=connection.timeout_s,  # It may still be working on that read.
        )


class Finding(NamedTuple):
    """A problem that `check` found. It is about one signal, or about the connection if `signal` is empty."""

    fault: str
    remedy: str
    signal: str = ""
    warning: bool = False


class Link(Protocol):
    """One connection's protocol. It never reconnects or resends by itself, and may raise anything."""

    async def connect(self) -> None: ...

    async def compare(self, known: Mapping[str, Identity]) -> tuple[dict[str, Identity], list[Finding]]:
        """What the addresses lead to in this session, and how that differs from what is known of them."""

    async def verify(self) -> None:
        """Raises LinkFault if a download may have put other variables behind the values just read."""

    def abort(self) -> None:
        """Close the socket now, and discard any data that it has not yet delivered."""

    async def close(self) -> None:
        """Never raises, and is quick even if the peer is silent."""

    def fits(self, tags: Sequence[Tag]) -> bool:
        """Whether one request can read them all."""

    def request(self, tags: Sequence[Tag]) -> Request: ...

    async def write(self, values: Sequence[tuple[Tag, Value]], before_send: Callable[[], None]) -> None:
        """Write raw values in order. Raises WriteFailed at the first request that the PLC refuses.

        `before_send` is called just before each request, and may raise WriteFailed to stop it.
        """

    def explain(self, error: Exception) -> LinkFault: ...

    def warning(self) -> str: ...

    async def inspect(self) -> list[Finding]:
        """Find the problems that reading values does not show. Writes nothing."""


def unreachable(connection: Connection, detail: str = "") -> LinkFault:
    """One text for refused, lost and silent connections, because one outage often shows all three."""
    more = {
        "opcua": Text("that its OPC UA server is switched on, and url"),
        "s7": Text("that it has a free connection, and host, port, rack, slot or the TSAPs"),
    }[connection.protocol]
    remedy = Text("Check the cable, that the device has power, {more} in the site file.", more=more)
    return LinkFault(Text("No connection to {endpoint}", endpoint=connection.endpoint), remedy, detail)


@asynccontextmanager
async def time_limit(seconds: float) -> AsyncIterator[None]:
    """`asyncio.timeout`, which before Python 3.12 does not recognise a subclass of CancelledError.

    asyncua raises one if an answer comes just as the time is up. It would end the caller's task in silence.
    """
    async with asyncio.timeout(seconds):
        try:
            yield
        except asyncio.CancelledError:
            raise asyncio.CancelledError from None


def reset(transport: asyncio.WriteTransport) -> None:
    """Reset the socket. After a normal close the kernel keeps sending, so a write could arrive very late."""
    with suppress(OSError, AttributeError):  # It is closed already.
        raw = transport.get_extra_info("socket")
        transport.abort()  # This closes the socket on the loop's next turn, so the option is still in time.
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
