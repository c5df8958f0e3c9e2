"""Everything outside the controller, and what can happen next without a fault."""

from enum import IntEnum
from typing import NamedTuple

from edge.control.commands import actions
from edge.control.records.orders import Hold
from edge.control.records.steps import Phase
from tests.exploration.audit import Truth, Violation
from tests.exploration.controller import Journal, Scan, Write
from tests.exploration.plc import DONE, Blend, Plc
from tests.exploration.tiny_plant import SILO

HEARTBEAT = ()
"""The write of the controller's heartbeat. It is followed only while the watchdog waits for it."""


class Misread(IntEnum):
    """What the last images had. A true image follows one wrong value, or two stale images."""

    NONE = 0
    STALE_ONCE = 1
    NO_MORE = 2


class World(NamedTuple):
    steady: bool
    hmis: tuple[str, ...]
    """These two are as in the `Bound`."""
    plc: Plc
    truth: Truth
    journal: Journal
    sending: tuple[Write, ...] = ()
    """The last scan's writes. They land in order, before the next scan."""
    late: frozenset[Write] = frozenset()
    """Writes that may land at any time."""
    awaited: Write = ()
    misread: Misread = Misread.NONE
    false_beat: bool = False
    """The last image had a wrong heartbeat, so it seems to move again as it returns."""

    @property
    def settled(self):
        busy = self.journal != Journal() or self.plc.running or self.sending or self.late
        return not busy and all(self.truth.is_made(order) for order, _ in self.truth.batches)

    @property
    def beats(self):
        """Whether the next read may find that the PLC's heartbeat has moved."""
        if self.plc.beat or self.false_beat:
            return (True,)
        return (False,) if not self.plc.may_idle else (True,) if self.steady else (True, False)


class Event(NamedTuple):
    text: str
    world: World | Violation
    controller: tuple = ()
    """The method of `Controller` that takes part, and its arguments."""


def ordinary_events(world):
    yield from _plc_cycle(world)
    yield from _plant_hmi(world)
    if world.sending:
        write, rest = world.sending[0], world._replace(sending=world.sending[1:])
        yield Event(f"lands: {shown(write)}", _land(rest, write))
    else:
        yield from _true_scans(world)
    for write in sorted(world.late, key=str):
        yield Event(f"lands late: {shown(write)}", _land(world._replace(late=world.late - {write}), write))


def scan_event(text, world, scan, **changes):
    misread = Misread.NO_MORE if world.plc.miscounted else Misread.NONE
    read = {"plc": world.plc._replace(beat=False), "misread": misread, "false_beat": False}
    notes = [text, "" if scan.beat else "no new heartbeat", str(scan.action or "")]
    return Event(", ".join(filter(None, ["scan", *notes])), world._replace(**read | changes), ("scan", scan))


def after_scan(world, effects):
    heartbeat = (HEARTBEAT,) if effects.heartbeat and world.plc.remote_locked else ()
    return world._replace(
        truth=world.truth.scanned(world.journal, effects, world.plc),
        journal=effects.journal,
        sending=effects.writes + heartbeat,
        awaited=effects.awaited,
    )


def stop_dosing(world, result, kg):
    blend = world.plc.running
    truth = world.truth.dosed(blend, kg).ended(blend.id, result, kg)
    return world._replace(plc=world.plc.report(result, kg), truth=truth)


def shown(write):
    return ", ".join(f"{name} := {value}" for name, value in write) or "the heartbeat"


def _land(world, write):
    plc = world.plc._replace(remote_locked=False) if write == HEARTBEAT else world.plc.set(**dict(write))
    return world._replace(plc=plc)


def _plc_cycle(world):
    plc = world.plc
    if plc.copy:
        plc = plc.start()
        try:
            truth = world.truth.started(plc.running, world.journal) if plc.running else world.truth
            after = world._replace(plc=plc, truth=truth)
        except Violation as violation:
            after = violation
        yield Event(f"the PLC {'starts' if plc.running else 'refuses'} step {plc.signals.started_id}", after)
    elif plc.running:
        yield Event("the PLC writes the masses and Result", stop_dosing(world, DONE, plc.running.kg))
    elif plc.reported:
        yield Event("the PLC writes DoneId", world._replace(plc=plc.end()))
    elif plc.may_start:
        yield Event("the PLC copies the payload", world._replace(plc=plc.take_copy()))


def _offered(world):
    return [blend for blend, phase, _ in world.journal.steps if phase is Phase.OFFERED]


def _plant_hmi(world):
    plc, s = world.plc, world.plc.signals
    if not s.remote and not plc.remote_locked:
        yield Event("the operator sets Remote", world._replace(plc=plc.set(remote=True)))
    if "plant" in world.hmis and any(s.ack_id != s.offer_id == blend.id for blend in _offered(world)):
        truth = world.truth.pressed(Blend(s.offer_id, s.order, s.kg))
        after = world._replace(plc=plc.set(ack_id=s.offer_id), truth=truth)
        yield Event(f"the operator sets ack_id := {s.offer_id}", after)


def _true_scans(world):
    signals = world.plc.signals
    missing = any(getattr(signals, name) != value for name, value in world.awaited)
    for beat in world.beats:
        for action, truth in [(None, world.truth), *_commands(world)]:
            yield scan_event("", world, Scan(signals, beat, action), truth=truth)
        if missing:
            yield scan_event("its write is overdue", world, Scan(signals, beat, overdue=True))


def _commands(world):
    """What an operator asks who sees the screens and the batches. No order is ever cancelled."""
    truth, journal = world.truth, world.journal
    for blend in _offered(world) if "web" in world.hmis else ():
        yield actions.Acknowledge(blend.id), truth.pressed(blend)
    if world.plc.running:
        return
    for order, hold in journal.orders:
        if hold in (Hold.UNKNOWN, Hold.FAULTY) and truth.is_made(order):
            yield actions.Resolve(order, 1, "accept"), truth
        elif hold is Hold.UNKNOWN:
            yield actions.Resolve(order, 1, "remake"), truth.with_batch(order, 0)
        elif hold is Hold.FAULTY:
            yield actions.Resolve(order, 1, "complete"), truth
        elif hold:
            yield actions.ResumeOrder(order), truth
    if journal.silo_check:
        yield actions.SetSiloUse(SILO, True), truth
    if journal.doubt:
        dosed = [order for order, hold in journal.orders if not hold and truth.batch_kg(order)]
        if not dosed:
            yield actions.ConfirmBook(), truth
        elif truth.is_made(dosed[0]):
            yield actions.MadeByHand(dosed[0]), truth
        else:
            yield actions.HoldOrder(dosed[0], "its batch is tipped out"), truth.with_batch(dosed[0], 0)
