"""S7 requests and their answers, as bytes. Every item succeeds or fails as a whole, independently."""

from __future__ import annotations

import struct
import time
from dataclasses import dataclass
from functools import partial

from simulators.blocks import BLOCKS
from simulators.gateway import Gateway
from simulators.ports import ServerConditions
from simulators.s7.memory import DataBlock, EditedPlantBlock, GrownBlock, data_blocks
from simulators.s7.status import status_list

_HEADER = struct.Struct(">BBHHHH")
_ITEM = struct.Struct(">3sBHHB3s")
_PROTOCOL, _ANY_POINTER, _DB_AREA = 0x32, b"\x12\x0a\x10", 0x84
_JOB, _ACK, _ACK_DATA, _USER_DATA = 1, 2, 3, 7
_READ, _WRITE, _SET_UP = 0x04, 0x05, 0xF0
_READ_SZL = b"\x44\x01"
_NOT_PERMITTED, _PDU_SIZE, _NO_SUCH_LIST = 0x8104, 0x8500, 0xD401
_OK, _DENIED, _OUT_OF_RANGE, _NO_SUCH_TYPE, _INCONSISTENT, _NO_SUCH_OBJECT = 0xFF, 3, 5, 6, 7, 10

_BIT = 1
_TYPES = {_BIT: (1, 3), 2: (1, 4), 3: (1, 9), 4: (2, 4), 5: (2, 5), 6: (4, 4), 7: (4, 5), 8: (4, 7)}
"""For BIT, BYTE, CHAR, WORD, INT, DWORD, DINT and REAL: the width, and the type code of its data."""
_COUNTED_IN_BITS = (4, 5)


class DropConnection(Exception):
    """The CPU drops the connection."""


class _ItemError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True, slots=True)
class _ItemAddress:
    block: DataBlock
    byte: int
    bit: int | None
    size: int
    data_type: int


class Cpu:
    """The data blocks and fault state that all connections share."""

    def __init__(self, gateway: Gateway, conditions: ServerConditions) -> None:
        self.gateway, self.plc, self.conditions = gateway, gateway.plc, conditions
        self._blocks = data_blocks(gateway)
        self._edited = {**self._blocks, BLOCKS["Plant"]: EditedPlantBlock(gateway)}

    def read(self, item: bytes) -> bytes:
        try:
            place = self._place(item)
        except _ItemError as error:
            return struct.pack(">BBH", error.code, 0, 0)
        data = place.block.read(place.byte, place.byte + place.size)
        if place.bit is not None:
            data = bytes([data[0] >> place.bit & 1])
        length = place.size * (8 if place.data_type in _COUNTED_IN_BITS else 1)
        return struct.pack(">BBH", _OK, place.data_type, length & 0xFFFF) + data

    def write(self, item: bytes, data: bytes) -> int:
        try:
            place = self._place(item)
        except _ItemError as error:
            return error.code
        if place.block.name == "Plant":
            self.conditions.mistakes["write to Plant"] += 1
            return _DENIED
        if self.conditions.writes_refused:
            return _DENIED
        if len(data) != place.size:
            self.conditions.mistakes["wrong type"] += 1
            return _INCONSISTENT
        store = partial(place.block.write, place.byte, data)
        if place.bit is not None:
            store = partial(place.block.write_bit, place.byte, place.bit, bool(data[0] & 1))
        if self.conditions.immediate_writes:
            store()
        else:
            self.gateway.defer(store, time.monotonic())
        return _OK

    def _place(self, item: bytes) -> _ItemAddress:
        syntax, item_type, count, number, area, address = _ITEM.unpack(item)
        if syntax != _ANY_POINTER or item_type not in _TYPES or (item_type == _BIT and count != 1):
            raise _ItemError(_NO_SUCH_TYPE)
        block = (self._edited if self.conditions.block_edited else self._blocks).get(number)
        if area != _DB_AREA or block is None:
            raise _ItemError(_NO_SUCH_OBJECT)
        if self.conditions.inserted and self.conditions.inserted[0] == block.name:
            block = GrownBlock(self.gateway, *self.conditions.inserted, self.conditions.mistakes)
        byte, bit = divmod(int.from_bytes(address), 8)
        width, data_type = _TYPES[item_type]
        inside = count > 0 and byte + width * count <= len(block) and (item_type == _BIT or bit == 0)
        if not inside or block.name in self.conditions.optimised:
            raise _ItemError(_OUT_OF_RANGE)
        return _ItemAddress(block, byte, bit if item_type == _BIT else None, width * count, data_type)


