"""The S7 link, on python-snap7. It sends reads and writes only: a system-status request has
been seen to crash a CPU, so only the PLC program's heartbeat shows that it is running.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import cast

from snap7.datatypes import S7Area, S7WordLen
from snap7.error import S7ConnectionError, S7Error, S7TimeoutError

from edge.control.inputs.signals import Value
from edge.files.site.connections import Connection
from edge.plant.text import Text
from edge.plc.identities import Identity
from edge.plc.link import Finding, LinkFault, Request, WriteFailed, unreachable
from edge.plc.s7 import frames as frames
from edge.plc.s7.identity import BlockLengths
from edge.plc.s7.wire import READ, WRITE, RequestRefused, Wire
from edge.plc.tagmap.addresses import S7Address
from edge.plc.tagmap.tags import BadValue, Tag

_AREAS = {"DB": S7Area.DB, "M": S7Area.MK, "I": S7Area.PE, "Q": S7Area.PA}
_WRITE_OVERHEAD = 35
_PUT_GET_OFF = 0x8104
_UNOPTIMISE = Text('clear "Optimized block access" in its properties and download it')


class S7Link:
    def __init__(self, name: str, connection: Connection, tags: Sequence[Tag]) -> None:
        self._name, self._connection, self._tags = name, connection, tags
        self._wire = Wire(connection)

    async def connect(self) -> None:
        self._wire = Wire(self._connection)
        self._lengths = BlockLengths(map(_address, self._tags), self._readable)
        await self._wire.open()

    async def compare(self, known: Mapping[str, Identity]) -> tuple[dict[str, Identity], list[Finding]]:
        try:
            await self._lengths.measure(self._connection.timeout_s)
        except (ConnectionError, S7ConnectionError, TimeoutError, ValueError):
            if any(key.startswith(f"{self._name} DB") for key in known):
                raise
            # A device may hang up on a read past a block's end. It is then used without this check.
            await self._wire.close()
            await self.connect()
        return self._lengths.compare(self._name, known)

    async def verify(self) -> None:
        if not await self._lengths.unchanged():
            raise LinkFault(
                Text(
                    "A data block of the CPU at {endpoint} has changed its length",
                    endpoint=self._connection.endpoint,
                ),
                Text(
                    "The controller connects again, and compares the blocks with those that were"
                    " commissioned."
                ),
            )

    async def _readable(self, spans: list[frames.Span]) -> list[bool]:
        found: list[bool] = []
        most = next(n for n in range(len(spans), -1, -1) if frames.fit(spans[:n], self._wire.pdu_bytes))
        while batch := spans[len(found) : len(found) + most]:
            try:
                found += [not isinstance(item, int) for item in await self._read(batch)]
            except RequestRefused as refusal:
                if refusal.code == _PUT_GET_OFF:
                    raise
                found += [False] * len(batch)
        return found

    async def _read(self, spans: list[frames.Span]) -> list[bytes | int]:
        asked = [(int(_AREAS[span.area]), span.db, span.start, span.end - span.start) for span in spans]
        request = self._wire.requests.build_multi_read_request(asked)
        return frames.items(await self._wire.exchange(request, READ, len(spans)), spans)

    def abort(self) -> None:
        self._wire.abort()

    async def close(self) -> None:
        await self._wire.close()

    def fits(self, tags: Sequence[Tag]) -> bool:
        return frames.fit(frames.merge(map(_address, tags)), self._wire.pdu_bytes)

    def request(self, tags: Sequence[Tag]) -> Request:
        if not self.fits(tags):
            raise LinkFault(
                Text("{tags} is too long for one S7 request", tags=tags[0].name),
                Text("Declare it as a String[32]."),
            )
        spans = frames.merge(map(_address, tags))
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
            found = await self._read(spans)
            return [
                _refusal(_address(tag), data) if isinstance(data := found[item], int) else decode(data)
                for tag, (item, decode) in zip(tags, places, strict=True)
            ]

        return read

    async def write(self, values: Sequence[tuple[Tag, Value]], before_send: Callable[[], None]) -> None:
        for tag, data in self._contiguous_writes(values):
            address = _address(tag)
            start, unit = address.byte, S7WordLen.BYTE
            if address.bit is not None:  # The CPU sets the one bit, and leaves the rest of the byte alone.
                start, unit = 8 * address.byte + address.bit, S7WordLen.BIT
            request = self._wire.requests.build_write_request(S7Area.DB, address.db, start, unit, data)
            answer = await self._wire.exchange(request, WRITE, 1, before_send)
            if answer[0] != frames.SUCCESS:
                raise WriteFailed(
                    Text(
                        "The PLC refused to write {tag} at {address} (S7 return code 0x{answer:02X})."
                        " Check that {block} is not write-protected, optimised or too short.",
                        tag=tag.name,
                        address=address,
                        answer=answer[0],
                        block=address.block,
                    )
                )

    def _contiguous_writes(self, values: Sequence[tuple[Tag, Value]]) -> Iterator[tuple[Tag, bytes]]:
        """Join only tags that follow each other with no byte between them, and never cut one in two."""
        first, run = None, b""
        for tag, raw in values:
            address, data = _address(tag), frames.encode(tag.datatype, raw)
            if first:
                follows = (address.db, address.byte) == (_address(first).db, _address(first).byte + len(run))
                whole_bytes = address.bit is None and _address(first).bit is None
                if follows and whole_bytes and len(run) + len(data) <= self._wire.pdu_bytes - _WRITE_OVERHEAD:
                    run += data
                    continue
                yield first, run
            first, run = tag, data
        if first:
            yield first, run

    def explain(self, error: Exception) -> LinkFault:
        endpoint = self._connection.endpoint
        code = (
            error.code
            if isinstance(error, RequestRefused)
            else error.error_code
            if isinstance(error, S7Error)
            else 0
        )
        if code == _PUT_GET_OFF:
            return LinkFault(
                Text("PUT/GET access is off in the CPU at {endpoint}", endpoint=endpoint),
                Text(
                    "In TIA Portal, under the CPU's Protection & Security, tick \"Permit access with PUT/GET"
                    ' communication from remote partner" and download the hardware configuration.'
                ),
            )
        if code:
            remedy = Text("Check the CPU's access level and its diagnostic buffer.")
            return LinkFault(
                Text(
                    "The CPU at {endpoint} refuses requests with S7 error 0x{code:04X}",
                    endpoint=endpoint,
                    code=code,
                ),
                remedy,
            )
        if isinstance(error, OSError | S7ConnectionError | S7TimeoutError):
            return unreachable(self._connection, str(error) or "no answer within timeout_s")
        remedy = Text(
            "Check that host and port are those of the CPU, and that nothing in between alters the traffic."
        )
        return LinkFault(
            Text("{endpoint} does not answer as an S7 CPU does", endpoint=endpoint), remedy, repr(error)
        )

    def warning(self) -> str:
        return ""

    async def inspect(self) -> list[Finding]:
        """S7 has no way to ask for a type or for write access. Only a block's length can be tested."""
        blocks = self._lengths
        remedy = "If the PLC's blocks have more silos or lines than the site file, the offsets are wrong."
        return [
            Finding(f"DB{db} is longer than the tag map's {end} bytes", remedy, warning=True)
            for db in (_address(tag).db for tag in self._tags if tag.name == "Edge.Heartbeat")
            if blocks.found.get(db, 0) > (end := blocks.needed[db]) + end % 2
        ]


def _address(tag: Tag) -> S7Address:
    return cast(S7Address, tag.address)


def _refusal(address: S7Address, code: int) -> BadValue:
    block = address.block
    if address.area != "DB":
        return BadValue(
            Text("the CPU has no such address in area {block}", block=block),
            Text("Correct it in the tag map."),
            mismatch=True,
        )
    # CPUs differ in the code that they give for an optimised block, so every text names it.
    detail, remedy = {
        0x05: (
            Text("is optimised, or shorter than the tag map says"),
            Text("Compare its offsets, or {unoptimise}.", unoptimise=_UNOPTIMISE),
        ),
        0x0A: (
            Text("does not exist, or is optimised"),
            Text("Check the block's number, or {unoptimise}.", unoptimise=_UNOPTIMISE),
        ),
    }.get(
        code,
        (
            Text("is protected or optimised (S7 return code 0x{code:02X})", code=code),
            Text("Allow access, or {unoptimise}.", unoptimise=_UNOPTIMISE),
        ),
    )
    return BadValue(Text("{block} {detail}", block=block, detail=detail), remedy, mismatch=True)
