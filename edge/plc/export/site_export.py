"""What a site's tag map means for the PLC's sources: block numbers, types, and signals kept elsewhere."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from edge.control.inputs.signals import Shape
from edge.files.problems import InputError, Problem
from edge.files.site.site_file import Site
from edge.plc.export import iec, tia
from edge.plc.export.data_blocks import BLOCKS, DataBlocks
from edge.plc.export.function_block import handshake_block
from edge.plc.tagmap.addresses import S7Address
from edge.plc.tagmap.bindings import bind, first_and_count
from edge.plc.tagmap.datatypes import TYPES
from edge.plc.tagmap.nodes import BrowsePath
from edge.plc.tagmap.tag_map import pattern_of
from edge.plc.tagmap.tags import Tag, is_handshake, member


class SiteExport:
    """Raises InputError if the tag map would not match the data blocks."""

    def __init__(self, site: Site) -> None:
        bindings = bind(site)
        if bindings.problems:
            raise InputError(bindings.problems)
        self._plant, self._allow_mix = site.settings.plant, site.settings.mixed_charges
        tags = next(tags for tags in bindings.tags.values() if any(t.name == "Edge.Heartbeat" for t in tags))
        self.numbers = {block: _number(block, tags) or default for default, block in enumerate(BLOCKS, 1)}
        # A tag in another block or in the inputs keeps its usual place here, unused, so that no offset moves.
        self._inside = [t for t in tags if _is_inside(t, self.numbers) and member(t.name) != "Moisture"]
        self._blocks = DataBlocks(Shape.of(self._plant), self._inside)
        self._check_offsets()
        for info in bindings.info.values():
            self._add_info(info)
        body = re.sub(r"\[\w+\]", "", handshake_block(self._plant).body)
        self._used = set(re.findall(rf"\b(?:{'|'.join(BLOCKS)})(?:\.\w+)+", body))

    def data_blocks(self) -> str:
        return tia.data_blocks(self._blocks, self.numbers)

    def files(self) -> dict[str, str]:
        """Raises InputError if the function block and the controller would read a signal differently."""
        self._check_units()
        block = handshake_block(self._plant, self.notes(), self._allow_mix)
        return tia.files(self._blocks, self.numbers, block) | iec.files(self._blocks, block)

    def notes(self) -> list[str]:
        """Signals that the function block needs in its blocks, while the tag map has them elsewhere."""
        if not self._inside:  # A gateway's or a server interface's names say nothing of where a value is.
            return ["The tag map has names of its own: each must lead to the member of Plant, Edge or Hmi."]
        inside, outside = {tag.name for tag in self._inside}, defaultdict(list)
        for name in self._blocks.places:
            if name not in inside and self._is_used(name):
                outside[pattern_of(name)].append(name)
        return [
            f"The tag map has {first_and_count(names)} elsewhere. The function block uses the data block's, "
            "so your program must keep the two equal, in the interface's own unit."
            for names in outside.values()
        ]

    def _add_info(self, tags: Sequence[Tag]) -> None:
        """Only if the tag map has it in the standard form. Any other layout is the plant's own."""
        number = _number("Info", tags) or max(self.numbers.values()) + 1
        numbers = self.numbers | {"Info": number}
        blocks = DataBlocks(Shape.of(self._plant), [*self._inside, *tags])
        if number not in self.numbers.values() and all(
            blocks.holds(tag, numbers) if isinstance(tag.address, S7Address) else _is_inside(tag, numbers)
            for tag in tags
        ):
            self.numbers, self._blocks = numbers, blocks

    def _is_used(self, name: str) -> bool:
        return re.sub(r"\[\d+\]", "", name) in self._used

    def _check_offsets(self) -> None:
        s7 = (tag for tag in self._inside if isinstance(tag.address, S7Address))
        if moved := [tag for tag in s7 if not self._blocks.holds(tag, self.numbers)]:
            bit, datatype = self._blocks.places[moved[0].name]
            raise InputError.at(
                moved[0].place,
                f"the exported blocks would not match {first_and_count([tag.name for tag in moved])}: "
                f"it is a {moved[0].datatype} at {moved[0].address}, "
                f"and they would have a {datatype} at byte {bit // 8}. "
                "Correct the offsets, or keep signals of your own layout in another data block",
            )

    def _check_units(self) -> None:
        changed: dict[str, list[Tag]] = defaultdict(list)
        for tag in self._inside:
            if self._is_used(tag.name) and (
                tag.datatype != TYPES[tag.signal.kind] or tag.scaling or tag.invert
            ):
                changed[tag.place].append(tag)
        if changed:
            raise InputError(
                Problem(
                    place,
                    f"the function block needs {first_and_count([tag.name for tag in tags])} as a plain "
                    f"{TYPES[tags[0].signal.kind]}, not scaled or inverted. Convert it in your program, "
                    "or export the data blocks alone with --out",
                )
                for place, tags in changed.items()
            )


def _number(block: str, tags: Sequence[Tag]) -> int:
    """The data block that holds most of one block's signals, or 0 if they are not S7's."""
    telling = (tag for tag in tags if is_handshake(tag.signal) or tag.signal.is_info)
    ours = (tag.address for tag in telling if tag.name.startswith(block))
    counts = Counter(address.db for address in ours if isinstance(address, S7Address))
    return max(counts, key=counts.__getitem__, default=0)


def _is_inside(tag: Tag, numbers: Mapping[str, int]) -> bool:
    block = tag.name.partition(".")[0]
    if isinstance(tag.address, S7Address):
        return tag.address.db in numbers.values()
    if isinstance(tag.address, BrowsePath):
        return block in tag.address.steps
    return str(tag.address).startswith(f'"{block}".')
