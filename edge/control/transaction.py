"""One scan's working copy of the book, which gathers what must be journalled."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace
from typing import Any

from edge.control.records.alarms import AlarmRecord
from edge.control.records.book import Book, Changes, Event
from edge.control.records.orders import OrderEntry
from edge.control.records.retained import CheckCause, SiloCheck
from edge.control.records.steps import PENDING, UNDER_WAY, BlendWork, Instant, Phase, Step, channel_name
from edge.control.settings import Settings
from edge.plant.samples import SampleRecord, SampleState
from edge.plant.text import Text, escaped


class Transaction:
    """It exists only inside `decide`, so that function stays pure."""

    def __init__(self, settings: Settings, book: Book, now_min: float, now_s: float, tick: float) -> None:
        self.settings, self.now_min, self.now_s, self.tick = settings, now_min, now_s, tick
        self.entries, self.steps, self.retained = dict(book.entries), dict(book.steps), book.retained
        self.now = Instant(now_s, tick)
        self.waiting_samples, self.estimator = dict(book.waiting_samples), book.estimator
        self._before = book
        self._estimator: dict[str, object] = {}
        self._samples: dict[str, SampleRecord] = {}
        self._entries: dict[str, OrderEntry] = {}
        self._revised: set[str] = set()
        self._steps: dict[int, Step] = {}
        self._events: list[Event] = []
        self._alarms: list[AlarmRecord] = []

    def log(
        self, kind: str, text: str, user: str = "", order: str | None = None, offer: int | None = None
    ) -> None:
        self._events.append(Event(kind, storable(text), self.now_min, self.now_s, user, order, offer))

    def logged(self, kind: str) -> list[Event]:
        return [event for event in self._events if event.kind == kind]

    def put_entry(self, entry: OrderEntry) -> None:
        if entry.live:
            self.entries[entry.order.id] = entry
        else:
            entry = replace(entry, closed_min=self.now_min, unexplained=self.retained.unexplained)
            del self.entries[entry.order.id]
        self._entries[entry.order.id] = entry
        self._revised.add(entry.order.id)

    def annotate(self, entry: OrderEntry) -> None:
        """Store a note on a live order. It is not a revision, so an approval of the order stands."""
        self.entries[entry.order.id] = self._entries[entry.order.id] = entry

    def revise(self, entry: OrderEntry, kind: str, text: str, user: str = "", **changes: Any) -> None:
        if changes.get("order", entry.order) != entry.order:
            changes.setdefault("edited", True)
        self.put_entry(replace(entry, revision=entry.revision + 1, **changes))
        self.log(kind, text, user, entry.order.id)

    def closed_now(self, order_id: str) -> OrderEntry | None:
        entry = self._entries.get(order_id)
        return None if entry is None or entry.live else entry

    def put_step(self, step: Step, text: str, user: str = "") -> Step:
        if step.live:
            self.steps[step.id] = step
        else:
            step = replace(step, ended_min=self.now_min)
            del self.steps[step.id]
        self._steps[step.id] = step
        self.log(
            step.phase.value,
            Text("{step}: {text}", step=describe(step), text=text),
            user,
            step.order_id,
            step.id,
        )
        return step

    def amend(self, step: Step) -> None:
        """A change to a live step that is no event."""
        self.steps[step.id] = self._steps[step.id] = step

    def without(self, offers: Container[int]) -> Transaction:
        """A copy for trying things out, in which these offers were never made. It is never journalled."""
        steps = {n: step for n, step in self.steps.items() if n not in offers}
        book = Book(dict(self.entries), steps, self.retained, {}, self.estimator)
        return Transaction(self.settings, book, self.now_min, self.now_s, self.tick)

    def put_sample(self, record: SampleRecord) -> None:
        if record.state is SampleState.WAITING:
            self.waiting_samples[record.sample.id] = record
        else:
            self.waiting_samples.pop(record.sample.id, None)
        self._samples[record.sample.id] = record

    def put_alarm(self, record: AlarmRecord) -> AlarmRecord:
        self._alarms.append(record)
        return record

    def sample(self, sample_id: str) -> SampleRecord | None:
        """One that waits, or that has changed in this scan."""
        return self._samples.get(sample_id) or self.waiting_samples.get(sample_id)

    def changed_samples(self) -> list[SampleRecord]:
        return list(self._samples.values())

    def retain(self, **changes: Any) -> None:
        self.retained = replace(self.retained, **changes)

    def remember(self, **changes: Any) -> None:
        """Change what estimation keeps."""
        changes = {
            name: value for name, value in changes.items() if value is not getattr(self.estimator, name)
        }
        self.estimator, self._estimator = replace(self.estimator, **changes), self._estimator | changes

    def offer_on(self, channel: int) -> Step | None:
        return next((s for s in self.steps.values() if s.channel == channel and s.phase in PENDING), None)

    def under_way_on(self, channel: int) -> Step | None:
        return next((s for s in self.steps.values() if s.channel == channel and s.phase in UNDER_WAY), None)

    def step_of(self, order_id: str) -> Step | None:
        return next((s for s in self.steps.values() if s.order_id == order_id), None)

    def ended(self) -> list[Step]:
        return [step for step in self._steps.values() if not step.live]

    def moved_to(self, phase: Phase) -> list[Step]:
        """The steps that have entered this phase in this scan."""
        before = self._before.steps
        moved = [step for step in self._steps.values() if step.phase is phase]
        return [step for step in moved if step.id not in before or before[step.id].phase is not phase]

    def revised_orders(self) -> set[str]:
        return set(self._revised)

    def count_unexplained(self) -> None:
        self.retain(unexplained=self.retained.unexplained + 1)

    def require_book_check(self, why: str) -> None:
        if not self.retained.doubt:
            self.retain(doubt=why)
            self.count_unexplained()
            self.log("doubt", why)

    def require_silo_check(self, silo: str, check: SiloCheck) -> None:
        standing = self.retained.silo_checks.get(silo)
        if standing and standing.cause is CheckCause.STOCK_LEFT:  # Its question must not be lost.
            self.require_book_check(standing.text)
        self.retain(silo_checks={**self.retained.silo_checks, silo: check})
        self.log("silo_check", check.text, order=check.order)

    def standing_check(self, silo: str) -> SiloCheck | None:
        """As this scan found it."""
        return self._before.retained.silo_checks.get(silo)

    def new_silo_checks(self) -> list[SiloCheck]:
        before = self._before.retained.silo_checks
        return [check for name, check in self.retained.silo_checks.items() if before.get(name) != check]

    def new_offers(self) -> list[Step]:
        return [s for s in self._steps.values() if s.id not in self._before.steps and s.phase in PENDING]

    def newly_acknowledged(self) -> list[Step]:
        before = self._before.steps
        return [
            s for s in self._steps.values() if s.live and s.ack and s.id in before and not before[s.id].ack
        ]

    def book(self) -> Book:
        if not self.changes():
            return self._before
        return Book(self.entries, self.steps, self.retained, self.waiting_samples, self.estimator)

    def changes(self) -> Changes:
        retained = None if self.retained == self._before.retained else self.retained
        return Changes(
            tuple(self._entries.values()),
            tuple(self._steps.values()),
            retained,
            tuple(self._events),
            tuple(self._samples.values()),
            self._estimator,
            tuple(self._alarms),
        )


def storable(text: str) -> str:
    """A file's name may not be valid Unicode."""
    return text if _valid_unicode(text) == text else escaped(text, _valid_unicode)


def _valid_unicode(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def describe(step: Step) -> str:
    work = step.work
    if isinstance(work, BlendWork):
        return Text("{channel}, blend {order}", channel=channel_name(step.channel), order=work.order.id)
    return Text("{channel}, fill of {silo}", channel=channel_name(step.channel), silo=work.silo)
