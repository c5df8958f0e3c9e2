"""One scan's read against one bare batched read of the same tags by the library alone.

    python -m tests.benchmarks.read

The simulator runs in a process of its own. The two reads take turns, so that a busy machine slows both alike.
The bare read is `read_attributes` of all nodes for OPC UA, and one `db_read` for each block for S7, whose
bytes it does not even decode. Exits 1 if a ratio is over 1.5.
"""

import asyncio
import logging
import multiprocessing
import statistics
import sys
import tempfile
import time
from contextlib import asynccontextmanager
from pathlib import Path

from asyncua import Client, ua
from snap7.async_client import AsyncClient

from edge.cli.logs import start_logging
from edge.plc.plc import open_plc
from edge.plc.tagmap.bindings import bind
from tests.plc.sites import image, scenario_of, simulated, site_of

ROUNDS = 150
MAX_RATIO = 1.5


def serve(protocol, silos, pipe):
    async def until_told():
        async with simulated(protocol, scenario_of(silos)) as simulator:
            pipe.send(simulator.port)
            await asyncio.to_thread(pipe.recv)

    start_logging(logging.ERROR)
    asyncio.run(until_told())


@asynccontextmanager
async def bare_opcua(port, tags):
    async with Client(f"opc.tcp://127.0.0.1:{port}", timeout=30, watchdog_intervall=30) as client:
        index = await client.get_namespace_index(tags[0].address.namespace)
        nodes = [client.get_node(ua.NodeId(tag.address.identifier, index)) for tag in tags]
        yield lambda: client.read_attributes(nodes)


@asynccontextmanager
async def bare_s7(port, tags):
    sizes = {tag.address.db: tag.address.byte + tag.address.size for tag in tags}
    client = await AsyncClient().connect("127.0.0.1", 0, 1, port)

    async def read():
        return [await client.db_read(number, 0, size) for number, size in sizes.items()]

    try:
        yield read
    finally:
        await client.disconnect()


async def measure(protocol, silos, port, folder):
    site = site_of(folder, protocol, port, plant=scenario_of(silos).plant)
    tags = bind(site).tags["plc"]
    async with open_plc(site) as plc, {"opcua": bare_opcua, "s7": bare_s7}[protocol](port, tags) as bare:
        assert len(await image(plc)) == len(tags)
        times = {plc.read: [], bare: []}
        for _ in range(ROUNDS):
            for read, taken in times.items():
                began = time.perf_counter(), time.process_time()
                assert await read()
                taken.append((time.perf_counter() - began[0], time.process_time() - began[1]))
    (ours, cpu), (theirs, _) = (map(statistics.median, zip(*taken, strict=True)) for taken in times.values())
    figures = f"{ours * 1000:.2f} ms | {theirs * 1000:.2f} ms | {ours / theirs:.2f} | {cpu * 1000:.2f} ms"
    print(f"| {protocol} | {silos} | {len(tags)} | {figures} |", flush=True)
    return ours / theirs


def main():
    start_logging(logging.ERROR)
    print("| Protocol | Silos | Tags | Scan's read | Bare read | Ratio | Our CPU time |\n" + "|---" * 7 + "|")
    ratios = []
    for protocol in ("opcua", "s7"):
        for silos in (14, 140):
            ours, theirs = multiprocessing.Pipe()
            server = multiprocessing.Process(target=serve, args=(protocol, silos, theirs), daemon=True)
            server.start()
            with tempfile.TemporaryDirectory() as folder:
                ratios.append(asyncio.run(measure(protocol, silos, ours.recv(), Path(folder))))
            ours.send("stop")
            server.join()
    return int(max(ratios) > MAX_RATIO)


if __name__ == "__main__":
    sys.exit(main())
