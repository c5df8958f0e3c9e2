"""Moving old history from the journal to an archive, while the controller runs or not.

The archive is written, then the journal lists it, and then rows are deleted. A row is deleted only if a
listed archive has it, equal in every column. So wherever this is cut short, nothing is lost, `History` reads
the same as before, and the next run finishes the work. The controller itself never reads an archive.
"""

from __future__ import annotations

import fcntl
import os
import secrets
import signal
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from math import inf
from pathlib import Path

from edge.control.records.book import Event
from edge.files.ownership import give_to_folder_owner
from edge.journal.archive_file import Rows, schema_of, write_archive
from edge.journal.archives import (
    ALARMS,
    ARCHIVE,
    COPIED,
    EVENTS,
    FOLDER_NAME,
    MOVED,
    STEPS,
    Archive,
    Table,
    listed_in,
    reading_archive,
)
from edge.journal.database import (
    FILE_NAME,
    FORMAT,
    JournalError,
    has_table,
    journal_errors,
    stored_format,
)
from edge.journal.event_rows import insert_events
from edge.journal.journal import Journal
from edge.plant.calendar import Calendar
from edge.plant.text import Text

BLENDS_STAY_DAYS = 30
"""After its order was made. A late sample is compared with the blend, and may correct the estimates."""
_COPIED_BEYOND_MIN = 14 * 1440
"""A report also shows orders that were closed after its shift, and samples that were taken after it."""
_CHUNK_ROWS = 250
_CHUNK_PAGES = 250
_INCREMENTAL = 2


class ArchivingBusy(JournalError):
    """Another run is at work on this state folder."""


def archive_before(
    state_dir: Path, calendar: Calendar, before_min: float, now_min: float, user: str
) -> Archive | None:
    """The new archive, or None if all that is older has been archived already. Raises JournalError."""
    path, folder = state_dir / FILE_NAME, state_dir / FOLDER_NAME
    with journal_errors(path), ExitStack() as stack:
        path.stat()
        db = stack.enter_context(closing(sqlite3.connect(path, timeout=10, isolation_level=None)))
        if stored_format(db, path) < FORMAT or not has_table(db, "archives"):
            raise JournalError(f"The journal {path} is of an earlier release: start the controller once")
        stack.enter_context(_locked(folder))
        before = calendar.local(before_min)
        name = f"before-{before:%Y-%m-%d-%H%M}-{secrets.token_hex(4)}.sqlite"
        chunks = _unarchived(db, path, before_min)
        if archive := write_archive(folder / name, before_min, schema_of(db), chunks):
            text = Text("The history before {at:%Y-%m-%d %H:%M} was archived in {name}", at=before, name=name)
            db.execute("PRAGMA synchronous = FULL")
            with _turn(db):
                db.execute("INSERT INTO archives VALUES (?, ?)", ARCHIVE.pack(archive))
                insert_events(db, [Event("archived", text, now_min, time.time(), user)])
        # If a power cut undoes a deletion, nothing is lost. So the controller never waits for its sync.
        db.execute("PRAGMA synchronous = NORMAL")
        _delete_archived(db, path, now_min)
        _shrink(db, state_dir)
        return archive


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with journal_errors(folder, Text("The folder {path}", path=str(folder))):
        if not folder.is_dir():
            folder.mkdir()
            give_to_folder_owner(folder)
        for synced in (folder.parent, folder):
            with suppress(OSError), _opened(synced) as descriptor:
                os.fsync(descriptor)
    with _opened(folder) as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ArchivingBusy(Text("The journal is being archived already")) from None
        yield


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def _turn(db: sqlite3.Connection) -> Iterator[None]:
    """One short transaction, and then twice as long for the controller, which waits a second at most."""
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTSTP})  # Ctrl-Z would keep the lock.
    try:
        db.execute("BEGIN IMMEDIATE")
        began = time.monotonic()
        with db:
            yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
    time.sleep(2 * (time.monotonic() - began))
    db.execute("PRAGMA wal_checkpoint(PASSIVE)")  # Else a commit of the controller would have to.


