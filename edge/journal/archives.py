"""The format of an archive, and the journal's list of its archives.

An archive is an SQLite file that never changes. It has some of the journal's tables, with the rows of one
period. Its own application id keeps a controller from running on it.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from edge.journal.database import Codec, JournalError, has_table, journal_errors, read_only
from edge.plant.text import Text

FOLDER_NAME = "archive"
FORMAT = 1
APPLICATION_ID = 0x46454441  # "FEDA"


@dataclass(frozen=True, slots=True)
class Table:
    name: str
    key: tuple[str, ...]
    time: str
    """The column whose plant time decides which period a row belongs to."""


EVENTS = Table("events", ("seq",), "at_min")
STEPS = Table("steps", ("id",), "ended_min")
ALARMS = Table("alarms", ("raised_min", "key", "raised_s"), "raised_min")
MOVED = (EVENTS, STEPS, ALARMS)
COPIED = (Table("orders", ("id",), "closed_min"), Table("samples", ("seq",), "at_min"))
"""These stay in the journal: the controller knows by them what it has made and what it has been told."""


@dataclass(frozen=True, slots=True)
class Extent:
    """What an archive holds of one table. `first` and `last` are values of its key's first column."""

    rows: int
    first: float
    last: float
    first_min: float
    last_min: float

    def overlaps(self, start_min: float, end_min: float) -> bool:
        return start_min <= self.last_min and self.first_min < end_min


@dataclass(frozen=True, slots=True)
class Archive:
    """It is stored in the archive itself and in the journal."""

    name: str
    before_min: float
    extents: Mapping[str, Extent]
    """By name, for those of the `MOVED` tables of which it has rows."""
    last_cursor: str
    """Of its last event, so that a reader who has had them all can go on without the file."""

    @property
    def first_min(self) -> float:
        return min(extent.first_min for extent in self.extents.values())

    def rows(self, table: Table) -> int:
        return self.extents[table.name].rows if table.name in self.extents else 0


ARCHIVE = Codec(Archive)


class ArchiveMissing(JournalError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            Text(
                "That part of the history is in the archive {name}. Put that file back in {folder}",
                name=path.name,
                folder=str(path.parent),
            )
        )


def listed_in(db: sqlite3.Connection) -> list[Archive]:
    """A journal's archives, oldest first. An archive lists itself."""
    if not has_table(db, "archives"):
        return []
    return [ARCHIVE.unpack(*row) for row in db.execute("SELECT record, crc FROM archives ORDER BY rowid")]


@contextmanager
def reading_archive(path: Path) -> Iterator[sqlite3.Connection]:
    """Raises JournalError, also for what goes wrong in the block."""
    with journal_errors(path, Text("The archive {path}", path=str(path))):
        path.stat()
        with closing(read_only(path)) as db:
            (application,) = db.execute("PRAGMA application_id").fetchone()
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if application != APPLICATION_ID:
                raise JournalError(Text("{path} is not an archive of a journal", path=str(path)))
            if version != FORMAT:
                raise JournalError(
                    Text(
                        "The archive {path} has format {version}; this release reads up to format {known}",
                        path=str(path),
                        version=version,
                        known=FORMAT,
                    )
                )
            yield db
