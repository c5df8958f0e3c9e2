"""One ISO-on-TCP connection to an S7 CPU, on which a read may pass a write that waits for its answer."""

from __future__ import annotations

import asyncio
import struct
from collections.abc import Callable
from typing import cast

from snap7.async_client import AsyncISOTCPConnection
from snap7.s7protocol import S7Protocol

from edge.files.site.connections import Connection
from edge.plc.link import reset, time_limit

READ, WRITE = 4, 5
_WANTED_JOBS, _WANTED_PDU = 4, 480
_SMALLEST_PDU, _USUAL_PDU = 64, 240
_DATA, _LAST_FRAGMENT = 0xF0, 0x80
_MAX_FRAGMENTS = 1000


class RequestRefused(Exception):
    """The CPU refused a whole request."""

    def __init__(self, code: int) -> None:
        self.code = code


class Wire:
    def __init__(self, site: Connection) -> None:
        self.requests = S7Protocol()
        """Builds requests, each with a reference of its own."""
        self.pdu_bytes = _USUAL_PDU
        self._timeout_s = site.timeout_s
        self._iso = AsyncISOTCPConnection(site.host, site.port, site.local_tsap, site.called_tsap)
        self._awaited: dict[bytes, asyncio.Future[bytes | Exception]] = {}
        self._receiver: asyncio.Task[None] | None = None
        self._jobs = dict.fromkeys((READ, WRITE), asyncio.Semaphore(1))

    async def open(self) -> None:
        async with time_limit(3 * self._timeout_s):  # TCP, COTP and S7 take an exchange each.
            await self._iso.connect(self._timeout_s)
            self._iso.timeout = cast(float, None)  # The caller sets one deadline for a whole read or write.
            self._receiver = asyncio.create_task(self._receive())
            request = self.requests.build_setup_communication_request(_WANTED_JOBS, _WANTED_JOBS, _WANTED_PDU)
            *jobs, pdu_bytes = struct.unpack_from(">14xHHH", await self._ask(request))
        self.pdu_bytes = pdu_bytes if pdu_bytes >= _SMALLEST_PDU else _USUAL_PDU
        if (parallel := min(*jobs, _WANTED_JOBS)) > 1:
            self._jobs[WRITE] = asyncio.Semaphore(parallel - 1)

    async def exchange(
        self, request: bytes, function: int, count: int, before_send: Callable[[], None] = lambda: None
    ) -> bytes:
        """The data section of the answer."""
        async with self._jobs[function]:
            before_send()
            answer = await self._ask(request)
        parameter_bytes, data_bytes = struct.unpack_from(">6xHH", answer)
        if answer[12 : 12 + parameter_bytes] != bytes([function, count]) or len(answer) != 14 + data_bytes:
            raise ValueError("the answer does not match the request")
        return answer[14:]

    async def _ask(self, request: bytes) -> bytes:
        if self._receiver is None or self._receiver.done():
            raise ConnectionError("the connection is closed")
        self._awaited[request[4:6]] = awaited = asyncio.get_running_loop().create_future()
        await self._iso.send_data(request)
        answer: bytes | Exception = await awaited
        if isinstance(answer, Exception):
            raise answer
        if error := struct.unpack_from(">10xH", answer)[0]:
            raise RequestRefused(error)
        return answer

    async def _receive(self) -> None:
        ended: Exception = ConnectionError("the connection is closed")
        try:
            while True:
                answer = await self._message()
                if answer[0] != 0x32 or answer[4:6] not in self._awaited:
                    raise ValueError("the answer belongs to another request")
                if not (awaited := self._awaited.pop(answer[4:6])).done():
                    awaited.set_result(answer)
        except Exception as error:
            ended = error
        finally:
            for awaited in self._awaited.values():
                if not awaited.done():
                    awaited.set_result(ended)

    async def _message(self) -> bytes:
        """The library takes each frame for a message, but soft PLCs send an empty one before answers."""
        message = b""
        for _ in range(_MAX_FRAGMENTS):
            version, length = struct.unpack(">BxH", await self._iso._recv_exact(4))
            frame = await self._iso._recv_exact(length - 4) if version == 3 and length >= 7 else b""
            if frame[:2] != bytes([2, _DATA]):
                raise ConnectionError("the CPU ended the connection, or sent no ISO-on-TCP data")
            message += frame[3:]
            if message and frame[2] & _LAST_FRAGMENT:
                return message
        raise ValueError("the answer does not end")

    def abort(self) -> None:
        if self._iso._writer:
            reset(self._iso._writer.transport)

    async def close(self) -> None:
        self.abort()
        if self._receiver:
            self._receiver.cancel()
            await asyncio.wait([self._receiver])
        await self._iso.disconnect()
