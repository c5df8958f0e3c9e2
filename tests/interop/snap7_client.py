"""A plant HMI on the native snap7 library: reads a level and the waiting offer, and acknowledges it."""

import json
import sys

import snap7
from snap7 import util
from snap7.type import Parameter

client = snap7.Client()
client.set_param(Parameter.RecvTimeout, 30_000)
client.connect("127.0.0.1", 0, 1, json.loads(sys.argv[1])["port"])
plant, edge = client.db_read(1, 0, 264), client.db_read(2, 0, 42)  # The first is longer than one PDU.
seen = {
    "tonnes": util.get_real(plant, 178),
    "order": util.get_string(edge, 8),
    "offer": util.get_dint(edge, 4),
}
refused = client.db_write(3, 2, edge[4:8])
print(">", json.dumps({**seen, "acknowledged": not refused}), flush=True)
