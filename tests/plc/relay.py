"""A TCP relay on loopback that can delay or replace a server's answers."""

import asyncio
from contextlib import asynccontextmanager, suppress
from types import SimpleNamespace


@asynccontextmanager
async def relay(port):
    """While `flowing` is clear, answers wait. `alter` changes them, and `sent` keeps what clients sent."""
    state = SimpleNamespace(flowing=asyncio.Event(), delay_s=0, alter=bytes, sent=[], open=0, accepted=0)
    state.flowing.set()
    tasks, writers = set(), []

    async def pump(reader, writer, answers):
        with suppress(OSError):
            while data := await reader.read(65_536):
                if answers:
                    await state.flowing.wait()
                    await asyncio.sleep(state.delay_s)
                else:
                    state.sent.append(data)
                writer.write(state.alter(data) if answers else data)
        state.open -= not answers
        writer.close()

    async def join(reader, writer):
        upstream = await asyncio.open_connection("127.0.0.1", port)
        writers.append(upstream[1])
        await asyncio.gather(pump(reader, upstream[1], False), pump(upstream[0], writer, True))

    def accept(reader, writer):
        state.open += 1
        state.accepted += 1
        writers.append(writer)
        tasks.add(asyncio.create_task(join(reader, writer)))

    server = await asyncio.start_server(accept, "127.0.0.1", 0)
    state.port = server.sockets[0].getsockname()[1]
    try:
        yield state
    finally:
        server.close()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        for writer in writers:
            writer.transport.abort()
        await server.wait_closed()