class S7Session:
    """Answers the requests of one connection."""

    def __init__(self, cpu: Cpu) -> None:
        self._cpu, self._conditions = cpu, cpu.conditions
        self._pdu_bytes = 0
        self._reference = 0

    def answer(self, request: bytes) -> bytes:
        try:
            protocol, kind, _, self._reference, parameter_bytes, data_bytes = _HEADER.unpack_from(request)
            body = request[_HEADER.size :]
            if protocol != _PROTOCOL or not parameter_bytes or len(body) != parameter_bytes + data_bytes:
                raise DropConnection
            parameters, data = body[:parameter_bytes], body[parameter_bytes:]
            if kind == _JOB and parameters[0] == _SET_UP:
                return self._set_up(parameters)
            if not self._pdu_bytes or kind not in (_JOB, _USER_DATA):
                raise DropConnection
            if len(request) <= self._pdu_bytes:
                reply = self._job(parameters, data) if kind == _JOB else self._user_data(parameters, data)
                if len(reply) <= self._pdu_bytes:
                    return reply
        except struct.error:
            raise DropConnection from None
        self._conditions.mistakes["PDU overflow"] += 1
        return self._reply(_ACK, error=_PDU_SIZE)

    def _set_up(self, parameters: bytes) -> bytes:
        calling, called, wanted = struct.unpack(">2xHHH", parameters)
        self._pdu_bytes = min(wanted, self._conditions.pdu_bytes)
        agreed = struct.pack(">BxHHH", _SET_UP, min(calling, 3), min(called, 3), self._pdu_bytes)
        return self._reply(_ACK_DATA, agreed)

    def _job(self, parameters: bytes, data: bytes) -> bytes:
        if parameters[0] not in (_READ, _WRITE) or self._conditions.put_get_off:
            return self._reply(_ACK, error=_NOT_PERMITTED)
        function, count = struct.unpack_from(">BB", parameters)
        if not count or len(parameters) != 2 + count * _ITEM.size:
            raise DropConnection
        items = [parameters[at : at + _ITEM.size] for at in range(2, len(parameters), _ITEM.size)]
        if function == _WRITE:
            results = bytes(map(self._cpu.write, items, _written(data, count)))
        else:
            *padded, last = map(self._cpu.read, items)
            results = b"".join(item + b"\0" * (len(item) % 2) for item in padded) + last
        return self._reply(_ACK_DATA, parameters[:2], results)

    def _user_data(self, parameters: bytes, data: bytes) -> bytes:
        group, function, sequence = struct.unpack_from(">5xBBB", parameters)
        found, error = None, _NOT_PERMITTED
        if parameters[5:7] == _READ_SZL:
            if self._conditions.szl_fatal:
                self._conditions.mistakes["system-status request"] += 1
                self._cpu.plc.stopped = True
                raise DropConnection
            list_id, index = struct.unpack_from(">4xHH", data)
            found, error = status_list(list_id, index, self._cpu.plc.stopped), _NO_SUCH_LIST
        head = b"\x00\x01\x12\x08\x12" + bytes([0x80 | group & 0x0F, function, sequence, 0, 0])
        if found is None:
            return self._reply(_USER_DATA, head + error.to_bytes(2), bytes([_NO_SUCH_OBJECT, 0, 0, 0]))
        return self._reply(_USER_DATA, head + b"\0\0", struct.pack(">BBH", _OK, 9, len(found)) + found)

    def _reply(self, kind: int, parameters: bytes = b"", data: bytes = b"", error: int = 0) -> bytes:
        # Data too long for its length field is also larger than any PDU, and is never sent.
        header = _HEADER.pack(_PROTOCOL, kind, 0, self._reference, len(parameters), len(data) & 0xFFFF)
        return header + (b"" if kind == _USER_DATA else error.to_bytes(2)) + parameters + data


def is_write(request: bytes) -> bool:
    return request[1] == _JOB and request[_HEADER.size] == _WRITE


def _written(data: bytes, count: int) -> list[bytes]:
    """Each item's bytes. A request that does not parse to its end changes nothing."""
    values, at = [], 0
    for _ in range(count):
        at += at % 2
        data_type, length = struct.unpack_from(">xBH", data, at)
        size = (length + 7) // 8 if data_type in (3, *_COUNTED_IN_BITS) else length
        values.append(data[at + 4 : at + 4 + size])
        at += 4 + size
    if len(data) not in (at, at + at % 2):
        raise DropConnection
    return values
