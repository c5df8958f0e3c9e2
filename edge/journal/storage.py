"""How much of the disk the journal, the trends and the archives take."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from pathlib import Path

from edge.journal import trends
from edge.journal.archives import ALARMS, EVENTS, STEPS
from edge.journal.database import journal_errors
from edge.journal.history import History


@dataclass(frozen=True, slots=True)
class StoredArchive:
    name: str
    first_min: float
    before_min: float
    events: int
    steps: int
    alarms: int
    bytes: int | None
    """None if the file is not in its folder."""


@dataclass(frozen=True, slots=True)
class Storage:
    journal_bytes: int
    trend_bytes: int
    free_bytes: int
    archives: list[StoredArchive]


def storage_of(history: History) -> Storage:
    """Raises JournalError."""
    archives = [
        StoredArchive(
            archive.name,
            archive.first_min,
            archive.before_min,
            archive.rows(EVENTS),
            archive.rows(STEPS),
            archive.rows(ALARMS),
            _size(history.path_of(archive)),
        )
        for archive in history.archives()
    ]
    with journal_errors(history.path):
        free = shutil.disk_usage(history.path.parent).free
    return Storage(
        _with_log(history.path), _with_log(history.path.with_name(trends.FILE_NAME)), free, archives
    )


def _with_log(path: Path) -> int:
    return (_size(path) or 0) + (_size(path.with_name(f"{path.name}-wal")) or 0)


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except OSError:
        return None
