"""`furnace-edge tags export`: the PLC's side for a site."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.site_dir import make_folder
from edge.files.document import replace_file
from edge.files.problems import printable
from edge.files.site.site_file import load_site
from edge.plc.export.site_export import SiteExport

app = typer.Typer()
_group = typer.Typer(no_args_is_help=True, help="Work with a site's tag maps.")
app.add_typer(_group, name="tags")


@_group.command()
def export(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir",
            help="Write everything here: the data blocks, the function block with its instance, and an "
            "example call, for TIA Portal and in plain IEC 61131-3.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the data blocks alone to a file, such as blocks.db.")
    ] = None,
) -> None:
    """Write the PLC's sources for a site. With no option, print the data blocks as TIA Portal source."""
    sources = SiteExport(load_site(site))
    if folder:
        files = sources.files()
        make_folder(folder)
        for name, text in files.items():
            replace_file(folder / name, text)
            print(printable(str(folder / name)))
    if out:
        replace_file(out, sources.data_blocks())
    elif not folder:
        sys.stdout.write(sources.data_blocks())
    listed = ", ".join(f"{block} as DB{number}" for block, number in sources.numbers.items())
    notes = sources.notes() if folder else ["For the function block and an example too, use --dir FOLDER."]
    print(f"Number the blocks in TIA Portal: {listed}.", *notes, sep="\n", file=sys.stderr)
