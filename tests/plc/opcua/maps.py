"""Tag maps for the simulator's other address spaces."""

import re

from edge.control.inputs.signals import Shape
from tests.plc.sites import EXAMPLE

NAMES = [signal.name for signal in Shape.of(EXAMPLE.plant).signals()]


def tag_map(entries, namespace="urn:furnace-edge:plant"):
    lines = "".join(f'"{name}" = {entry}\n' for name, entry in entries.items())
    return f'format = 1\nprotocol = "opcua"\nnamespace = "{namespace}"\n[signals]\n{lines}'


def numbers(simulator):
    """Each signal's present id in the server interface."""
    variables = simulator._servers.opcua._iserver.nodes.variables.items()
    plain = ((node, v) for node, v in variables if isinstance(node.Identifier, int) and not v.is_array)
    return {v.members[0].name: node.Identifier for node, v in plain if not v.decoy}


def by_number(simulator, **changes):
    ids = numbers(simulator) | changes
    return tag_map({name: f'"i={ids[name]}"' for name in NAMES}, "http://furnace-edge")


def member_of(name):
    """Indexes count from 0 there."""
    return re.sub(r"\d+", lambda index: str(int(index[0]) - 1), name.partition(".")[2])


def as_structures():
    entry = '{{ address = "Packed.{}", member = "{}" }}'.format
    return {name: entry(name.partition(".")[0], member_of(name)) for name in NAMES}
