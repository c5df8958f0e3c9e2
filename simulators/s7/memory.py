"""The data blocks as bytes."""

from __future__ import annotations

from bisect import bisect_left, bisect_right

from simulators.blocks import BLOCKS, Member, Value
from simulators.plc import VirtualPlc


class DataBlock:
    """A client's bytes read back as written, padding and string headers too, until the value changes."""

    def __init__(self, plc: VirtualPlc, name: str) -> None:
        self.name = name
        self._plc = plc
        self._bytes = bytearray(plc.layout.sizes[name])
        self._members = [member for member in plc.layout.members.values() if member.block == name]
        self._encoded: dict[str, Value] = {}

    def __len__(self) -> int:
        return len(self._bytes)

    def read(self, start: int, end: int) -> bytes:
        for member in self._within(start, end):
            if (value := self._plc.value(member.name)) is not self._encoded.get(member.name):
                member.encode(value, self._bytes)
                self._encoded[member.name] = value
        return bytes(self._bytes[start:end])

    def write(self, start: int, data: bytes) -> None:
        end = start + len(data)
        self.read(start, end)
        self._bytes[start:end] = data
        for member in self._within(start, end):
            self._encoded[member.name] = value = member.decode(self._bytes)
            self._plc.write(member.name, value)

    def write_bit(self, byte: int, bit: int, value: bool) -> None:
        others = self.read(byte, byte + 1)[0] & ~(1 << bit)
        self.write(byte, bytes([others | value << bit]))

    def _within(self, start: int, end: int) -> list[Member]:
        first = bisect_right(self._members, start, key=lambda member: member.end)
        return self._members[first : bisect_left(self._members, end, key=lambda member: member.byte)]


class EditedPlantBlock(DataBlock):
    """The Plant block once someone has deleted its Clock, which moves every later member."""

    def __init__(self, plc: VirtualPlc) -> None:
        super().__init__(plc, "Plant")
        self._gone = plc.layout.members["Plant.Clock"]

    def __len__(self) -> int:
        return super().__len__() - (self._gone.end - self._gone.byte)

    def read(self, start: int, end: int) -> bytes:
        whole = super().read(0, super().__len__())
        return (whole[: self._gone.byte] + whole[self._gone.end :])[start:end]


def data_blocks(plc: VirtualPlc) -> dict[int, DataBlock]:
    return {number: DataBlock(plc, name) for name, number in BLOCKS.items()}
