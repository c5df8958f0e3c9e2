"""The real `decide` as a finite automaton, in which each transition is computed once.

A state is the monitor's state, the last signals read, and the rest, which is called the memory here. A
decision is used again wherever the memory, the signals and the verdicts that it asked for are the same.
"""

from collections import defaultdict
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple
from unittest.mock import patch

from edge.control import decide as stages
from edge.control.commands.actions import Command
from edge.control.handshake import release
from edge.control.handshake.writes import ChannelWriter, SentWrite, Writers
from edge.control.inputs.heartbeat import Heartbeat
from edge.control.records.book import Book
from edge.control.records.orders import OrderEntry
from edge.control.records.retained import RetainedState
from edge.control.records.steps import Phase
from edge.control.scheduling import scheduler
from edge.control.state import Inputs, State
from edge.plant.model import Order
from tests.exploration.monitor import Monitor, Verdicts, monitor_for
from tests.exploration.plc import NAMES, Blend, Signals
from tests.exploration.tiny_plant import LINE, ORDER_KG, SETTINGS, SILO, offer_the_next_order
from tests.exploration.values import NOW, Numbered, aged

_FIELD_OF = dict(zip(NAMES, Signals._fields, strict=True))
Write = tuple[tuple[str, int | str], ...]


class Scan(NamedTuple):
    signals: Signals | None
    """None if the read fails."""
    beat: bool = False
    action: object = None
    overdue: bool = False
    """The time for its last write to show has run out."""
    journal_fault: str = ""


class Journal(NamedTuple):
    """What the journal holds, as the screens show it."""

    steps: tuple[tuple[Blend, Phase, bool], ...] = ()
    """Each with whether it is acknowledged."""
    orders: tuple[tuple[str, str | None], ...] = ()
    """Each with its hold."""
    doubt: bool = False
    silo_check: bool = False


class Effects(NamedTuple):
    journal: Journal
    ended: tuple[tuple[int, Phase, tuple[int, int] | None], ...]
    """Steps, each with its Result and mass."""
    writes: tuple[Write, ...]
    heartbeat: bool
    awaited: Write
    """The write that it waits to see."""


class Memory(NamedTuple):
    """The parts of `State` that a later decision reads, apart from the monitor."""

    book: int
    reconciled_with_site: bool = False
    heartbeat_allowed: bool = False
    unwritten_id: int = 0
    sent: SentWrite | None = None
    unanswered: tuple = ()


