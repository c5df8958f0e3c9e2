"""The journal's file: its schema, its version, and how records are stored in it."""

from __future__ import annotations

import shutil
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar, get_type_hints

from pydantic import TypeAdapter, ValidationError
from pydantic_core import SchemaSerializer, SchemaValidator

from edge.control.records.alarms import AlarmRecord
from edge.control.records.estimator import EstimatorRecords
from edge.control.records.orders import OrderEntry
from edge.control.records.retained import RetainedState
from edge.control.records.steps import Step
from edge.journal.texts import keeping_texts
from edge.plant.samples import SampleRecord
from edge.plant.text import Text

FILE_NAME = "journal.sqlite"
FORMAT = 2
APPLICATION_ID = 0x46454447  # "FEDG"
RESERVE_BYTES = 50_000_000
"""Trends and archives leave this much of a disk to the journal."""
HAND_OVER_KINDS = "kind IN ('hand_over', 'hand_over_read')"
"""SQLite uses the index below only for a query that has these very words."""

SINCE_FORMAT_2 = (
    """CREATE TABLE IF NOT EXISTS samples (
        seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, order_id TEXT, at_min REAL NOT NULL,
        waiting INTEGER NOT NULL, record TEXT NOT NULL, crc INTEGER NOT NULL
    )""",
    "CREATE INDEX IF NOT EXISTS samples_by_time ON samples (at_min)",
    "CREATE INDEX IF NOT EXISTS samples_by_order ON samples (order_id) WHERE order_id IS NOT NULL",
    "CREATE INDEX IF NOT EXISTS samples_waiting ON samples (seq) WHERE waiting",
    """CREATE TABLE IF NOT EXISTS estimator (
        part TEXT PRIMARY KEY, record TEXT NOT NULL, crc INTEGER NOT NULL
    )""",
    """CREATE TABLE IF NOT EXISTS alarms (
        raised_min REAL NOT NULL, key TEXT NOT NULL, raised_s REAL NOT NULL, priority TEXT NOT NULL,
        ended_min REAL, record TEXT NOT NULL, crc INTEGER NOT NULL, UNIQUE (raised_min, key, raised_s)
    )""",
    "CREATE TABLE IF NOT EXISTS archives (record TEXT NOT NULL, crc INTEGER NOT NULL)",
    f"CREATE INDEX IF NOT EXISTS events_of_hand_over ON events (at_min) WHERE {HAND_OVER_KINDS}",
)

# `orders` and `steps` hold each record's latest state, so that start-up reads only what is live however
# long the history is. An event never changes. A record whose closing time is NULL is live.
SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE orders (id TEXT PRIMARY KEY, closed_min REAL, record TEXT NOT NULL, crc INTEGER NOT NULL);
CREATE INDEX orders_by_closing ON orders (closed_min);
CREATE TABLE steps (
    id INTEGER PRIMARY KEY, order_id TEXT, ended_min REAL, ran INTEGER NOT NULL,
    record TEXT NOT NULL, crc INTEGER NOT NULL
);
CREATE INDEX steps_by_ending ON steps (ended_min);
CREATE INDEX steps_by_order ON steps (order_id);
CREATE TABLE standing (id INTEGER PRIMARY KEY CHECK (id = 1), record TEXT NOT NULL, crc INTEGER NOT NULL);
CREATE TABLE events (
    seq INTEGER PRIMARY KEY, kind TEXT NOT NULL, text TEXT NOT NULL, at_min REAL NOT NULL, at_s REAL NOT NULL,
    user TEXT NOT NULL, order_id TEXT, offer INTEGER, wording TEXT
);
CREATE INDEX events_by_time ON events (at_min);
CREATE INDEX events_by_order ON events (order_id) WHERE order_id IS NOT NULL;
{";".join(SINCE_FORMAT_2)};
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class JournalError(Exception):
    """The journal cannot be read or written. `damaged` says that its content is at fault."""

    def __init__(self, text: str, damaged: bool = False) -> None:
        super().__init__(text)
        self.damaged = damaged


@contextmanager
def journal_errors(path: Path, subject: str = "") -> Iterator[None]:
    """Turn whatever SQLite or the file system raises into a JournalError in plain words.

    `subject` names the file, if it is not the journal.
    """
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise _explained(error, subject or Text("The journal {path}", path=str(path))) from error


def _explained(error: OSError | sqlite3.Error, file: str) -> JournalError:
    if isinstance(error, OSError):
        return JournalError(Text("{file} cannot be used: {cause}", file=file, cause=error.strerror))
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
        return JournalError(Text("{file} is damaged: {cause}", file=file, cause=str(error)), damaged=True)
    known = {
        sqlite3.SQLITE_FULL: Text("{file} cannot be written: the disk is full", file=file),
        sqlite3.SQLITE_READONLY: Text("{file} cannot be written: it is read-only", file=file),
        sqlite3.SQLITE_IOERR: Text("{file} cannot be written: the disk is full or failing", file=file),
        sqlite3.SQLITE_BUSY: Text("{file} cannot be written: another program has locked it", file=file),
    }
    return JournalError(known.get(code, Text("{file} cannot be used: {cause}", file=file, cause=str(error))))


def check_free_space(folder: Path, subject: str) -> None:
    if shutil.disk_usage(folder).free < RESERVE_BYTES:
        raise JournalError(Text("{file} cannot be written: the disk is nearly full", file=subject))


def read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)


def has_table(connection: sqlite3.Connection, name: str) -> bool:
    return bool(connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchone())


def stored_format(connection: sqlite3.Connection, path: Path) -> int:
    """0 for a database with nothing in it. Raises if it is anything but a journal that we can read."""
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if application == 0 and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        return 0
    if application != APPLICATION_ID:
        raise JournalError(Text("The journal {path} is some other program's database", path=path))
    if not 1 <= version <= FORMAT:
        raise JournalError(
            Text(
                "The journal {path} has format {version}; this release reads up to format {format}",
                path=path,
                version=version,
                format=FORMAT,
            )
        )
    return int(version)


Record = TypeVar("Record")


class Codec(Generic[Record]):
    """A record as JSON with a CRC-32: SQLite does not notice a changed digit inside a row."""

    def __init__(self, kind: type[Record]) -> None:
        schema = keeping_texts(TypeAdapter(kind).core_schema)
        self._serializer, self._validator = SchemaSerializer(schema), SchemaValidator(schema)

    def pack(self, record: Record) -> tuple[str, int]:
        data = self._serializer.to_json(record)
        return data.decode(), zlib.crc32(data)

    def unpack(self, text: object, crc: object) -> Record:
        try:
            if isinstance(text, str) and zlib.crc32(text.encode()) == crc:
                record: Record = self._validator.validate_json(text)
                return record
        except ValidationError:
            pass
        raise sqlite3.DatabaseError(Text("a record does not match its checksum"))


ENTRY, STEP, RETAINED = Codec(OrderEntry), Codec(Step), Codec(RetainedState)
SAMPLE, ALARM = Codec(SampleRecord), Codec(AlarmRecord)
ESTIMATOR: dict[str, Codec[Any]] = {
    part: Codec(kind) for part, kind in get_type_hints(EstimatorRecords).items()
}


def read_retained(connection: sqlite3.Connection) -> RetainedState:
    row = connection.execute("SELECT record, crc FROM standing").fetchone()
    return RETAINED.unpack(*row) if row else RetainedState()


def write_retained(connection: sqlite3.Connection, retained: RetainedState) -> None:
    connection.execute("REPLACE INTO standing VALUES (1, ?, ?)", RETAINED.pack(retained))
