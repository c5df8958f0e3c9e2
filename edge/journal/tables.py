"""Reading a table as one, though its rows are spread over the journal and its archives."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any, TypeVar

from edge.journal.archives import (
    FOLDER_NAME,
    Archive,
    ArchiveMissing,
    Extent,
    Table,
    listed_in,
    reading_archive,
)
from edge.journal.database import FILE_NAME, JournalError, has_table, journal_errors, read_only, stored_format
from edge.plant.text import Text

Item = TypeVar("Item")
Key = tuple[Any, ...]


@dataclass(frozen=True, slots=True)
class Reach:
    """Where a query's rows can lie, so that only the archives that matter are opened."""

    period: tuple[float, float] = (-inf, inf)
    whole: bool = False
    """An archive that is not in its folder is an error."""
    least: float = -inf
    under: float = inf
    """Bounds of the key."""
    first: int | None = None
    last: int | None = None
    """Only this many rows are wanted, from one end."""

    def needs(self, extent: Extent, found: list[Key]) -> bool:
        if not (extent.overlaps(*self.period) and self.least <= extent.last and extent.first < self.under):
            return False
        if self.first and len(found) >= self.first:
            return bool(extent.first < found[-1][0])
        return not (self.last and len(found) >= self.last and extent.last < found[0][0])

    def wanted(self, keys: list[Key]) -> list[Key]:
        return keys[-self.last :] if self.last else keys[: self.first]


class Tables:
    def __init__(self, state_dir: Path, only_archive: Path | None = None) -> None:
        """With `only_archive`, that file is read in place of the journal."""
        self.path, self.is_archive = only_archive or state_dir / FILE_NAME, only_archive is not None

    def archives(self) -> list[Archive]:
        """Oldest first."""
        with self._reading() as db:
            return listed_in(db)

    def is_present(self, archive: Archive) -> bool:
        try:
            return self.path_of(archive).is_file()
        except OSError:
            return False

    def path_of(self, archive: Archive) -> Path:
        return self.path if self.is_archive else self.path.with_name(FOLDER_NAME) / archive.name

    def _select(
        self,
        table: Table,
        where: str,
        values: Sequence[object],
        reach: Reach,
        read: Callable[[dict[str, Any]], Item],
        columns: str = "*",
    ) -> list[Item]:
        """In order of the key. Of a row that is in several files, the latest state counts."""

        def rows_of(db: sqlite3.Connection) -> dict[Key, Item]:
            if not has_table(db, table.name):
                return {}
            cursor = db.execute(f"SELECT {columns} FROM {table.name} WHERE {where}", values)
            names = [column[0] for column in cursor.description]
            rows = (dict(zip(names, row, strict=True)) for row in cursor)
            return {tuple(row[name] for name in table.key): read(row) for row in rows}

        with self._reading() as db:
            found = rows_of(db)
            # After the rows: an archive is listed before any of its rows leaves the journal.
            archives = [] if self.is_archive else listed_in(db)
        keys = reach.wanted(sorted(found))
        for archive in reversed(archives):
            if (extent := archive.extents.get(table.name)) is None or not reach.needs(extent, keys):
                continue
            if self.is_present(archive):
                with reading_archive(self.path_of(archive)) as db:
                    found = rows_of(db) | found
                keys = reach.wanted(sorted(found))
            elif reach.whole:
                raise ArchiveMissing(self.path_of(archive))
        return [found[key] for key in keys]

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        if self.is_archive:
            with reading_archive(self.path) as db:
                yield db
            return
        with journal_errors(self.path):
            self.path.stat()
            with closing(read_only(self.path)) as db:
                if not stored_format(db, self.path):
                    raise JournalError(Text("The journal {path} is empty", path=str(self.path)))
                yield db
