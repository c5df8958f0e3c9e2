"""Reading a journal, while its controller runs or not. Every query uses an index."""

from __future__ import annotations

import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from edge.control.records import Event, OrderEntry, Step
from edge.files.durable import rename_durably
from edge.journal.database import ENTRY, FILE_NAME, SAMPLE, STEP, JournalError, journal_errors, stored_format
from edge.journal.texts import with_wording
from edge.plant.samples import SampleRecord


class History:
    """Safe on any thread: each call has a connection of its own. Every call may raise JournalError.

    Periods are in plant time, and hold their start but not their end.
    """

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME

    def latest_steps(self, limit: int, *, before_id: int | None = None, ran_only: bool = False) -> list[Step]:
        """Finished steps, newest first. `ran_only` leaves out withdrawn and rejected offers."""
        where = "id < ? AND +ended_min IS NOT NULL AND ran >= ? ORDER BY id DESC LIMIT ?"
        return self._steps(where, (_or_last(before_id), ran_only, limit))

    def steps_between(self, start_min: float, end_min: float) -> list[Step]:
        """Steps that ended in a period, however they ended, in order of their end."""
        return self._steps("ended_min >= ? AND ended_min < ? ORDER BY ended_min, id", (start_min, end_min))

    def steps_of(self, order_id: str) -> list[Step]:
        return self._steps("order_id = ? ORDER BY id", (order_id,))

    def step(self, offer: int) -> Step | None:
        return next(iter(self._steps("id = ?", (_or_last(offer),))), None)

    def entry(self, order_id: str) -> OrderEntry | None:
        """An order, live or closed."""
        return next(iter(self._entries("id = ?", (order_id,))), None)

    @contextmanager
    def order_lookup(self) -> Iterator[Callable[[str], bool]]:
        """A function that says whether an id is an order's, live or closed. Its calls share a connection."""
        with self._reading() as db:
            yield lambda name: bool(db.execute("SELECT 1 FROM orders WHERE id = ?", (name,)).fetchall())

    def live_entries(self) -> list[OrderEntry]:
        return self._entries("closed_min IS NULL ORDER BY rowid", ())

    def latest_closed(self, limit: int) -> list[OrderEntry]:
        """Made and cancelled orders, newest first."""
        return self._entries("closed_min IS NOT NULL ORDER BY closed_min DESC LIMIT ?", (limit,))

    def closed_between(self, start_min: float, end_min: float) -> list[OrderEntry]:
        return self._entries("closed_min >= ? AND closed_min < ? ORDER BY closed_min", (start_min, end_min))

    def latest_events(
        self, limit: int, *, before_seq: int | None = None, order_id: str | None = None
    ) -> list[tuple[int, Event]]:
        """Events with their sequence numbers, newest first."""
        return self._events(*_newest_first(limit, before_seq, order_id))

    def events_between(self, start_min: float, end_min: float) -> list[Event]:
        where = "at_min >= ? AND at_min < ? ORDER BY at_min, seq"
        return [event for _, event in self._events(where, (start_min, end_min))]

    def sample(self, sample_id: str) -> SampleRecord | None:
        return next((record for _, record in self._samples("id = ?", (sample_id,))), None)

    def samples_of(self, order_id: str) -> list[SampleRecord]:
        return [record for _, record in self._samples("order_id = ? ORDER BY seq", (order_id,))]

    def latest_samples(
        self, limit: int, *, before_seq: int | None = None, order_id: str | None = None
    ) -> list[tuple[int, SampleRecord]]:
        """Samples with their sequence numbers. The last to arrive is first."""
        return self._samples(*_newest_first(limit, before_seq, order_id))

    def samples_between(self, start_min: float, end_min: float) -> list[SampleRecord]:
        where = "at_min >= ? AND at_min < ? ORDER BY at_min, seq"
        return [record for _, record in self._samples(where, (start_min, end_min))]

    def back_up(self, target: Path) -> None:
        """Write a consistent, checked copy in one file."""
        with (
            self._reading() as source,
            journal_errors(target),
            tempfile.TemporaryDirectory(dir=target.parent, prefix=".backup-") as folder,
        ):
            partial = Path(folder) / FILE_NAME
            with closing(sqlite3.connect(partial)) as copy:
                source.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                if copy.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
                    raise JournalError(f"The journal {self.path} is damaged; no backup was written")
            rename_durably(partial, target)

    def _steps(self, where: str, values: Sequence[object]) -> list[Step]:
        with self._reading() as db:
            return [
                STEP.unpack(*r) for r in db.execute(f"SELECT record, crc FROM steps WHERE {where}", values)
            ]

    def _entries(self, where: str, values: Sequence[object]) -> list[OrderEntry]:
        with self._reading() as db:
            rows = db.execute(f"SELECT record, crc FROM orders WHERE {where}", values)
            return [ENTRY.unpack(*row) for row in rows]

    def _samples(self, where: str, values: Sequence[object]) -> list[tuple[int, SampleRecord]]:
        with self._reading() as db:
            if stored_format(db, self.path) < 2:
                return []
            rows = db.execute(f"SELECT seq, record, crc FROM samples WHERE {where}", values)
            return [(seq, SAMPLE.unpack(*row)) for seq, *row in rows]

    def _events(self, where: str, values: Sequence[object]) -> list[tuple[int, Event]]:
        with self._reading() as db:
            db.row_factory = sqlite3.Row
            rows = db.execute(f"SELECT * FROM events WHERE {where}", values)
            return [(row["seq"], _event(dict(row))) for row in rows]

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with journal_errors(self.path):
            self.path.stat()
            with closing(sqlite3.connect(f"{self.path.absolute().as_uri()}?mode=ro", uri=True)) as db:
                if not stored_format(db, self.path):
                    raise JournalError(f"The journal {self.path} is empty")
                yield db


def _event(row: dict[str, Any]) -> Event:
    text = with_wording(row["text"], row.get("wording"))
    return Event(row["kind"], text, row["at_min"], row["at_s"], row["user"], row["order_id"], row["offer"])


def _newest_first(limit: int, before_seq: int | None, order_id: str | None) -> tuple[str, Sequence[object]]:
    of_order = () if order_id is None else (order_id,)
    where = f"{'order_id = ? AND ' if of_order else ''}seq < ? ORDER BY seq DESC LIMIT ?"
    return where, (*of_order, _or_last(before_seq), limit)


def _or_last(number: int | None) -> int:
    most = 2**63 - 1
    return most if number is None else max(0, min(number, most))