def _chunks(db: sqlite3.Connection, path: Path, table: Table, where: str, *values: float) -> Iterator[Rows]:
    """Each is read by itself, so that no long read keeps the write-ahead log from being reused."""
    query = (
        f"SELECT rowid, * FROM {table.name} NOT INDEXED WHERE rowid > ? AND {where} ORDER BY rowid LIMIT ?"
    )
    last = -1
    with journal_errors(path):
        while rows := db.execute(query, (last, *values, _CHUNK_ROWS)).fetchall():
            last = rows[-1][0]
            yield [row[1:] for row in rows]


def _unarchived(db: sqlite3.Connection, path: Path, before_min: float) -> Iterator[tuple[Table, Rows]]:
    archives = listed_in(db)
    for table in MOVED:
        for rows in _chunks(db, path, table, f"{table.time} < ?", before_min):
            held = _held(db, path, archives, table, rows)
            yield table, [row for row in rows if row not in held]
    since_min = max((archive.before_min for archive in archives), default=-inf)
    for table in COPIED:
        where = f"{table.time} BETWEEN ? AND ?"
        for rows in _chunks(db, path, table, where, since_min, before_min + _COPIED_BEYOND_MIN):
            yield table, rows


def _held(
    db: sqlite3.Connection, path: Path, archives: Sequence[Archive], table: Table, rows: Rows
) -> set[tuple[object, ...]]:
    """Those of the rows that can be read from an archive now."""
    index = _columns(db, table).index(table.key[0])
    keys = [row[index] for row in rows]
    found: set[tuple[object, ...]] = set()
    query = f"SELECT * FROM {table.name} WHERE {table.key[0]} IN ({', '.join('?' * len(keys))})"
    for archive in archives:
        extent = archive.extents.get(table.name)
        if extent and extent.first <= max(keys) and min(keys) <= extent.last:
            with suppress(JournalError), reading_archive(path.with_name(FOLDER_NAME) / archive.name) as other:
                found.update(other.execute(query, keys))
    return found.intersection(rows)


def _delete_archived(db: sqlite3.Connection, path: Path, now_min: float) -> None:
    archives = listed_in(db)
    before_min = max((archive.before_min for archive in archives), default=-inf)
    may_go: dict[Table, tuple[str, tuple[float, ...]]] = {
        # SQLite numbers a new row after the greatest that the table has.
        EVENTS: ("seq < (SELECT max(seq) FROM events)", ()),
        # Restoring a cancelled order asks what has been dosed for it.
        STEPS: (
            "NOT (ran AND EXISTS (SELECT 1 FROM orders o WHERE o.id = order_id"
            " AND (json_extract(o.record, '$.status') != 'made' OR closed_min >= ?)))",
            (now_min - BLENDS_STAY_DAYS * 1440,),
        ),
        ALARMS: ("1", ()),
    }
    for table, (where, values) in may_go.items():
        same = " AND ".join(f"{'+' * (name not in table.key)}{name} IS ?" for name in _columns(db, table))
        for rows in _chunks(db, path, table, f"{table.time} < ? AND {where}", before_min, *values):
            if held := _held(db, path, archives, table, rows):
                with _turn(db):
                    db.executemany(f"DELETE FROM {table.name} WHERE {same}", [r for r in rows if r in held])


def _columns(db: sqlite3.Connection, table: Table) -> list[str]:
    return [name for (name,) in db.execute("SELECT name FROM pragma_table_info(?)", (table.name,))]


def _shrink(db: sqlite3.Connection, state_dir: Path) -> None:
    """Give the freed pages back to the disk. Those that stay are used again as the journal grows."""
    (free,) = db.execute("PRAGMA freelist_count").fetchone()
    if db.execute("PRAGMA auto_vacuum").fetchone() == (_INCREMENTAL,):
        for _ in range(0, free, _CHUNK_PAGES):
            with _turn(db):
                for _ in range(_CHUNK_PAGES):
                    db.execute("PRAGMA incremental_vacuum(1)")
    elif free:
        # A journal that release 1.0 made must be rebuilt once, which locks it for too long for a controller.
        with suppress(JournalError, sqlite3.OperationalError), closing(Journal(state_dir)) as journal:
            journal.take_folder()
            db.execute(f"PRAGMA auto_vacuum = {_INCREMENTAL}")
            db.execute("VACUUM")
