"""`furnace-edge report`: a shift's page and CSV, from the journal."""

from __future__ import annotations

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.failure import Failure
from edge.cli.shift_option import shift_named
from edge.files.document import replace_file
from edge.files.problems import InputError
from edge.files.site.site_file import Site, load_site
from edge.hmi.report.shift import ShiftRecord, last_shift, plant_now_min, read_shift
from edge.hmi.report.shift_csv import shift_csv
from edge.hmi.report.shift_page import shift_page
from edge.journal.database import JournalError
from edge.journal.history import History
from edge.plant.calendar import Shift

app = typer.Typer()

_SQLITE_HEADER = b"SQLite format 3\0"


@app.command()
def report(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    shift: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='A time in the shift, such as "2027-03-15 06:00", at the site.'),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the HTML page here.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the steps here as CSV.")] = None,
    archive: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Read this archive in place of the journal.")
    ] = None,
) -> None:
    """Report on a shift, by default the last finished one. With no file given, the page is printed."""
    site = load_site(site_file)
    history = History(site.state_dir, only_archive=archive)
    taken = {site_file.resolve(), history.path.resolve(), History(site.state_dir).path.resolve()}
    for path in filter(None, (out, csv)):
        if path.resolve() in taken:
            raise InputError.at(path, "is the site file, the journal or the other report; name another file")
        if _is_database(path):
            raise InputError.at(path, "is a database, such as an archive or a backup; name another file")
        taken.add(path.resolve())
    try:
        record = _record(site, history, None if shift is None else shift_named(site, "--shift", shift))
    except JournalError as error:
        raise Failure(str(error)) from None
    if csv:
        replace_file(csv, shift_csv(record, site.orders.decimal or "."))
    if out:
        replace_file(out, shift_page(record))
    if not out and not csv:
        sys.stdout.buffer.write(shift_page(record).encode())
    start = site.settings.calendar.local(record.shift.start_min)
    so_far = "" if record.finished else ", which has not ended"
    print(f"Shift from {start:%Y-%m-%d %H:%M}{so_far}. Orders made: {len(record.made)}.", file=sys.stderr)


def _is_database(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
    return False


def _record(site: Site, history: History, shift: Shift | None) -> ShiftRecord:
    calendar = site.settings.calendar
    now_min = plant_now_min(history, time.time())
    if history.is_archive:
        (archive,) = history.archives()
        now_min, first_min = archive.before_min, calendar.shift_at(archive.first_min).start_min
        if shift is not None and not first_min <= shift.start_min < now_min:
            held = " to ".join(f"{calendar.local(at):%Y-%m-%d %H:%M}" for at in (first_min, now_min))
            raise InputError.at("--shift", f"that shift is not in {history.path}, which holds {held}")
    if now_min is None:
        raise Failure(f"The journal {history.path} has nothing to report yet")
    if shift is not None and shift.start_min > now_min:
        now = calendar.local(now_min)
        raise InputError.at("--shift", f"that shift has not begun: plant time is {now:%Y-%m-%d %H:%M}")
    return read_shift(history, site.settings, shift or last_shift(history, calendar, now_min), now_min)
