"""The file of the silos' trends. It is apart from the journal, since nothing depends on it.

Each resolution is a ring: a point takes the place of the one that is a whole ring older. So the file has a
greatest size whatever the plant's clock does, and one wrong time erases one point at most.
"""

from __future__ import annotations

import json
import sqlite3
import struct
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from math import isnan, nan
from pathlib import Path

from edge.journal.database import JournalError, check_free_space, journal_errors, read_only
from edge.plant.model import Grades
from edge.plant.text import Text

FILE_NAME = "trends.sqlite"
FORMAT = 1
APPLICATION_ID = 0x46454454  # "FEDT"

_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE names (id INTEGER PRIMARY KEY, json TEXT NOT NULL UNIQUE);
CREATE TABLE points (
    step_min INTEGER, slot INTEGER, silo INTEGER, at_min REAL NOT NULL, unbroken_since_min REAL NOT NULL,
    low_t REAL NOT NULL, high_t REAL NOT NULL, material INTEGER NOT NULL, parameters INTEGER NOT NULL,
    floats BLOB NOT NULL, PRIMARY KEY (step_min, slot, silo)
) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_PUT = """
INSERT INTO points VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
    (at_min, unbroken_since_min, material, parameters, floats) = (
        excluded.at_min, excluded.unbroken_since_min, excluded.material, excluded.parameters, excluded.floats
    ),
    low_t = min(low_t, excluded.low_t), high_t = max(high_t, excluded.high_t)
"""


@dataclass(frozen=True, slots=True)
class Resolution:
    step_min: int
    kept_days: int

    @property
    def slots(self) -> int:
        return self.kept_days * 1440 // self.step_min


RESOLUTIONS = (Resolution(1, 3), Resolution(10, 35), Resolution(120, 750))
LONGEST_STEP_MIN = 90.0
"""Of plant time, between two points with no gap. Even a simulator's clock does not run so fast."""
_ENOUGH_POINTS = 1500


@dataclass(frozen=True, slots=True)
class TrendPoint:
    """A silo at the last moment recorded in one step of a resolution."""

    at_min: float
    unbroken_since_min: float
    """The silo has been recorded from then until this point, with no gap."""
    material: str
    level_t: float
    low_t: float
    high_t: float
    """The range of the level's recorded readings in the step."""
    assay: Grades
    """Empty while the silo has none."""
    estimate_t: float | None
    estimate_sd_t: float | None
    grades: Grades
    """Estimated. Empty where there is no estimate."""
    grades_sd: Grades

    def follows(self, earlier: TrendPoint) -> bool:
        return self.unbroken_since_min == earlier.unbroken_since_min


def resolution_for(start_min: float, end_min: float, now_min: float) -> Resolution:
    """The finest that still holds the period's start, and that gives no more points than a chart can show."""
    for resolution in RESOLUTIONS[:-1]:
        kept = now_min - start_min < (resolution.slots - 1) * resolution.step_min
        if kept and end_min - start_min <= _ENOUGH_POINTS * resolution.step_min:
            return resolution
    return RESOLUTIONS[-1]


