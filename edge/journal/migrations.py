"""Bringing a journal of an earlier release to the present format, in one transaction.

Records gain only fields with defaults, so old rows stay as they are, and `History` reads every format.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Callable
from dataclasses import replace

from edge.control.inputs.process_image import MAX_FOREIGN_ID
from edge.journal.database import FORMAT, SINCE_FORMAT_2, read_retained, write_retained


def migrate(db: sqlite3.Connection, version: int) -> None:
    db.execute("BEGIN IMMEDIATE")
    for older in range(version, FORMAT):
        _FROM_FORMAT[older](db)
    db.execute(f"PRAGMA user_version = {FORMAT}")
    db.execute("COMMIT")


def complete_format_2(db: sqlite3.Connection) -> None:
    """Add the tables, indexes and columns that the journal lacks."""
    for statement in SINCE_FORMAT_2:
        db.execute(statement)
    if not db.execute("SELECT 1 FROM pragma_table_info('events') WHERE name = 'wording'").fetchone():
        db.execute("ALTER TABLE events ADD COLUMN wording TEXT")


def _from_format_1(db: sqlite3.Connection) -> None:
    complete_format_2(db)
    retained = read_retained(db)
    # Format 1 has the mode in the audit trail alone.
    opened = db.execute("SELECT text FROM events WHERE kind = 'journal_opened' ORDER BY seq DESC LIMIT 1")
    retained = replace(retained, was_shadow=opened.fetchone() == ("Running in mode shadow",))
    # It also kept any id that the PLC had shown for one scan, even the last that a DInt can hold.
    if retained.last_id > MAX_FOREIGN_ID:
        (last_step,) = db.execute("SELECT coalesce(max(id), 0) FROM steps").fetchone()
        retained = replace(retained, last_id=last_step, approval=None)
    write_retained(db, retained)


_FROM_FORMAT: dict[int, Callable[[sqlite3.Connection], None]] = {1: _from_format_1}
