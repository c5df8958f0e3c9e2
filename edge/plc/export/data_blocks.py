"""The data blocks' members, and each member's offset in a non-optimised block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from edge.control.inputs.signals import Shape
from edge.plc.tagmap.addresses import S7Address
from edge.plc.tagmap.datatypes import TYPES, DataType
from edge.plc.tagmap.tag_map import pattern_of
from edge.plc.tagmap.tags import Tag

BLOCKS = ("Plant", "Edge", "Hmi")


@dataclass(slots=True)
class Declaration:
    """A struct if it has `members`, and an array if it has a `length`."""

    length: int = 0
    datatype: DataType | None = None
    members: dict[str, Declaration] = field(default_factory=dict)


class DataBlocks:
    """A signal has the tag map's type if all elements of its array agree on one, else its usual type.

    `Info` is declared only if one of the tags is in it.
    """

    def __init__(self, shape: Shape, tags: Sequence[Tag]) -> None:
        mapped: dict[str, set[DataType]] = {}
        for tag in tags:
            mapped.setdefault(pattern_of(tag.name), set()).add(tag.datatype)
        root = Declaration()
        with_info = any(tag.signal.is_info for tag in tags)
        for signal in shape.signals() + (shape.info_signals() if with_info else ()):
            node = root
            for part in signal.name.split("."):
                name, _, index = part.removesuffix("]").partition("[")
                node = node.members.setdefault(name, Declaration())
                node.length = int(index or 0)
            types = mapped.get(pattern_of(signal.name), set())
            node.datatype = next(iter(types)) if len(types) == 1 else TYPES[signal.kind]
        self.declarations = root.members
        self.places: dict[str, tuple[int, DataType]] = {}
        """Each signal's offset in its block, in bits, and its type."""
        self.sizes = {block: self._place(block, struct, 0) // 8 for block, struct in root.members.items()}

    def _place(self, name: str, member: Declaration, bit: int) -> int:
        """Bools pack into bits, bytes take the next byte, and all else starts on an even byte."""
        if datatype := member.datatype:
            bits = 1 if datatype.python is bool else datatype.size * 8
            bit = _rounded_up(bit, min(bits, 16))
            self.places[name] = bit, datatype
            return bit + bits
        bit = _rounded_up(bit, 16)
        for inner_name, inner in member.members.items():
            if inner.length:
                bit = _rounded_up(bit, 16)
                for index in range(1, inner.length + 1):
                    bit = self._place(f"{name}.{inner_name}[{index}]", inner, bit)
                bit = _rounded_up(bit, 16)
            else:
                bit = self._place(f"{name}.{inner_name}", inner, bit)
        return _rounded_up(bit, 16)

    def holds(self, tag: Tag, numbers: Mapping[str, int]) -> bool:
        """Whether an S7 tag has exactly the address and type that these blocks give its signal."""
        bit, datatype = self.places[tag.name]
        number = numbers[tag.name.partition(".")[0]]
        here = S7Address("DB", number, bit // 8, datatype.size, bit % 8 if datatype.python is bool else None)
        return (tag.address, tag.datatype) == (here, datatype)


def _rounded_up(bit: int, step: int) -> int:
    return -(-bit // step) * step
