import asyncio
import socket
import time

import pytest
from asyncua.common.utils import wait_for

from edge.plc.link import reset, time_limit


async def test_a_dropped_socket_is_reset_so_that_the_kernel_sends_nothing_more():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        _, writer = await asyncio.open_connection(*listener.getsockname())
        with listener.accept()[0] as peer:
            reset(writer.transport)
            await writer.wait_closed()
            reset(writer.transport)
            with pytest.raises(ConnectionResetError):
                peer.recv(1)


async def test_an_answer_that_comes_just_as_the_time_is_up_is_a_timeout_and_does_not_cancel_the_scan():
    loop = asyncio.get_running_loop()
    answer = loop.create_future()
    with pytest.raises(TimeoutError):
        async with time_limit(0.02):
            loop.call_later(0.01, answer.set_result, 1)
            loop.call_soon(time.sleep, 0.03)  # Both are due on the loop's next turn.
            await wait_for(answer, 60)
