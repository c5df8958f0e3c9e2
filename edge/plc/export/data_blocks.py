"""The three data blocks as TIA Portal source, and each member's offset in a non-optimised block."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from edge.control.inputs.signals import INTERFACE_VERSION, Shape
from edge.plc.tagmap.addresses import S7Address
from edge.plc.tagmap.datatypes import TYPES, DataType
from edge.plc.tagmap.tag_map import pattern_of
from edge.plc.tagmap.tags import Tag

BLOCKS = ("Plant", "Edge", "Hmi")
_QUOTED = {"Version": '"Version"', "At": '"At"'}


@dataclass(slots=True)
class _Declaration:
    """A struct if it has `members`, and an array if it has a `length`."""

    length: int = 0
    datatype: DataType | None = None
    members: dict[str, _Declaration] = field(default_factory=dict)


class DataBlocks:
    """A signal has the tag map's type if all elements of its array agree on one, else its usual type."""

    def __init__(self, shape: Shape, tags: Sequence[Tag]) -> None:
        mapped: dict[str, set[DataType]] = {}
        for tag in tags:
            mapped.setdefault(pattern_of(tag.name), set()).add(tag.datatype)
        self._root = _Declaration()
        for signal in shape.signals():
            node = self._root
            for part in signal.name.split("."):
                name, _, index = part.removesuffix("]").partition("[")
                node = node.members.setdefault(name, _Declaration())
                node.length = int(index or 0)
            types = mapped.get(pattern_of(signal.name), set())
            node.datatype = next(iter(types)) if len(types) == 1 else TYPES[signal.kind]
        self.places: dict[str, tuple[int, DataType]] = {}
        """Each signal's offset in its block, in bits, and its type."""
        self.sizes = {block: self._place(block, self._root.members[block], 0) // 8 for block in BLOCKS}

    def _place(self, name: str, member: _Declaration, bit: int) -> int:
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

    def source(self, numbers: Mapping[str, int]) -> str:
        return "".join(f"{line}\r\n" for block in BLOCKS for line in self._block(block, numbers[block]))

    def _block(self, block: str, number: int) -> Iterator[str]:
        yield f'DATA_BLOCK "{block}"'
        yield "{ S7_Optimized_Access := 'FALSE' }"
        yield "VERSION : 0.1"
        # The ids in Plant stop a step from running twice, so they must survive a power cut.
        if block != "Plant":
            yield "NON_RETAIN"
        yield f"// For furnace-edge: DB{number}, {self.sizes[block]} bytes. Comments give the offsets."
        yield "   STRUCT"
        yield from self._declarations(block, self._root.members[block], "      ")
        yield "   END_STRUCT;"
        yield ""
        yield "BEGIN"
        if block == "Plant":
            yield f'   "Version" := {INTERFACE_VERSION};'
        yield "END_DATA_BLOCK"
        yield ""

    def _declarations(self, name: str, struct: _Declaration, indent: str) -> Iterator[str]:
        for inner_name, inner in struct.members.items():
            first = f"{name}.{inner_name}{'[1]' if inner.length else ''}"
            # TIA Portal quotes a name that is also a keyword.
            start = f"{indent}{_QUOTED.get(inner_name, inner_name)} : "
            start += f"Array[1..{inner.length}] of " if inner.length else ""
            if inner.datatype:
                yield f"{start}{inner.datatype};   // {'{}.{}'.format(*divmod(self.places[first][0], 8))}"
            else:
                yield f"{start}Struct"
                yield from self._declarations(first, inner, indent + "   ")
                yield f"{indent}END_STRUCT;"


def _rounded_up(bit: int, step: int) -> int:
    return -(-bit // step) * step
