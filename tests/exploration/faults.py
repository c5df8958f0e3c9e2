"""Each fault that can strike a world."""

from itertools import combinations

from edge.control.commands import actions
from edge.control.records.steps import PENDING
from tests.exploration.controller import Scan
from tests.exploration.plc import BAD_CHECK, DONE, JAMMED, PAIRED_RESETS, RESETS, RESTARTED
from tests.exploration.world import HEARTBEAT, Event, Misread, scan_event, shown, stop_dosing


def crashes(world):
    """While `sending` is not empty, this is between the journal and the write."""
    yield Event("the controller crashes", world._replace(sending=(), awaited=()), ("crash",))


def journal_faults(world):
    for beat in () if world.sending else world.beats:
        yield scan_event("the journal fails", world, Scan(world.plc.signals, beat, journal_fault="full"))


def bad_writes(world):
    if world.sending and (write := world.sending[0]) != HEARTBEAT:
        rest = world._replace(sending=world.sending[1:])
        yield Event(f"lost: {shown(write)}", rest)
        for part in (write[:count] for count in range(len(write), 0, -1)):
            yield Event(f"held up: {shown(part)}", rest._replace(late=world.late | {part}))


def link_losses(world):
    yield _outage("the link is down for a while", world)
    truth = world.truth._replace(expired=world.truth.acknowledged)
    yield _outage("the link is down for hours", world._replace(truth=truth), hours=True)
    if not world.sending:
        yield Event("scan, but the read fails", world, ("scan", Scan(None)))


def restarts(world):
    return (_outage(text, after) for text, after in _restarted(world, PAIRED_RESETS))


def other_restarts(world):
    """With StartedId, DoneId, Result or the masses reset alone, or too short to be noticed."""
    yield from (_outage(text, after) for text, after in _restarted(world, RESETS))
    for text, after in _restarted(world, PAIRED_RESETS):
        if not after.plc.remote_locked:
            yield Event(f"{text}, between two scans", after)


def plant_faults(world):
    if world.plc.signals.remote:
        yield Event("Remote drops", world._replace(plc=world.plc.set(remote=False)))
    if world.plc.running:
        yield Event("the feeder jams", stop_dosing(world, JAMMED, world.plc.running.kg // 2))


def interventions(world):
    """The operator rejects an offer on either HMI, or abandons a step that is not running."""
    signals = world.plc.signals
    if signals.offer_id not in (0, signals.reject_id):
        after = world._replace(plc=world.plc.set(reject_id=signals.offer_id))
        yield Event(f"the operator sets reject_id := {signals.offer_id}", after)
    for blend, phase, _ in () if world.sending else world.journal.steps:
        if phase in PENDING or not world.plc.running:
            action = (actions.Reject if phase in PENDING else actions.AbandonStep)(blend.id, "")
            yield from (scan_event("", world, Scan(signals, beat, action)) for beat in world.beats)


def wrong_values(world):
    """Ids are compared, so 0, those of the live steps and one past them all stand for the rest."""
    if world.sending or world.misread is not Misread.NONE:
        return
    signals, live = world.plc.signals, [blend.id for blend, _, _ in world.journal.steps]
    values = {
        **dict.fromkeys(("started_id", "done_id", "offer_id", "release_id"), (0, *live, 2**30)),
        **dict.fromkeys(("ack_id", "reject_id"), (0, *live)),
        "result": (DONE, BAD_CHECK, JAMMED),
        "dosed_kg": (0, 1005),
        "kg": (1, None),
        "remote": (False, True),
    }
    for name, wrong in values.items():
        for value in wrong:
            if value != getattr(signals, name):
                yield from _misread(world, {name: value}, Misread.NO_MORE)
    if True not in world.beats:
        world = world._replace(plc=world.plc._replace(miscounted=bool(world.plc.copy)))
        scan = Scan(signals, beat=True)
        yield scan_event("the heartbeat reads wrong", world, scan, misread=Misread.NO_MORE, false_beat=True)


def stale_reads(world, last_read):
    """Any of the signals that have changed since the last read still show their old values."""
    if world.sending or world.misread is Misread.NO_MORE or last_read is None:
        return
    now = world.plc.signals
    changed = [
        (name, old) for name, old in last_read._asdict().items() if old not in (None, getattr(now, name))
    ]
    for count in range(1, len(changed) + 1):
        for stale in combinations(changed, count):
            yield from _misread(world, dict(stale), Misread(world.misread.value + 1))


def _outage(text, world, hours=False):
    return Event(text, world._replace(sending=()), ("outage", hours))


def _restarted(world, resets):
    plc, truth = world.plc, world.truth
    moved_kg = plc.signals.dosed_kg if plc.reported else 0
    if plc.running:
        moved_kg = plc.running.kg // 2
        truth = truth.dosed(plc.running, moved_kg)
    if plc.running or plc.reported:
        truth = truth.ended(plc.signals.started_id, RESTARTED, moved_kg)
    for parts in resets:
        if not (truth.unfollowed and {"StartedId", "DoneId"} & set(parts)):
            text = f"the PLC restarts, and resets {', '.join(parts) or 'nothing'}"
            yield text, world._replace(plc=plc.restart(parts, moved_kg), truth=truth)


def _misread(world, wrong, misread):
    text = ", ".join(f"{name} reads {value}" for name, value in wrong.items())
    for beat in world.beats:
        yield scan_event(text, world, Scan(world.plc.signals._replace(**wrong), beat), misread=misread)


FAULTS = (
    crashes,
    journal_faults,
    bad_writes,
    link_losses,
    restarts,
    plant_faults,
    interventions,
    wrong_values,
)
"""Those of every bound, with `stale_reads`."""
