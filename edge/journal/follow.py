"""Following the audit trail forward, with no event missed or repeated.

Events are numbered in the order of their commits, and the newest is never archived. So within one journal a
number is never used twice, and no event appears behind one that has been read.
"""

from __future__ import annotations

import re

from edge.control.records.book import Event
from edge.journal.archives import EVENTS, Archive
from edge.journal.event_rows import cursor_of
from edge.journal.history import History


class OtherJournal(Exception):
    """The cursor names an event that this journal does not have."""

    def __init__(self, cursor: str) -> None:
        super().__init__(
            f"This journal has no event {cursor}: it has been restored from a backup, or replaced. "
            "Go on from the newest of your earlier cursors that is accepted, or from after=0."
        )


class EventsAway(Exception):
    """The next events are in an archive that has been taken out of its folder."""

    def __init__(self, archive: Archive) -> None:
        last = int(archive.extents[EVENTS.name].last)
        super().__init__(
            f"The events up to {last} are in the archive {archive.name}, which is not in its folder. "
            f"Have it put back, or go on without them from after={last}."
        )


def is_cursor(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,18}(-[0-9a-f]{16})?", text))


def events_after(history: History, cursor: str, limit: int, order_id: str | None) -> list[tuple[int, Event]]:
    """Oldest first. `cursor` is an event's, or a bare number, which may not show a restored journal."""
    seq = int(cursor.partition("-")[0])
    away = _away(history)
    events = history.events_from(seq + 1, limit, order_id)
    away += _away(history)  # A file may be moved at any moment.
    if not any(cursor == archive.last_cursor for archive in away):
        _check(history, cursor, seq, away)
    ahead = [archive for archive in away if archive.extents[EVENTS.name].last > seq]
    if ahead:
        nearest = min(ahead, key=lambda archive: archive.extents[EVENTS.name].first)
        events = [(n, event) for n, event in events if n < nearest.extents[EVENTS.name].first]
        if not events:
            raise EventsAway(nearest)
    return events


def _away(history: History) -> list[Archive]:
    return [a for a in history.archives() if a.rows(EVENTS) and not history.is_present(a)]


def _check(history: History, cursor: str, seq: int, away: list[Archive]) -> None:
    found = [cursor_of(n, event) for n, event in history.events_from(seq, 1) if n == seq]
    holder = next(
        (a for a in away if a.extents[EVENTS.name].first <= seq <= a.extents[EVENTS.name].last), None
    )
    if "-" not in cursor:
        if seq and not found and holder is None:
            raise OtherJournal(cursor)
    elif not found and holder is not None and seq < holder.extents[EVENTS.name].last:
        raise EventsAway(holder)
    elif found != [cursor]:
        raise OtherJournal(cursor)
