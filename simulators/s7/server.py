"""ISO-on-TCP (RFC 1006) under the S7 services. python-snap7's own server mishandles writes and PDU sizes."""

from __future__ import annotations

import asyncio
import struct
import time
from functools import partial

from simulators.s7.services import Cpu, DropConnection, S7Session, is_write

_CONNECT, _CONFIRM, _DISCONNECT, _DATA = 0xE0, 0xD0, 0x80, 0xF0
_TPDU_SIZE, _CALLING_TSAP, _CALLED_TSAP = 0xC0, 0xC1, 0xC2
_LAST_FRAGMENT = 0x80
_SLOTS = (1, 2)
"""In rack 0: where an S7-1200 or 1500 has its CPU, and where an S7-300 has."""
_MAX_REQUEST_BYTES = 65_535


class S7Protocol(asyncio.Protocol):
    def __init__(self, cpu: Cpu) -> None:
        self._cpu, self._session = cpu, S7Session(cpu)
        self._received = bytearray()
        self._request = b""
        self._connected = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport

    def data_received(self, data: bytes) -> None:
        self._received += data
        try:
            while len(self._received) >= 4:
                version, length = struct.unpack_from(">BxH", self._received)
                if version != 3 or length < 7:
                    raise DropConnection
                if len(self._received) < length:
                    return
                packet = bytes(self._received[4:length])
                del self._received[:length]
                self._handle(packet)
        except DropConnection:
            self._received.clear()
            self._transport.close()

    def _handle(self, packet: bytes) -> None:
        header, payload = packet[1 : 1 + packet[0]], packet[1 + packet[0] :]
        if not self._connected and len(header) >= 6 and header[0] & 0xF0 == _CONNECT:
            self._connect(header)
        elif self._connected and len(header) == 2 and header[0] == _DATA:
            self._request += payload
            if len(self._request) > _MAX_REQUEST_BYTES:
                raise DropConnection
            if header[1] & _LAST_FRAGMENT and self._request:
                request, self._request = self._request, b""
                reply = partial(self._reply, self._session.answer(request))
                if self._cpu.conditions.answers_when_applied and is_write(request):
                    self._cpu.gateway.defer(reply, time.monotonic())
                else:
                    reply()
        else:
            raise DropConnection

    def _reply(self, answer: bytes) -> None:
        if self._cpu.conditions.empty_frames:
            self._send(bytes([_DATA, 0]))
        self._send(bytes([_DATA, _LAST_FRAGMENT]), answer)

    def _connect(self, header: bytes) -> None:
        options, rest = {}, header[6:]
        while len(rest) >= 2:
            options[rest[0]], rest = rest[2 : 2 + rest[1]], rest[2 + rest[1] :]
        references = header[3:5] + b"\x00\x01"
        called = options.get(_CALLED_TSAP, b"")
        known = len(called) == 2 and called[1] in _SLOTS
        if tsaps := self._cpu.conditions.tsaps:
            known = [options.get(_CALLING_TSAP), called] == [tsap.to_bytes(2) for tsap in tsaps]
        if not known:
            self._send(bytes([_DISCONNECT]) + references + b"\x03")  # Address unknown.
            raise DropConnection
        if _TPDU_SIZE in options:
            options[_TPDU_SIZE] = min(options[_TPDU_SIZE], b"\x0a")
        agreed = b"".join(bytes([code, len(value)]) + value for code, value in options.items())
        self._send(bytes([_CONFIRM]) + references + b"\x00" + agreed)
        self._connected = True

    def _send(self, header: bytes, payload: bytes = b"") -> None:
        length = 5 + len(header) + len(payload)
        self._transport.write(struct.pack(">BxHB", 3, length, len(header)) + header + payload)
