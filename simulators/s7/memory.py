"""The data blocks as bytes."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter

from simulators.blocks import BLOCKS, Member, Value
from simulators.gateway import Gateway


class DataBlock:
    """A client's bytes read back as written, padding and string headers too, until the value changes."""

    def __init__(self, gateway: Gateway, name: str) -> None:
        self.name = name
        self._gateway, self._plc = gateway, (plc := gateway.plc)
        self._bytes = bytearray(plc.layout.sizes[name])
        self._members = [member for member in plc.layout.members.values() if member.block == name]
        self._encoded: dict[str, Value] = {}

    def __len__(self) -> int:
        return len(self._bytes)

    def read(self, start: int, end: int) -> bytes:
        """As a client sees it."""
        if not self._gateway.poll_s:
            return self._current(start, end)
        cached = bytearray(self._bytes)
        for member in self._within(start, end):
            member.encode(self._gateway.value(member.name), cached)
        return bytes(cached[start:end])

    def _current(self, start: int, end: int) -> bytes:
        for member in self._within(start, end):
            if (value := self._plc.value(member.name)) is not self._encoded.get(member.name):
                member.encode(value, self._bytes)
                self._encoded[member.name] = value
        return bytes(self._bytes[start:end])

    def write(self, start: int, data: bytes) -> None:
        end = start + len(data)
        self._current(start, end)
        self._bytes[start:end] = data
        for member in self._within(start, end):
            self._encoded[member.name] = value = member.decode(self._bytes)
            self._plc.write(member.name, value)

    def write_bit(self, byte: int, bit: int, value: bool) -> None:
        others = self._current(byte, byte + 1)[0] & ~(1 << bit)
        self.write(byte, bytes([others | value << bit]))

    def _within(self, start: int, end: int) -> list[Member]:
        first = bisect_right(self._members, start, key=lambda member: member.end)
        return self._members[first : bisect_left(self._members, end, key=lambda member: member.byte)]


class EditedPlantBlock(DataBlock):
    """The Plant block once someone has deleted its Clock, which moves every later member."""

    def __init__(self, gateway: Gateway) -> None:
        super().__init__(gateway, "Plant")
        self._gone = gateway.plc.layout.members["Plant.Clock"]

    def __len__(self) -> int:
        return super().__len__() - (self._gone.end - self._gone.byte)

    def read(self, start: int, end: int) -> bytes:
        whole = super().read(0, super().__len__())
        return (whole[: self._gone.byte] + whole[self._gone.end :])[start:end]


class GrownBlock(DataBlock):
    """A block once someone has inserted a DInt of their own, which moves every later member."""

    _NEW_BYTES = 4

    def __init__(self, gateway: Gateway, name: str, at: int, mistakes: Counter[str]) -> None:
        super().__init__(gateway, name)
        self._at, self._mistakes = min(at, super().__len__()), mistakes

    def __len__(self) -> int:
        return super().__len__() + self._NEW_BYTES

    def read(self, start: int, end: int) -> bytes:
        whole = super().read(0, super().__len__())
        return (whole[: self._at] + bytes(self._NEW_BYTES) + whole[self._at :])[start:end]

    def write(self, start: int, data: bytes) -> None:
        if start + len(data) <= self._at:
            super().write(start, data)
        elif start >= self._at + self._NEW_BYTES:
            super().write(start - self._NEW_BYTES, data)
        else:
            self._mistakes["write to decoy"] += 1


def data_blocks(gateway: Gateway) -> dict[int, DataBlock]:
    return {number: DataBlock(gateway, name) for name, number in BLOCKS.items()}
