"""furnace-edge backup"""

from __future__ import annotations

import sys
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
    """Write a checked copy of the journal, without archives or trends. The controller may be running."""
    loaded = load_site(site)
    history = History(loaded.state_dir)
    if file.exists():
        raise InputError.at(file, "exists already; give the backup a new name")
    if not file.absolute().parent.is_dir():
        raise InputError.at(file, "is in a folder that does not exist")
    try:
        history.back_up(file.absolute())
        archives = history.archives()
    except JournalError as error:
        raise Failure(str(error)) from None
    print(file)
    if archives:
        before = loaded.settings.calendar.local(max(archive.before_min for archive in archives))
        print(
            f"The history before {before:%Y-%m-%d %H:%M} is archived, and is not in this backup. "
            f"Keep a copy of each file of {history.path_of(archives[0]).parent} too.",
            file=sys.stderr,
        )
