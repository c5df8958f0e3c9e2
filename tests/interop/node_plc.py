"""The simulated plant behind opcua_plc.js, so that node-opcua is all that the controller talks to."""

import asyncio
import re
import time
from contextlib import asynccontextmanager

from simulators.operator import ScriptedOperator
from tests.plc.opcua.maps import tag_map

TYPES = {"Bool": "Boolean", "Int": "Int16", "DInt": "Int32", "UDInt": "UInt32", "Real": "Float"}
FIRST_ID = 50_000


def nodes_of(plc, types=None):
    """An object for each struct and array, and a variable for each signal, in order."""
    nodes = {}
    for signal, member in plc.layout.members.items():
        parent = None
        for step in re.finditer(r"(\w+)\]?", signal) if member.block != "Info" else ():
            key = signal[: step.end()]
            kind = (types or {}).get(key, TYPES.get(member.kind, "String")) if key == signal else None
            nodes.setdefault(key, {"key": key, "parent": parent, "name": step[1], "type": kind})
            parent = key
    return numbered(nodes.values())


def numbered(nodes):
    return [node | {"id": number} for number, node in enumerate(nodes, FIRST_ID)]


def map_of(nodes, by_path=False, entries=None):
    def entry(node):
        path = re.sub(r"\[(\d+)\]", r"/#\1", node["key"]).replace(".", "/")
        address = f"path={path}" if by_path else f"i={node['id']}"
        return f'{{ address = "{address}", type = "{node["type"]}" }}'

    signals = [node for node in nodes if node["type"] and node["key"].startswith(("Plant.", "Edge.", "Hmi."))]
    return tag_map({node["key"]: entry(node) for node in signals} | (entries or {}))


@asynccontextmanager
async def cycling(server, gateway, speed, shown=lambda values: values):
    """Run the PLC, and copy values and writes between it and the server."""

    async def cycle():
        plc, operator = gateway.plc, ScriptedOperator(gateway.plc, acknowledges=True)
        last, sent = time.monotonic(), {}
        while not stopping:
            await asyncio.sleep(0.02)
            gateway.advance(now := time.monotonic())
            plc.scan((now - last) * speed / 60, now - last)
            operator.act()
            last, values = now, shown(gateway.read())
            changed = {name: value for name, value in values.items() if sent.get(name) != value}
            sent = values
            for name, value in await server.ask(command="exchange", values=changed):
                gateway.write(name, int(value) if isinstance(value, bool) else value, time.monotonic())

    stopping = False
    task = asyncio.create_task(cycle())
    try:
        yield
    finally:
        stopping = True
        await task
