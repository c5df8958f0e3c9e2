"""furnace-edge backup"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from edge.cli.failure import Failure
from edge.files.problems import InputError
from edge.files.site.site_file import load_site
from edge.journal.database import JournalError
from edge.journal.history import History

app = typer.Typer()


@app.command()
def backup(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    file: Annotated[Path, typer.Argument(help="The copy to write. It must not exist yet.")],
) -> None:
    """Write a checked copy of the journal. The controller may be running."""
    history = History(load_site(site).state_dir)
    if file.exists():
        raise InputError.at(file, "exists already; give the backup a new name")
    if not file.absolute().parent.is_dir():
        raise InputError.at(file, "is in a folder that does not exist")
    try:
        history.back_up(file.absolute())
    except JournalError as error:
        raise Failure(str(error)) from None
    print(file)
