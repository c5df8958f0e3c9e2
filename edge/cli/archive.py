"""`furnace-edge archive`: move old history out of the journal, or list the sizes and the archives."""

from __future__ import annotations

import os
import pwd
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.failure import Failure
from edge.cli.shift_option import shift_named
from edge.files.problems import InputError
from edge.files.site.site_file import Site, load_site
from edge.hmi.report.shift import plant_now_min
from edge.journal.archiving import archive_before
from edge.journal.database import JournalError
from edge.journal.history import History
from edge.journal.storage import storage_of

app = typer.Typer()


@app.command()
def archive(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    before: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Archive the shifts before this one, such as 2027-01-01."),
    ] = None,
) -> None:
    """Move old history to an archive. The controller may be running. Without --before, only list sizes."""
    site = load_site(site_file)
    history = History(site.state_dir)
    try:
        if before is None:
            _list(site, history)
        else:
            _archive(site, history, shift_named(site, "--before", before).start_min)
    except JournalError as error:
        raise Failure(str(error)) from None


def _archive(site: Site, history: History, before_min: float) -> None:
    calendar, now_min = site.settings.calendar, plant_now_min(history, time.time())
    if now_min is None:
        raise Failure(f"The journal {history.path} has nothing to archive yet")
    if before_min > now_min:
        now = calendar.local(now_min)
        raise InputError.at("--before", f"that shift has not begun: plant time is {now:%Y-%m-%d %H:%M}")
    if made := archive_before(site.state_dir, calendar, before_min, now_min, _user()):
        print(history.path_of(made))
        print("Keep a copy of that file: later backups of the journal do not hold it.", file=sys.stderr)
    else:
        print("There is nothing older to archive.", file=sys.stderr)


def _user() -> str:
    try:
        name = os.environ.get("SUDO_USER") or pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        name = str(os.getuid())
    return f"{name} (command line)"


def _list(site: Site, history: History) -> None:
    storage, local = storage_of(history), site.settings.calendar.local
    sizes = {"Journal": storage.journal_bytes, "Trends": storage.trend_bytes, "Free": storage.free_bytes}
    for name, size in sizes.items():
        print(f"{name:<8}{size / 1e6:>12,.1f} MB")
    for one in storage.archives:
        kept = "not in its folder" if one.bytes is None else f"{one.bytes / 1e6:,.1f} MB"
        print(
            f"{one.name}: {local(one.first_min):%Y-%m-%d %H:%M} to {local(one.before_min):%Y-%m-%d %H:%M}, "
            f"{one.steps:,} steps, {one.alarms:,} alarms, {one.events:,} events, {kept}"
        )
