"""Hand-over notes. A note is an event of the journal, and so is the confirmation that it was read."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

from edge.control.records.book import Event
from edge.journal.history import History
from edge.plant.calendar import Calendar, Shift

NOTE, READ = "hand_over", "hand_over_read"
MAX_CHARACTERS = 2000
WAITS_MIN = 30 * 1440.0
"""How long a note that nobody has confirmed stays on the overview."""
OVERLAP_MIN = 30.0
"""Around the change of shift, the two crews are both at work."""


@dataclass(frozen=True, slots=True)
class HandOverNote:
    seq: int
    user: str
    at_min: float
    text: str
    read: Event | None = None

    def is_confirmed_by(self, user: str, at_min: float, calendar: Calendar) -> bool:
        """Its writer counts only in a later shift, as crews may share a login."""
        return self.read is None and (user != self.user or at_min >= calendar.shift_at(self.at_min).end_min)


def notes_between(
    history: History, calendar: Calendar, start_min: float, end_min: float
) -> list[HandOverNote]:
    """Oldest first. A confirmation is of all the notes before it. Raises JournalError."""
    notes: list[HandOverNote] = []
    unread: list[int] = []
    for seq, event in history.hand_over_events(start_min, end_min + WAITS_MIN):
        if event.kind == READ:
            for n in [n for n in unread if notes[n].is_confirmed_by(event.user, event.at_min, calendar)]:
                notes[n] = replace(notes[n], read=event)
                unread.remove(n)
        elif event.at_min < end_min:
            unread.append(len(notes))
            notes.append(HandOverNote(seq, event.user, event.at_min, event.text))
    return notes


def recent_notes(history: History, calendar: Calendar, now_min: float) -> list[HandOverNote]:
    return notes_between(history, calendar, now_min - WAITS_MIN, inf)


def current_notes(history: History, calendar: Calendar, shift: Shift) -> list[HandOverNote]:
    """Those of this shift and the one before, and older ones that nobody has confirmed."""
    since_min = calendar.shift_at(shift.start_min - 1).start_min
    recent = recent_notes(history, calendar, shift.start_min)
    return [note for note in recent if note.read is None or note.at_min >= since_min]


def notes_of_shift(history: History, calendar: Calendar, shift: Shift) -> list[HandOverNote]:
    """For its report: those of the shift before, older ones that it read, and its own."""
    since_min = calendar.shift_at(shift.start_min - 1).start_min
    found = notes_between(history, calendar, shift.start_min - WAITS_MIN, shift.end_min + OVERLAP_MIN)
    return [
        n
        for n in found
        if n.at_min >= since_min or (n.read and shift.start_min <= n.read.at_min < shift.end_min)
    ]