class Controller:
    """Each event takes the number of a state, and returns the next one's and that of its effects, if any."""

    def __init__(self):
        self.states, self.effects = Numbered(), Numbered()
        self._monitor, self._decided = Monitor(), defaultdict(list)
        self._books, self._memories = Numbered(repr), Numbered()
        self._changed_memories = {}

    def first(self, orders, last_id):
        entries = {name: OrderEntry(Order(name, "ore", ORDER_KG / 1000, NOW / 60, {})) for name in orders}
        book = Book(entries, {}, RetainedState(last_id, {LINE: last_id} if last_id else {}))
        memory = self._memories.number(Memory(self._books.number(book)))
        return self.states.number((self._monitor.first, None, memory)), _journal(book)

    def last_id(self, number):
        return self._books[self._memories[self.states[number][2]].book].retained.last_id

    def last_read(self, number):
        return self.states[number][1]

    def scan(self, number, scan):
        monitor, last, memory = self.states[number]
        monitor, seen, bits = self._monitor.observe(monitor, last, scan.signals, scan.beat)
        signals = (scan.signals or last) if seen.shown else None
        decided = self._decided[memory, signals, seen, scan[2:]]
        for decision in decided:
            if bits & decision[0] == decision[1]:
                break
        else:
            verdicts = Verdicts(bits)
            result = self._decide(self._memories[memory], monitor_for(seen, signals, verdicts), scan)
            decided.append(decision := (verdicts.asked, bits & verdicts.asked, *result))
        return self.states.number((monitor, signals, decision[2])), decision[3]

    def crash(self, number):
        return self._changed(number, self._monitor.first, _crashed), None

    def outage(self, number, hours):
        """Reads have failed for longer than any timeout, and perhaps than an acknowledgement lasts."""
        monitor = self._monitor.after_outage(self.states[number][0])
        return self._changed(number, monitor, aged if hours else _overdue), None

    def _changed(self, number, monitor, change):
        key = self.states[number][2], change
        if key not in self._changed_memories:
            memory = self._memories[key[0]]
            self._changed_memories[key] = self._remember(change(self._state(memory)), memory)
        return self.states.number((monitor, None, self._changed_memories[key]))

    def _state(self, memory, monitor=None):
        return State(
            self._books[memory.book],
            memory.reconciled_with_site,
            NOW / 60,
            monitor,
            own_heartbeat=Heartbeat(allowed=memory.heartbeat_allowed),
            writers=Writers({LINE: ChannelWriter(memory.unwritten_id, memory.sent)}),
            unanswered=dict(memory.unanswered),
        )

    def _remember(self, state, before):
        same, steps, writer = state.book is self._books[before.book], state.book.steps, state.writers[LINE]
        memory = Memory(
            before.book if same else self._books.number(_without_texts(state.book)),
            state.reconciled_with_site,
            state.own_heartbeat.allowed,
            writer.unwritten_id,
            writer.sent,
            tuple((n, at) for n, at in state.unanswered.items() if n in steps and at != steps[n].offered),
        )
        return self._memories.number(memory)

    def _decide(self, memory, monitor, scan):
        state = self._state(memory, monitor)
        state = _overdue(state) if scan.overdue else state
        commands = [Command("operator", scan.action)] if scan.action else []
        inputs = Inputs({}, NOW, NOW, commands=commands, journal_fault=scan.journal_fault)
        decision = stages.decide(SETTINGS, state, inputs)
        ended = tuple(
            (step.id, step.phase, step.outcome and (step.outcome.result, sum(step.outcome.kg.values())))
            for step in decision.changes.steps
            if not step.live
        )
        writes = tuple(tuple((_FIELD_OF[n], v) for n, v in write.values.items()) for write in decision.writes)
        after = decision.state
        effects = Effects(
            _journal(after.book), ended, writes, decision.heartbeat is not None, _awaited(after)
        )
        return self._remember(after, memory), self.effects.number(effects)


def _crashed(state):
    return State(state.book)


def _overdue(state):
    return replace(state, writers=aged(state.writers))


def _journal(book):
    steps = [(Blend(s.id, s.order_id, s.work.kg[SILO]), s.phase, bool(s.ack)) for s in book.steps.values()]
    orders = [(name, entry.hold) for name, entry in book.entries.items()]
    return Journal(
        tuple(steps), tuple(orders), bool(book.retained.book_doubt), bool(book.retained.silo_checks)
    )


def _awaited(state):
    if (sent := state.writers[LINE].sent) is None:
        return ()
    if sent.part == "payload":
        return tuple(zip(("check", "order", "kg"), sent.value, strict=True))
    return ((sent.part, sent.value),)


def _without_texts(book):
    return Book(
        {name: replace(entry, note="", revision=1) for name, entry in book.entries.items()},
        {n: replace(s, note="", ack=s.ack and replace(s.ack, user="")) for n, s in book.steps.items()},
        replace(book.retained, doubt=book.retained.doubt and "doubt"),
    )


@contextmanager
def handshake_alone():
    """The monitor has run before each decision. The planner, the estimation and the alarms are left out."""
    replacements = [
        (stages, "_read_inputs", lambda settings, state, inputs: state),
        (stages, "_estimate", lambda tx, state, inputs: replace(state, image=state.monitor.image)),
        (scheduler, "schedule", offer_the_next_order),
        (stages, "_raise_alarms", lambda tx, state, inputs, alarms: state),
        (release, "is_imminent", lambda *_: False),
    ]
    with ExitStack() as stack:
        for module, name, replacement in replacements:
            stack.enter_context(patch.object(module, name, replacement))
        yield
