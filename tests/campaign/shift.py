"""One seeded shift: eight hours of faults, then calm until every order is settled."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from random import Random
from typing import NamedTuple

import structlog

from edge.control.commands.actions import AddSamples
from edge.control.decide import decide
from edge.control.records.book import Book
from edge.control.records.steps import PENDING
from edge.plant.plan import Method
from simulators.gateway import Gateway
from simulators.program import WATCHDOG_S
from tests.campaign.audit.audit import Audit
from tests.campaign.audit.verdict import require
from tests.campaign.bench import SCAN_S, Bench
from tests.campaign.colleague import Colleague
from tests.campaign.faults import KINDS
from tests.campaign.faulty import Crash, FaultyJournal, FaultySolver, Traps
from tests.campaign.operator import Operator
from tests.campaign.plants import INSTRUMENTS, START, small_plant, with_calendar, with_charges
from tests.campaign.wire import FaultyWire

SHIFT_MIN = 480.0
FAST_SCAN_MIN = 4.0
FAST_EXPIRY_MIN = 0.2
"""Acknowledgements expire by the box's clock. This is 24 scans, or about 90 minutes of a fast plant."""
CALM_SCANS, CALM_MIN = 1500, 1440.0
SETTLED_SCANS = 16
"""Enough for a controller that has just restarted to be sure of the PLC's ids, also through a gateway."""
FAULTS = (9, 21)
SCANS_PER_LOOK = 2

log = structlog.get_logger()


class Focus(NamedTuple):
    """What a shift draws its faults and its mode from."""

    faults: tuple
    modes: tuple = ("each", "each", "shift")
    count: tuple = FAULTS
    signals: str = ".*"
    """The pattern of the signals that get wrong values and bad quality."""
    works: float = 0.25
    """The chance that the plant has charges of several materials, and likewise that it has a calendar."""
    journal_loss: float = 0.25
    """The chance that a shift may lose its journal. Such a shift has no work by hand."""


EVERYTHING = Focus(tuple(KINDS))


def _scenario(seed, chance, orders, works):
    scenario = small_plant(
        seed, lines=chance.choice([1, 1, 2]), orders=orders, top_up=chance.random() < 0.3, stock_t=(28, 55)
    )
    for addition in (with_charges, with_calendar):
        scenario = addition(scenario, chance) if chance.random() < works else scenario
    plant = replace(scenario.plant, instruments=INSTRUMENTS if chance.random() < 0.25 else None)
    # The calendar's shift ends during the run.
    return replace(scenario, plant=plant, start=START + timedelta(hours=chance.uniform(2, 7)))


