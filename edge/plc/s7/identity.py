"""S7 has no names, so a data block is known by its length: a member that is added or removed changes it.

The length is found by reading single bytes, because a request for block information is a system request.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterable, Mapping

from edge.plant.text import Text
from edge.plc.identities import ACCEPT, Identity
from edge.plc.link import Finding, time_limit
from edge.plc.s7.frames import Span
from edge.plc.tagmap.addresses import BLOCK_BYTES, S7Address

Readable = Callable[[list[Span]], Awaitable[list[bool]]]
_REMEDY = Text(
    "The block was edited, so its offsets may have moved. Compare them with the tag map's, and restart if"
    " you change the map. Then run {accept}.",
    accept=ACCEPT,
)


class BlockLengths:
    def __init__(self, addresses: Iterable[S7Address], readable: Readable) -> None:
        self._readable = readable
        self.needed: dict[int, int] = {}
        """By block, where its last signal ends."""
        for address in (address for address in addresses if address.area == "DB"):
            self.needed[address.db] = max(self.needed.get(address.db, 0), address.byte + address.size)
        self.found: dict[int, int] = {}
        """The lengths of the blocks that are long enough. Reading reports the others."""
        self._watched: dict[int, int] = {}

    async def measure(self, timeout_s: float) -> None:
        """`timeout_s` is for each request."""
        for number, needed in self.needed.items():
            if await self._has(number, needed - 1, timeout_s):
                self.found[number] = await self._length(number, needed, timeout_s)
        # Several bytes are asked for in one request from here on, and not every device answers that rightly.
        self._watched = dict(self.found)
        async with time_limit(timeout_s):
            if not await self.unchanged():
                self._watched = {}

    async def _length(self, number: int, least: int, timeout_s: float) -> int:
        most, probe = BLOCK_BYTES, least + least % 2  # Most blocks end with their last signal.
        while least < most:
            probe = min(probe, most - 1)
            least, most = (probe + 1, most) if await self._has(number, probe, timeout_s) else (least, probe)
            probe = (least + most) // 2
        return least

    async def _has(self, number: int, byte: int, timeout_s: float) -> bool:
        async with time_limit(timeout_s):
            return (await self._readable([Span("DB", number, byte, byte + 1)]))[0]

    async def unchanged(self) -> bool:
        """Whether each block still has its last byte, and none after it."""
        expected = {
            Span("DB", number, byte, byte + 1): byte < length
            for number, length in self._watched.items()
            for byte in (length - 1, length)
            if byte < BLOCK_BYTES
        }
        return await self._readable(list(expected)) == list(expected.values())

    def compare(self, name: str, known: Mapping[str, Identity]) -> tuple[dict[str, Identity], list[Finding]]:
        found, changes = {}, []
        for number, length in self.found.items():
            key = f"{name} DB{number}"
            found[key] = now = Identity(
                address=f"DB{number} up to byte {self.needed[number]}", sizes=[length]
            )
            # A map that now ends elsewhere was edited for the new block.
            if (was := known.get(key)) and was.address == now.address and was.sizes and was.sizes != [length]:
                changes.append(
                    Finding(
                        Text(
                            "DB{number} had {sizes} bytes and now has {length}",
                            number=number,
                            sizes=was.sizes[0],
                            length=length,
                        ),
                        _REMEDY,
                    )
                )
        return found, changes
