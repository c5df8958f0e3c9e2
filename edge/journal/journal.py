"""The controller's access to its journal. Only archiving also writes to it."""

from __future__ import annotations

import fcntl
import os
import sqlite3
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from edge.control.records.book import Book, Changes, ClosedRecords
from edge.control.records.estimator import EstimatorRecords
from edge.control.records.orders import OrderEntry
from edge.control.records.steps import Phase
from edge.journal.database import (
    ALARM,
    ENTRY,
    ESTIMATOR,
    FILE_NAME,
    FORMAT,
    SAMPLE,
    SCHEMA,
    STEP,
    JournalError,
    journal_errors,
    read_retained,
    stored_format,
    write_retained,
)
from edge.journal.event_rows import insert_events
from edge.journal.migrations import complete_format_2, migrate
from edge.plant.samples import SampleState
from edge.plant.text import Text


class JournalBusy(JournalError):
    """Another controller runs on this state folder."""


class Journal:
    """After any JournalError, `open` it again: only the disk knows whether the last commit landed."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self._lock: int | None = None
        self._connection: sqlite3.Connection | None = None
        self._file: os.stat_result | None = None
        self._suspect = False

    def take_folder(self) -> None:
        """Lock the state folder. The kernel drops the lock when the process dies, however it dies."""
        folder = self.path.parent
        with journal_errors(self.path):
            folder.mkdir(parents=True, exist_ok=True)
            if self._lock is not None and os.path.samestat(os.fstat(self._lock), folder.stat()):
                return
            self.close()
            lock = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(lock)
                raise JournalBusy(f"The journal in {folder} is in use by another controller") from None
            self._lock = lock

    def open(self) -> Book:
        """Take the state folder, and read what is live. A damaged file is left where it is."""
        self._disconnect()
        try:
            with journal_errors(self.path):
                self.take_folder()
                self._connection = self._connect()
                self._file = self.path.stat()
                return self._load()
        except JournalError as error:
            self._failed(error)
            raise

    def append(self, changes: Changes) -> None:
        """Returns once all of it is on the disk."""
        try:
            with journal_errors(self.path):
                # SQLite would go on writing to a file that has been deleted or replaced.
                if self._file is None or not os.path.samestat(self._file, self.path.stat()):
                    raise JournalError(Text("The journal {path} was replaced while in use", path=self.path))
                self._write(changes)
        except JournalError as error:
            self._failed(error)
            raise

    def closed_among(self, order_ids: Iterable[str]) -> dict[str, OrderEntry]:
        """Those of these orders that were made or cancelled."""
        query = "SELECT record, crc FROM orders WHERE id = ? AND closed_min IS NOT NULL"
        with journal_errors(self.path):
            rows = ((name, self._db.execute(query, (name,)).fetchone()) for name in order_ids)
            return {name: ENTRY.unpack(*row) for name, row in rows if row}

    def look_up(self, sample_ids: Iterable[str], order_ids: Collection[str]) -> ClosedRecords:
        of_sample = "SELECT record, crc FROM samples WHERE id = ?"
        of_order = "SELECT record, crc FROM steps WHERE order_id = ? AND ran ORDER BY id"
        with journal_errors(self.path):
            db = self._db
            samples = {n: SAMPLE.unpack(*row) for n in sample_ids for row in db.execute(of_sample, (n,))}
            blends = {n: tuple(STEP.unpack(*row) for row in db.execute(of_order, (n,))) for n in order_ids}
        return ClosedRecords(samples, self.closed_among(order_ids), blends)

    def close(self) -> None:
        self._disconnect()
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    @property
    def _db(self) -> sqlite3.Connection:
        if self._connection is None:
            raise JournalError(Text("The journal {path} is not open", path=self.path))
        return self._connection

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.path, timeout=1, isolation_level=None, check_same_thread=False)
        try:
            version = stored_format(connection, self.path)
            # The full check takes as long as the history is, so only a file that has shown damage gets it.
            if (
                self._suspect
                and (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok"
            ):
                raise sqlite3.DatabaseError(" ".join(verdict.split()))
            if version == 0:  # So that archiving can shrink the file while the controller runs.
                connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = FULL")
            if version == 0:
                connection.executescript(SCHEMA)
            elif version < FORMAT:
                migrate(connection, version)
            else:
                complete_format_2(connection)
        except BaseException:
            connection.close()
            raise
        self._suspect = False
        return connection

    def _load(self) -> Book:
        rows = self._db.execute("SELECT record, crc FROM orders WHERE closed_min IS NULL ORDER BY rowid")
        entries = [ENTRY.unpack(*row) for row in rows]
        rows = self._db.execute("SELECT record, crc FROM steps WHERE ended_min IS NULL ORDER BY id")
        steps = [STEP.unpack(*row) for row in rows]
        retained = read_retained(self._db)
        rows = self._db.execute("SELECT record, crc FROM samples WHERE waiting ORDER BY seq")
        waiting = {record.sample.id: record for record in (SAMPLE.unpack(*row) for row in rows)}
        rows = self._db.execute("SELECT part, record, crc FROM estimator")
        estimator = EstimatorRecords(**{n: ESTIMATOR[n].unpack(*row) for n, *row in rows if n in ESTIMATOR})
        return Book({e.order.id: e for e in entries}, {s.id: s for s in steps}, retained, waiting, estimator)

    def _write(self, changes: Changes) -> None:
        db = self._db
        db.execute("BEGIN IMMEDIATE")
        db.executemany(
            "INSERT INTO orders VALUES (?, ?, ?, ?) ON CONFLICT (id) DO UPDATE"
            " SET closed_min = excluded.closed_min, record = excluded.record, crc = excluded.crc",
            [(e.order.id, e.closed_min, *ENTRY.pack(e)) for e in changes.entries],
        )
        db.executemany(
            "REPLACE INTO steps VALUES (?, ?, ?, ?, ?, ?)",
            [
                (s.id, s.order_id, s.ended_min, s.phase in (Phase.DONE, Phase.LOST), *STEP.pack(s))
                for s in changes.steps
            ],
        )
        db.executemany(
            "INSERT INTO samples VALUES (NULL, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE"
            " SET waiting = excluded.waiting, record = excluded.record, crc = excluded.crc",
            [
                (r.sample.id, r.sample.order, r.at_min, r.state is SampleState.WAITING, *SAMPLE.pack(r))
                for r in changes.samples
            ],
        )
        db.executemany(
            "REPLACE INTO estimator VALUES (?, ?, ?)",
            [(part, *ESTIMATOR[part].pack(record)) for part, record in changes.estimator.items()],
        )
        if changes.retained is not None:
            write_retained(db, changes.retained)
        if changes.alarms:
            db.executemany(
                "REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?)",
                [
                    (a.raised_min, a.key, a.raised_s, a.priority, a.ended_min, *ALARM.pack(a))
                    for a in changes.alarms
                ],
            )
        insert_events(db, changes.events)
        db.execute("COMMIT")

    def _failed(self, error: JournalError) -> None:
        self._suspect |= error.damaged
        self._disconnect()

    def _disconnect(self) -> None:
        if self._connection is not None:
            with suppress(sqlite3.Error):
                self._connection.close()
        self._connection = self._file = None
