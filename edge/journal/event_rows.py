"""An event as a row of the journal, and the cursor that names it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Mapping
from hashlib import blake2s
from typing import Any

from edge.control.records.book import Event
from edge.journal.texts import with_wording, wording_of


def insert_events(db: sqlite3.Connection, events: Iterable[Event]) -> None:
    db.executemany(
        "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
        [(e.kind, e.text, e.at_min, e.at_s, e.user, e.order, e.offer, wording_of(e.text)) for e in events],
    )


def event_of(row: Mapping[str, Any]) -> Event:
    text = with_wording(row["text"], row.get("wording"))
    return Event(row["kind"], text, row["at_min"], row["at_s"], row["user"], row["order_id"], row["offer"])


def cursor_of(seq: int, event: Event) -> str:
    """A restored or new journal uses numbers again. The digest tells its events from those that had them.

    Programs store cursors, so this must never change.
    """
    content = f"{event.at_s!r} {event.at_min!r} {event.kind} {event.user} {event.text}"
    return f"{seq}-{blake2s(content.encode(), digest_size=8).hexdigest()}"
