"""The native snap7 server, with the data blocks that it is given in hex."""

import ctypes
import json
import sys

from snap7.server import Server
from snap7.type import SrvArea

settings = json.loads(sys.argv[1])
server = Server(log=False)
blocks = {}
for name, content in settings["blocks"].items():
    blocks[name] = (ctypes.c_uint8 * (len(content) // 2))(*bytes.fromhex(content))
    area = {"M": SrvArea.MK, "I": SrvArea.PE}.get(name, SrvArea.DB)
    server.register_area(area, int(name) if name.isdigit() else 0, blocks[name])

commands = {
    "start": lambda: server.start_to("127.0.0.1", settings["port"]),
    "stop": server.stop,
    "blocks": lambda: {name: bytes(block).hex() for name, block in blocks.items()},
}
for line in sys.stdin:
    print(">", json.dumps(commands[json.loads(line)["command"]]()), flush=True)
