"""The S7 link, on python-snap7's async client. It sends reads and writes only: a system-status request has
been seen to crash a CPU, so only the PLC program's heartbeat shows that it is running.
"""

from __future__ import annotations

import asyncio
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

from snap7.async_client import AsyncClient
from snap7.datatypes import S7Area, S7WordLen
from snap7.error import S7ConnectionError, S7Error, S7TimeoutError

from edge.control.inputs.signals import Value
from edge.files.site.connections import Connection
from edge.plc.link import Finding, LinkFault, Request, WriteFailed, reset, unreachable
from edge.plc.s7 import frames as frames
from edge.plc.tagmap.addresses import S7Address
from edge.plc.tagmap.datatypes import TYPES
from edge.plc.tagmap.tags import BadValue, Tag

_AREAS = {"DB": S7Area.DB, "M": S7Area.MK, "I": S7Area.PE, "Q": S7Area.PA}
_READ, _WRITE = 4, 5
_WRITE_OVERHEAD = 35
_PUT_GET_OFF = 0x8104
_UNOPTIMISE = 'clear "Optimized block access" in its properties and download it'


class _RequestRefused(Exception):
    """The CPU refused a whole request."""

    def __init__(self, code: int) -> None:
        self.code = code


class S7Link:
    def __init__(self, connection: Connection, tags: Sequence[Tag]) -> None:
        self._connection, self._tags = connection, tags
        self._client = AsyncClient()

    async def connect(self) -> None:
        site = self._connection
        self._client = client = AsyncClient()
        async with asyncio.timeout(3 * site.timeout_s):  # TCP, COTP and S7 take an exchange each.
            await client.connect(site.host, site.rack, site.slot, site.port)
        assert client.connection
        # The caller sets one deadline for all the requests of a read or a write.
        client.connection.timeout = cast(float, None)

    def abort(self) -> None:
        if self._client.connection and (writer := self._client.connection._writer):
            reset(writer.transport)

    async def close(self) -> None:
        self.abort()
        await self._client.disconnect()

    def fits(self, tags: Sequence[Tag]) -> bool:
        return frames.fit(frames.merge(map(_address, tags)), self._client.pdu_length)

    def request(self, tags: Sequence[Tag]) -> Request:
        if not self.fits(tags):
            raise LinkFault(f"{tags[0].name} is too long for one S7 request", "Declare it as a String[32].")
        spans = frames.merge(map(_address, tags))
        asked = [(int(_AREAS[span.area]), span.db, span.start, span.end - span.start) for span in spans]
        places = []
        for tag in tags:
            address = _address(tag)
            item, span = next(
                (item, span)
                for item, span in enumerate(spans)
                if span[:2] == (address.area, address.db) and span.start <= address.byte < span.end
            )
            places.append((item, frames.decoder(tag.datatype, address.byte - span.start, address.bit)))

        async def read() -> list[Value | BadValue]:
            answer = await self._exchange(
                self._client.protocol.build_multi_read_request(asked), _READ, len(spans)
            )
            found = frames.items(answer, spans)
            return [
                _refusal(_address(tag), data) if isinstance(data := found[item], int) else decode(data)
                for tag, (item, decode) in zip(tags, places, strict=True)
            ]

        return read

    async def write(self, values: Sequence[tuple[Tag, Value]]) -> None:
        for tag, data in self._contiguous_writes(values):
            address = _address(tag)
            build = self._client.protocol.build_write_request
            answer = await self._exchange(
                build(S7Area.DB, address.db, address.byte, S7WordLen.BYTE, data), _WRITE, 1
            )
            if answer[0] != frames.SUCCESS:
                raise WriteFailed(
                    f"The PLC refused to write {tag.name} at {address} (S7 return code 0x{answer[0]:02X}). "
                    f"Check that {address.block} is not write-protected, optimised or too short."
                )

    def _contiguous_writes(self, values: Sequence[tuple[Tag, Value]]) -> Iterator[tuple[Tag, bytes]]:
        """Join only tags that follow each other with no byte between them, and never cut one in two."""
        first, run = None, b""
        for tag, raw in values:
            address, data = _address(tag), frames.encode(tag.datatype, raw)
            if first:
                follows = (address.db, address.byte) == (_address(first).db, _address(first).byte + len(run))
                if follows and len(run) + len(data) <= self._client.pdu_length - _WRITE_OVERHEAD:
                    run += data
                    continue
                yield first, run
            first, run = tag, data
        if first:
            yield first, run

    async def _exchange(self, request: bytes, function: int, count: int) -> bytes:
        """The data section of the answer."""
        wire = self._client.connection
        if wire is None:
            raise ConnectionError("the connection is closed")
        await wire.send_data(request)
        answer = await wire.receive_data()
        protocol, reference, parameter_bytes, data_bytes, error = struct.unpack_from(">B3x2sHHH", answer)
        if protocol != 0x32 or reference != request[4:6]:
            raise ValueError("the answer belongs to another request")
        if error:
            raise _RequestRefused(error)
        if answer[12 : 12 + parameter_bytes] != bytes([function, count]) or len(answer) != 14 + data_bytes:
            raise ValueError("the answer does not match the request")
        return answer[14:]

    def explain(self, error: Exception) -> LinkFault:
        endpoint = self._connection.endpoint
        code = (
            error.code
            if isinstance(error, _RequestRefused)
            else error.error_code
            if isinstance(error, S7Error)
            else 0
        )
        if code == _PUT_GET_OFF:
            return LinkFault(
                f"PUT/GET access is off in the CPU at {endpoint}",
                "In TIA Portal, under the CPU's Protection & Security, tick \"Permit access with PUT/GET "
                'communication from remote partner" and download the hardware configuration.',
            )
        if code:
            remedy = "Check the CPU's access level and its diagnostic buffer."
            return LinkFault(f"The CPU at {endpoint} refuses requests with S7 error 0x{code:04X}", remedy)
        if isinstance(error, OSError | S7ConnectionError | S7TimeoutError):
            return unreachable(self._connection, str(error) or "no answer within timeout_s")
        remedy = (
            "Check that host and port are those of the CPU, and that nothing in between alters the traffic."
        )
        return LinkFault(f"{endpoint} does not answer as an S7 CPU does", remedy, repr(error))

    def warning(self) -> str:
        return ""

    async def inspect(self) -> list[Finding]:
        """S7 has no way to ask for a type or for write access. Only a block's length can be tested."""
        findings = []
        for tag in (tag for tag in self._tags if tag.name == "Edge.Heartbeat"):
            block = _address(tag).block
            end = max(a.byte + a.size for a in map(_address, self._tags) if a.block == block)
            beyond = replace(
                tag, address=replace(_address(tag), byte=end + end % 2, size=1), datatype=TYPES["USInt"]
            )
            if not isinstance((await self.request([beyond])())[0], BadValue):
                remedy = (
                    "If the PLC's blocks have more silos or lines than the site file, the offsets are wrong."
                )
                findings.append(
                    Finding(f"{block} is longer than the tag map's {end} bytes", remedy, warning=True)
                )
        return findings


def _address(tag: Tag) -> S7Address:
    return cast(S7Address, tag.address)


def _refusal(address: S7Address, code: int) -> BadValue:
    block = address.block
    if address.area != "DB":
        return BadValue(
            f"the CPU has no such address in area {block}", "Correct it in the tag map.", mismatch=True
        )
    # CPUs differ in the code that they give for an optimised block, so every text names it.
    detail, remedy = {
        0x05: ("is optimised, or shorter than the tag map says", f"Compare its offsets, or {_UNOPTIMISE}."),
        0x0A: ("does not exist, or is optimised", f"Check the block's number, or {_UNOPTIMISE}."),
    }.get(
        code, (f"is protected or optimised (S7 return code 0x{code:02X})", f"Allow access, or {_UNOPTIMISE}.")
    )
    return BadValue(f"{block} {detail}", remedy, mismatch=True)
