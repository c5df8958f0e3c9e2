"""`furnace-edge tags export`: the PLC's data blocks for a site."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from edge.control.inputs.signals import Shape
from edge.files.document import replace_file
from edge.files.problems import InputError
from edge.files.shipped import shipped
from edge.files.site.site_file import load_site
from edge.plc.export.data_blocks import BLOCKS, DataBlocks
from edge.plc.tagmap.addresses import S7Address
from edge.plc.tagmap.bindings import bind, first_and_count
from edge.plc.tagmap.tags import Tag, is_handshake

app = typer.Typer()
_group = typer.Typer(no_args_is_help=True, help="Work with a site's tag maps.")
app.add_typer(_group, name="tags")


@_group.command()
def export(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    out: Annotated[
        Path | None, typer.Option(help="Write a file, such as blocks.db, and not the terminal.")
    ] = None,
) -> None:
    """Write the Plant, Edge and Hmi data blocks as TIA Portal source."""
    loaded = load_site(site)
    bindings = bind(loaded)
    if bindings.problems:
        raise InputError(bindings.problems)
    tags = next(tags for tags in bindings.tags.values() if any(tag.signal.writable for tag in tags))
    numbers = {block: _number(block, tags) or default for default, block in enumerate(BLOCKS, 1)}
    # A tag in another block or in the inputs keeps its usual place here, unused, so that no offset moves.
    inside = [tag for tag in tags if _is_inside(tag, numbers)]
    blocks = DataBlocks(Shape.of(loaded.settings.plant), inside)
    if moved := [t for t in inside if isinstance(t.address, S7Address) and not blocks.holds(t, numbers)]:
        bit, datatype = blocks.places[moved[0].name]
        raise InputError.at(
            moved[0].place,
            f"the exported blocks would not match {first_and_count([tag.name for tag in moved])}: "
            f"it is a {moved[0].datatype} at {moved[0].address}, "
            f"and they would have a {datatype} at byte {bit // 8}. "
            "Correct the offsets, or keep signals of your own layout in another data block",
        )
    if out:
        replace_file(out, blocks.source(numbers))
    else:
        sys.stdout.write(blocks.source(numbers))
    listed = ", ".join(f"{block} as DB{number}" for block, number in numbers.items())
    print(f"Number the blocks in TIA Portal: {listed}.", file=sys.stderr)
    for source in sorted(shipped("tagmaps").glob("*.scl")):
        print(f"The PLC's side of the handshake is in {source}.", file=sys.stderr)


def _number(block: str, tags: Sequence[Tag]) -> int:
    """The data block that holds most of one block's handshake signals, or 0 if they are not S7's."""
    ours = (tag.address for tag in tags if tag.name.startswith(block) and is_handshake(tag.signal))
    counts = Counter(address.db for address in ours if isinstance(address, S7Address))
    return max(counts, key=counts.__getitem__, default=0)


def _is_inside(tag: Tag, numbers: dict[str, int]) -> bool:
    block = tag.name.partition(".")[0]
    if isinstance(tag.address, S7Address):
        return tag.address.db in numbers.values()
    return str(tag.address).startswith(f'"{block}".')
