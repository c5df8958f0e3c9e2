"""Reading a journal and its archives, while its controller runs or not. Every query uses an index."""

from __future__ import annotations

import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from edge.control.records.alarms import AlarmRecord
from edge.control.records.book import Event
from edge.control.records.orders import OrderEntry, OrderStatus
from edge.control.records.steps import Step
from edge.files.durable import rename_durably
from edge.journal.archives import ALARMS, EVENTS, STEPS
from edge.journal.database import (
    ALARM,
    ENTRY,
    FILE_NAME,
    FORMAT,
    HAND_OVER_KINDS,
    SAMPLE,
    STEP,
    JournalError,
    has_table,
    journal_errors,
    read_retained,
    stored_format,
    write_retained,
)
from edge.journal.event_rows import event_of
from edge.journal.tables import Reach, Tables
from edge.plant.samples import SampleRecord


class AlarmLine(NamedTuple):
    """What alarms are counted and chosen by, which is much faster to read than their records."""

    raised_min: float
    key: str
    raised_s: float
    priority: str
    ended_min: float | None


class History(Tables):
    """Safe on any thread: each call has a connection of its own. Every call may raise JournalError.

    Periods are in plant time, and hold their start but not their end. A period's steps, events or alarms are
    given whole, or ArchiveMissing is raised. Other calls pass over an archive that is not in its folder.
    """

    def latest_steps(self, limit: int, *, before_id: int | None = None, ran_only: bool = False) -> list[Step]:
        """Finished steps, newest first. `ran_only` leaves out withdrawn and rejected offers."""
        before = _or_last(before_id)
        where = "id < ? AND +ended_min IS NOT NULL AND ran >= ? ORDER BY id DESC LIMIT ?"
        return self._steps(where, (before, ran_only, limit), Reach(under=before, last=limit))[::-1]

    def steps_between(self, start_min: float, end_min: float, *, whole: bool = True) -> list[Step]:
        """Steps that ended in a period, however they ended, in order of their end."""
        period = start_min, end_min
        steps = self._steps("ended_min >= ? AND ended_min < ?", period, Reach(period, whole))
        return sorted(steps, key=lambda step: step.ended_min or 0.0)

    def steps_of(self, order_id: str) -> list[Step]:
        return self._steps("order_id = ?", (order_id,), Reach())

    def step(self, offer: int) -> Step | None:
        return next(
            iter(self._steps("id = ?", (_or_last(offer),), Reach(least=offer, under=offer + 1))), None
        )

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

    def latest_closed(
        self, limit: int, status: OrderStatus | None = None, offset: int = 0
    ) -> list[OrderEntry]:
        """Made and cancelled orders, or only those with `status`, newest first."""
        where = "closed_min IS NOT NULL AND (?1 IS NULL OR json_extract(record, '$.status') = ?1)"
        order = "ORDER BY closed_min DESC, rowid DESC LIMIT ?2 OFFSET ?3"
        return self._entries(f"{where} {order}", (status and status.value, limit, offset))

    def closed_between(self, start_min: float, end_min: float) -> list[OrderEntry]:
        return self._entries("closed_min >= ? AND closed_min < ? ORDER BY closed_min", (start_min, end_min))

    def latest_events(
        self, limit: int, *, before_seq: int | None = None, order_id: str | None = None
    ) -> list[tuple[int, Event]]:
        """Events with their sequence numbers, newest first."""
        reach = Reach(under=_or_last(before_seq), last=limit)
        return self._events(*_newest_first(limit, before_seq, order_id), reach)[::-1]

    def events_from(self, seq: int, limit: int, order_id: str | None = None) -> list[tuple[int, Event]]:
        """Oldest first."""
        of_order = () if order_id is None else (order_id,)
        where = f"{'order_id = ? AND ' if of_order else ''}seq >= ? ORDER BY seq LIMIT ?"
        return self._events(where, (*of_order, seq, limit), Reach(least=seq, first=limit))

    def events_between(self, start_min: float, end_min: float) -> list[Event]:
        period = start_min, end_min
        found = self._events("at_min >= ? AND at_min < ?", period, Reach(period, whole=True))
        return sorted((event for _, event in found), key=lambda event: event.at_min)

    def hand_over_events(self, start_min: float, end_min: float) -> list[tuple[int, Event]]:
        """Hand-over notes and their confirmations, oldest first."""
        period = start_min, end_min
        return self._events(f"{HAND_OVER_KINDS} AND at_min >= ? AND at_min < ?", period, Reach(period))

    def alarms_between(self, start_min: float, end_min: float) -> list[AlarmLine]:
        """Those that came in a period, oldest first."""
        period, where = (start_min, end_min), "raised_min >= ? AND raised_min < ?"
        columns = ", ".join(AlarmLine._fields)
        return self._select(
            ALARMS, where, period, Reach(period, whole=True), lambda row: AlarmLine(**row), columns
        )

    def alarm_records(self, lines: Sequence[AlarmLine]) -> list[AlarmRecord]:
        times = [line.raised_min for line in lines]
        records = self._select(
            ALARMS,
            f"raised_min IN ({', '.join('?' * len(times))})",
            times,
            Reach((min(times, default=0), max(times, default=0) + 1)),
            lambda row: ALARM.unpack(row["record"], row["crc"]),
        )
        found = {(record.raised_min, record.key, record.raised_s): record for record in records}
        return [found[line[:3]] for line in lines if line[:3] in found]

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
        """Write a consistent, checked copy in one file. A controller that opens it knows it for a backup."""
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
                if stored_format(copy, self.path) == FORMAT:
                    self._mark_as_backup(copy)
            rename_durably(partial, target)

    def _mark_as_backup(self, copy: sqlite3.Connection) -> None:
        with journal_errors(self.path):
            retained = replace(read_retained(copy), from_backup=True)
        with copy:
            write_retained(copy, retained)

    def _steps(self, where: str, values: Sequence[object], reach: Reach) -> list[Step]:
        return self._select(STEPS, where, values, reach, lambda r: STEP.unpack(r["record"], r["crc"]))

    def _entries(self, where: str, values: Sequence[object]) -> list[OrderEntry]:
        with self._reading() as db:
            rows = db.execute(f"SELECT record, crc FROM orders WHERE {where}", values)
            return [ENTRY.unpack(*row) for row in rows]

    def _samples(self, where: str, values: Sequence[object]) -> list[tuple[int, SampleRecord]]:
        with self._reading() as db:
            if not has_table(db, "samples"):
                return []
            rows = db.execute(f"SELECT seq, record, crc FROM samples WHERE {where}", values)
            return [(seq, SAMPLE.unpack(*row)) for seq, *row in rows]

    def _events(self, where: str, values: Sequence[object], reach: Reach) -> list[tuple[int, Event]]:
        return self._select(EVENTS, where, values, reach, lambda row: (row["seq"], event_of(row)))


def _newest_first(limit: int, before_seq: int | None, order_id: str | None) -> tuple[str, Sequence[object]]:
    of_order = () if order_id is None else (order_id,)
    where = f"{'order_id = ? AND ' if of_order else ''}seq < ? ORDER BY seq DESC LIMIT ?"
    return where, (*of_order, _or_last(before_seq), limit)


def _or_last(number: int | None) -> int:
    most = 2**63 - 1
    return most if number is None else max(0, min(number, most))