class Shift(Bench):
    def __init__(self, seed, folder, *, real_period=False, focus=EVERYTHING):
        self.focus, self.kinds = focus, [KINDS[name] for name in focus.faults]
        self.chance = chance = Random(f"shift {seed}")
        super().__init__(
            _scenario(seed, chance, 14 if real_period else 6, focus.works),
            folder / "state",
            seed=seed,
            scan_min=SCAN_S / 60 if real_period else FAST_SCAN_MIN,
            method=Method(chance.choice(["aspt"] * 5 + ["search"]), seconds=5.0, seed=seed, iterations=2),
            mode=chance.choice(focus.modes),
            **({} if real_period else {"ack_expiry_min": FAST_EXPIRY_MIN}),
        )
        self.real_period = real_period
        self.may_lose_journal = chance.random() < focus.journal_loss and "journal_is_lost" in focus.faults
        instruments = self.plc.scenario.plant.instruments
        self.weigher_error = instruments.feeder.bias_pct / 100 if instruments else 0.0
        self.link_age_s = 0.0
        """How old a value may be when it is read."""
        self.true_s = 0.0
        """Real seconds, which no fault moves."""
        self.traps, self.audit = Traps(chance), Audit(self)
        self.wire, self.solver = FaultyWire(self), FaultySolver(self.traps)
        self.person, self.colleague = Operator(self), Colleague(self)
        self.injected, self.effective = Counter(), Counter()
        self.scans, self.calm = 0, False
        self.screen = None
        """The view at the operator's last look."""
        self.last_book = Book()
        """Faults aim by it. The operator and the audit never see it."""
        self._back_at, self._skipped_min, self._before = 0, 0.0, None
        self._due, self._active, self._felt = [], {}, set()
        if chance.random() < 0.15:
            self._put_in_a_gateway(seed)
        if real_period and chance.random() < 0.5:
            self.plc.force("Plant.Clock", 0)  # As in a real plant.

    def _put_in_a_gateway(self, seed):
        poll_s, delay_s = self.chance.choice([0.0, 0.3, 0.5, 0.7, 1.0]), self.chance.choice([0.02, 0.3, 0.6])
        self.wire.gateway, self.link_age_s = Gateway(self.plc, poll_s, delay_s, seed), poll_s + SCAN_S
        if self.chance.random() < 0.3:
            self.settings = replace(self.settings, io_delay_s=poll_s + delay_s)

    def new_journal(self):
        return FaultyJournal(self.folder, self.traps)

    def advance(self, plant_minutes, real_seconds):
        self.true_s += real_seconds
        if self.wire.gateway:
            self.wire.gateway.advance(self.true_s)
        super().advance(plant_minutes, real_seconds)
        self.audit.on_scan()

    def run(self):
        """Raises Violation."""
        chance, kinds = self.chance, self.kinds
        count = chance.randint(*self.focus.count) * (4 if self.real_period else 1)
        drawn = chance.choices(kinds, [kind.weight for kind in kinds], k=count)
        last_min = SHIFT_MIN * (1.0 if self.real_period else 0.75)  # A fast shift may be done early.
        self._due = sorted(((chance.uniform(0, last_min), kind) for kind in drawn), key=lambda due: due[0])
        try:
            while self._worked_min < SHIFT_MIN and (self.real_period or not self._is_settled()):
                self.step()
            self.calm, last_scan = True, self.scans + CALM_SCANS
            settled_scans = 0
            while settled_scans < SETTLED_SCANS:
                stuck = self.scans > last_scan and self._worked_min > SHIFT_MIN + CALM_MIN
                require(not stuck, "I7" if self.person.alarms else "I5", stuck and self._describe())
                self.step()
                settled_scans = settled_scans + 1 if self._is_settled() else 0
            self.audit.at_the_end()
        finally:
            self.audit.evidence.close()
            self.stop()

    def step(self):
        self.scans += 1
        for running in list(self._active):
            self._move_on(running)
        if not self.calm:
            self._begin_faults()
        self.wire.deliver()
        cycles = 2 if self.wire.gateway else 1  # A cache must be able to miss one of the PLC's cycles.
        for _ in range(cycles):
            self.pass_time((self.scanner.period_s / SCAN_S if self.scanner else 1.0) / cycles)
        if self.scans % (SCANS_PER_LOOK * (2 if self.real_period else 1)) == 0:
            self.screen = self.view if self.scanner and self._before else None
            self.audit.on_screen(self.screen)
            self.person.look(self.screen)
        if samples := self.plc.laboratory.results(self.plc.minutes):
            self.person.send(AddSamples(tuple(samples), "the laboratory"))
        sent, on_replies = self.person.commands()
        if self.scanner is None and self.scans >= self._back_at:
            self.start()
        if self.scanner is not None:
            self._before = self.state
            try:
                on_replies(self.control(sent))
                self.last_book = self.book
            except Crash:
                self.kill()

    def inject(self, kind):
        self.note("fault", kind=kind.run.__name__)
        self.injected[kind.row] += 1
        running = kind.run(self)
        self._active[running] = kind
        self._move_on(running)

    def _begin_faults(self):
        # At the real period nearly every scan is idle, so half of the faults wait for the handshake to move.
        for due in [due for due in self._due if due[0] <= self._worked_min]:
            at_min, kind = due
            aiming = (
                self.real_period
                and int(at_min) % 2
                and not (self.has_journalled and self.chance.random() < 0.3)
            )
            taken = kind.group and any(kind.group == other.group for other in self._active.values())
            if not (aiming or taken) and kind.when(self):
                self._due.remove(due)
                self.inject(kind)

    def _move_on(self, running):
        kind, felt = self._active[running], next(running, StopIteration)
        if felt is StopIteration:
            self.note("fault_over", kind=kind.run.__name__)
            del self._active[running]
        elif felt and running not in self._felt:
            self._felt.add(running)
            self.effective[kind.row] += 1

    def _is_settled(self):
        if not self.is_made or self._active or self.wire.late or self.screen.journal_fault:
            return False
        waiting = all(step.phase in PENDING for step in self.steps)
        return waiting and all(step.result is not None for step in self.plc.ledger)

    def _describe(self):
        faults = [kind.run.__name__ for kind in self._active.values()]
        waiting = self.screen and [channel.waiting for channel in self.screen.channels.values()]
        return f"production has not resumed: {list(self.person.alarms.values())}, {waiting}, {faults}"

    @property
    def _worked_min(self):
        return self.plc.minutes - self._skipped_min

    # What follows is for the faults.

    @property
    def steps(self):
        return self.last_book.steps.values()

    @property
    def is_made(self):
        return self.screen is not None and not (self.screen.book.entries or self.last_book.entries)

    @property
    def has_journalled(self):
        return self._before is not None and self._before.book is not self.last_book

    def note(self, event, **fields):
        """A line in the log of a replay."""
        log.info(f"campaign_{event}", scan=self.scans, **fields)

    def a_while(self, least=1):
        """One item for each scan. At the real period, it is as likely to last minutes as seconds."""
        scans = self.chance.choice([n for n in (1, 2, 2, 4, 4, 8, 8, 16, 32) if n >= least])
        return [None] * scans * (self.chance.choice([1, 120]) if self.real_period else 1)

    def kill(self, scans=None):
        self.stop()
        self.solver.restart()
        self.screen = self._before = None
        self._back_at = self.scans + (scans or self.chance.choice([1, 1, 1, 2, 5, 10, 25]))

    def skip(self, hours):
        """Time passes with no scan of the controller's. The PLC's watchdog runs out first."""
        for seconds in (*[1.0] * round(WATCHDOG_S + 1), 3600 * hours):
            self.advance(seconds / 60, seconds)
            self._skipped_min += seconds / 60

    def decides_otherwise(self, readings):
        """Whether the last scan would have journalled, written or raised anything else on these readings."""
        if self._before is None or not self._before.reconciled_with_site:
            return False
        after, inputs = self.scanner.latest
        if not inputs.readings:
            return False
        other = decide(
            self.settings, self._before, replace(inputs, readings={**inputs.readings, **readings})
        ).state
        return (other.book, other.writers, other.alarms.keys()) != (
            after.book,
            after.writers,
            after.alarms.keys(),
        )
