"""Writing one archive. It gets its name only once it is whole, checked and on the disk."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from edge.files.durable import rename_durably
from edge.files.ownership import give_to_folder_owner
from edge.journal.archives import APPLICATION_ID, ARCHIVE, COPIED, FORMAT, MOVED, Archive, Extent, Table
from edge.journal.database import check_free_space, journal_errors
from edge.journal.event_rows import cursor_of, event_of
from edge.plant.text import Text

Rows = Sequence[tuple[Any, ...]]
_PARTIAL_NAME = ".partial"


def write_archive(
    path: Path, before_min: float, schema: Sequence[str], chunks: Iterable[tuple[Table, Rows]]
) -> Archive | None:
    """None, and no file, if no row is of a table that is moved. The caller has locked the folder."""
    partial, subject = path.with_name(_PARTIAL_NAME), Text("The archive {path}", path=str(path))
    with journal_errors(path, subject):
        partial.unlink(missing_ok=True)
        try:
            with closing(sqlite3.connect(partial, isolation_level=None)) as db:
                db.execute("PRAGMA journal_mode = OFF")
                db.execute("PRAGMA synchronous = FULL")
                db.execute("BEGIN")
                for statement in schema:
                    db.execute(statement)
                for table, rows in chunks:
                    if rows:
                        check_free_space(path.parent, subject)
                        marks = ", ".join("?" * len(rows[0]))
                        db.executemany(f"INSERT INTO {table.name} VALUES ({marks})", rows)
                if (archive := _describe(db, path.name, before_min)) is None:
                    return None
                db.execute("INSERT INTO archives VALUES (?, ?)", ARCHIVE.pack(archive))
                db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {FORMAT}")
                db.execute("COMMIT")
            with closing(sqlite3.connect(partial)) as db:
                if (verdict := db.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                    raise sqlite3.DatabaseError(verdict)
            give_to_folder_owner(partial)
            partial.chmod(0o440)
            rename_durably(partial, path)
            return archive
        finally:
            partial.unlink(missing_ok=True)


def schema_of(journal: sqlite3.Connection) -> list[str]:
    """The statements that make the archived tables and their indexes, as the journal has them."""
    names = {"archives", *(table.name for table in (*MOVED, *COPIED))}
    rows = journal.execute("SELECT tbl_name, sql FROM sqlite_master WHERE sql IS NOT NULL ORDER BY type DESC")
    return [sql for name, sql in rows if name in names]


def _describe(db: sqlite3.Connection, name: str, before_min: float) -> Archive | None:
    extents = {}
    for table in MOVED:
        key, time = table.key[0], table.time
        query = f"SELECT count(*), min({key}), max({key}), min({time}), max({time}) FROM {table.name}"
        if (extent := Extent(*db.execute(query).fetchone())).rows:
            extents[table.name] = extent
    db.row_factory = sqlite3.Row
    last = db.execute("SELECT * FROM events ORDER BY seq DESC LIMIT 1").fetchone()
    cursor = cursor_of(last["seq"], event_of(dict(last))) if last else ""
    return Archive(name, before_min, extents, cursor) if extents else None
