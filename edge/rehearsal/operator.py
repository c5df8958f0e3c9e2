"""The scripted operator of a rehearsal, at the web HMI. It never lifts a limit and never cancels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from math import inf

from edge.control.commands import actions
from edge.control.commands.actions import Action, Command
from edge.control.records.book import Book
from edge.control.records.orders import Hold
from edge.control.records.retained import CheckCause
from edge.control.view.model import View

USER = "rehearsal"
ASKED_AGAIN_MIN = 30.0
"""A question that comes back is answered this long after the last time, so a lasting fault cannot spin."""


class RehearsalOperator:
    def __init__(self) -> None:
        self.answers: Counter[str] = Counter()
        """How often it did each thing."""
        self._answered_min: dict[tuple[str, str], float] = {}

    def commands(self, book: Book, now_min: float) -> list[Command]:
        commands = []
        for what, subject, action in _answers(book):
            if now_min - self._answered_min.get((what, subject), -inf) >= ASKED_AGAIN_MIN:
                self._answered_min[what, subject] = now_min
                self.answers[what] += 1
                commands.append(Command(USER, action))
        return commands


def shift_presses(view: View) -> list[Command]:
    """Mode `shift`: every offer that needs a press comes with a proposal, and this approves it."""
    return [Command(USER, actions.ApproveShift(view.proposal.plan))] if view.proposal else []


def _answers(book: Book) -> Iterator[tuple[str, str, Action]]:
    for name, entry in book.entries.items():
        if entry.hold in (Hold.FAULTY, Hold.UNKNOWN):
            yield "held batches accepted", name, actions.Resolve(name, entry.revision, "accept")
        elif entry.hold is Hold.REFUSED:
            yield "refused orders resumed", name, actions.ResumeOrder(name)
    if doubt := book.retained.book_doubt:
        yield "book checks confirmed", "", actions.ConfirmBook(doubt)
    for name, check in book.retained.silo_checks.items():
        if check.cause is not CheckCause.STOCK_LEFT:  # The book check answers those.
            yield "silos put back", name, actions.SetSiloUse(name, in_use=True)