def read_trend(
    state_dir: Path, silo: str, resolution: Resolution, start_min: float, end_min: float
) -> list[TrendPoint]:
    """Oldest first. Raises JournalError."""
    path, step = state_dir / FILE_NAME, resolution.step_min
    first = int(start_min // step)
    count = min(int(end_min // step) - first + 1, resolution.slots)
    slots = json.dumps([(first + n) % resolution.slots for n in range(count)])
    with journal_errors(path, _subject(path)):
        if not path.exists():
            return []
        with closing(read_only(path)) as db:
            if not _is_made(db, path):
                return []
            rows = db.execute(
                "SELECT at_min, unbroken_since_min, low_t, high_t, m.json, p.json, floats FROM points"
                " JOIN names m ON m.id = material JOIN names p ON p.id = parameters"
                " WHERE step_min = ? AND slot IN (SELECT value FROM json_each(?))"
                " AND silo = (SELECT id FROM names WHERE json = ?)"
                " AND at_min BETWEEN ? AND ? ORDER BY at_min",
                (step, slots, json.dumps([silo]), start_min, end_min),
            )
            return [_unpack(*row) for row in rows]


class TrendWriter:
    """For one thread. No commit waits for the disk: a power cut loses the latest points, and no more."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self._connection: sqlite3.Connection | None = None
        self._inode = 0

    def add(self, points: Mapping[str, TrendPoint], after_min: float | None = None) -> None:
        """Store each silo's point of one moment. Raises JournalError.

        What is stored between `after_min` and that moment is from before the clock was set back, and goes.
        """
        with self._writing() as db:
            rows = [_pack(db, silo, point) for silo, point in points.items()]
            at_min = max(point.at_min for point in points.values())
            for resolution in RESOLUTIONS:
                step, number = resolution.step_min, int(at_min // resolution.step_min)
                skipped = range(number if after_min is None else int(after_min // step) + 1, number)
                where = "DELETE FROM points WHERE step_min = ? AND slot = ?"
                db.executemany(where, [(step, n % resolution.slots) for n in skipped])
                slot = number % resolution.slots
                db.execute(f"{where} AND (at_min < ? OR at_min >= ?)", (step, slot, number * step, at_min))
                db.executemany(_PUT, [(step, slot, *row) for row in rows])

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        """A damaged file is set aside, so that the next point starts a new one."""
        try:
            with journal_errors(self.path, _subject(self.path)):
                check_free_space(self.path.parent, _subject(self.path))
                db = self._open()
                db.execute("BEGIN IMMEDIATE")
                yield db
                db.execute("COMMIT")
        except JournalError as error:
            with journal_errors(self.path, _subject(self.path)):
                self.close()
                if error.damaged:
                    self.path.replace(self.path.with_suffix(".damaged"))
            raise

    def _open(self) -> sqlite3.Connection:
        if self._connection is None or not self.path.exists() or self.path.stat().st_ino != self._inode:
            self.close()
            db = self._connection = sqlite3.connect(self.path, timeout=1, isolation_level=None)
            made = _is_made(db, self.path)
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = NORMAL")
            if not made:
                db.executescript(_SCHEMA)
            self._inode = self.path.stat().st_ino
        return self._connection


def _subject(path: Path) -> str:
    return Text("The trend file {path}", path=str(path))


def _is_made(db: sqlite3.Connection, path: Path) -> bool:
    if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        return False
    (application,) = db.execute("PRAGMA application_id").fetchone()
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if (application, version) != (APPLICATION_ID, FORMAT):
        raise JournalError(Text("{file} is of a newer release or of another program", file=_subject(path)))
    return True


def _number(db: sqlite3.Connection, *names: str) -> int:
    """Rows hold a number in place of a name or a list of names, so that their size does not depend on it."""
    text = json.dumps(names)
    row = db.execute("SELECT id FROM names WHERE json = ?", (text,)).fetchone()
    return int(row[0] if row else db.execute("INSERT INTO names VALUES (NULL, ?)", (text,)).lastrowid or 0)


def _pack(db: sqlite3.Connection, silo: str, point: TrendPoint) -> tuple[object, ...]:
    names = list({**point.assay, **point.grades})
    floats = [point.level_t, *(point.assay.get(name, nan) for name in names)]
    if point.estimate_t is not None and point.estimate_sd_t is not None:
        floats += [point.estimate_t, *(point.grades.get(name, nan) for name in names)]
        floats += [point.estimate_sd_t, *(point.grades_sd.get(name, nan) for name in names)]
    return (
        _number(db, silo),
        point.at_min,
        point.unbroken_since_min,
        point.low_t,
        point.high_t,
        _number(db, point.material),
        _number(db, *names),
        struct.pack(f"<{len(floats)}f", *floats),
    )


def _unpack(
    at_min: float, since_min: float, low_t: float, high_t: float, material: str, parameters: str, data: bytes
) -> TrendPoint:
    try:
        names = _names(parameters)
        parts = list(struct.iter_unpack(f"<{1 + len(names)}f", data))
        tonnes = [round(part[0], 3) for part in parts]
        grades = [{n: round(x, 5) for n, x in zip(names, p[1:], strict=True) if not isnan(x)} for p in parts]
        estimate = (tonnes[1], tonnes[2], grades[1], grades[2]) if parts[1:] else (None, None, {}, {})
        return TrendPoint(
            at_min, since_min, _names(material)[0], tonnes[0], low_t, high_t, grades[0], *estimate
        )
    except (ValueError, TypeError, IndexError, struct.error):
        raise sqlite3.DatabaseError("a point cannot be read") from None


@lru_cache(maxsize=256)
def _names(text: str) -> tuple[str, ...]:
    return tuple(json.loads(text))
