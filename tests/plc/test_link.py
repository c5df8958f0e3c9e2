import asyncio
import socket

import pytest

from edge.plc.link import reset


async def test_a_dropped_socket_is_reset_so_that_the_kernel_sends_nothing_more():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        _, writer = await asyncio.open_connection(*listener.getsockname())
        with listener.accept()[0] as peer:
            reset(writer.transport)
            await writer.wait_closed()
            reset(writer.transport)
            with pytest.raises(ConnectionResetError):
                peer.recv(1)
