"""The journal's file: its schema, its version, and how records are stored in it."""

from __future__ import annotations

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar, get_type_hints

from pydantic import TypeAdapter, ValidationError
from pydantic_core import SchemaSerializer, SchemaValidator

from edge.control.estimator_records import EstimatorRecords
from edge.control.records import OrderEntry, RetainedState, Step
from edge.journal.texts import keeping_texts
from edge.plant.samples import SampleRecord

FILE_NAME = "journal.sqlite"
FORMAT = 2
APPLICATION_ID = 0x46454447  # "FEDG"

SINCE_FORMAT_2 = (
    """CREATE TABLE samples (
        seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, order_id TEXT, at_min REAL NOT NULL,
        waiting INTEGER NOT NULL, record TEXT NOT NULL, crc INTEGER NOT NULL
    )""",
    "CREATE INDEX samples_by_time ON samples (at_min)",
    "CREATE INDEX samples_by_order ON samples (order_id) WHERE order_id IS NOT NULL",
    "CREATE INDEX samples_waiting ON samples (seq) WHERE waiting",
    "CREATE TABLE estimator (part TEXT PRIMARY KEY, record TEXT NOT NULL, crc INTEGER NOT NULL)",
)

# `orders` and `steps` hold each record's latest state, so that start-up reads only what is live however
# long the history is. `events` is only ever added to. A record whose closing time is NULL is live.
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
def journal_errors(path: Path) -> Iterator[None]:
    """Turn whatever SQLite or the file system raises into a JournalError in plain words."""
    try:
        yield
    except OSError as error:
        raise JournalError(f"The journal {path} cannot be used: {error.strerror}") from error
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            raise JournalError(f"The journal {path} is damaged: {error}", damaged=True) from error
        cause = {
            sqlite3.SQLITE_FULL: "cannot be written: the disk is full",
            sqlite3.SQLITE_READONLY: "cannot be written: it is read-only",
            sqlite3.SQLITE_IOERR: "cannot be written: the disk is full or failing",
            sqlite3.SQLITE_BUSY: "cannot be written: another program has locked it",
        }.get(code, f"cannot be used: {error}")
        raise JournalError(f"The journal {path} {cause}") from error


def stored_format(connection: sqlite3.Connection, path: Path) -> int:
    """0 for a database with nothing in it. Raises if it is anything but a journal that we can read."""
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if application == 0 and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        return 0
    if application != APPLICATION_ID:
        raise JournalError(f"The journal {path} is some other program's database")
    if not 1 <= version <= FORMAT:
        raise JournalError(
            f"The journal {path} has format {version}; this release reads up to format {FORMAT}"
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
        raise sqlite3.DatabaseError("a record does not match its checksum")


ENTRY, STEP, RETAINED = Codec(OrderEntry), Codec(Step), Codec(RetainedState)
SAMPLE = Codec(SampleRecord)
ESTIMATOR: dict[str, Codec[Any]] = {
    part: Codec(kind) for part, kind in get_type_hints(EstimatorRecords).items()
}
