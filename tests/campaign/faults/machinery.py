"""Faults of the machinery and the instruments, and new assays."""

from edge.control.records.steps import Phase
from simulators.instruments import Drift
from simulators.ledger import TRIPPER, Result
from tests.campaign.faults.kind import fault, pick_silo

WEIGHER_DRIFT_PCT = 3.0


def _uses(shift, silo):
    name = shift.audit.evidence.silos[silo - 1]
    return any(used.startswith(name) for step in shift.steps for used in step.stock)


def _waits(shift, channel=None):
    steps = (step for step in shift.steps if step.phase in (Phase.ACKNOWLEDGED, Phase.RELEASED))
    return any(channel in (None, shift.plc.channels[step.channel - 1]) for step in steps)


def _ended_with(shift, *results):
    """A function that tells whether a step has ended so since now."""

    def count():
        return sum(step.result in results for step in shift.plc.ledger)

    before = count()
    return lambda: count() > before


def _member_for_a_while(shift, members, member, has_effect, least=1):
    members.add(member)
    for _ in shift.a_while(least):
        yield has_effect()
    members.discard(member)
    yield has_effect()


@fault(1.2)
def feeder_jams(shift):
    """A feeder jams, or a silo bridges"""
    faults, aborted = shift.plc.faults, _ended_with(shift, Result.JAMMED, Result.RAN_EMPTY, Result.FULL)
    silos = shift.chance.choice([faults.jammed, faults.bridged])
    return _member_for_a_while(shift, silos, pick_silo(shift), aborted, least=4)


def _fill_that_has_just_begun(shift):
    fills = (s for s in shift.plc.ledger if s.channel == TRIPPER and s.result is None and s.start_min)
    return next((fill for fill in fills if 1 < shift.plc.minutes - fill.start_min < 8), None)


@fault(0.5, when=_fill_that_has_just_begun, group="feeder_jams")
def fill_breaks_off(shift):
    """A fill breaks off after its first tonnes"""
    silo, aborted = _fill_that_has_just_begun(shift).payload[0], _ended_with(shift, Result.FULL)
    return _member_for_a_while(shift, shift.plc.faults.bridged, silo, aborted)


@fault(0.5)
def feeder_underdoses(shift):
    """A feeder underdoses"""
    plc, silo, steps = shift.plc, pick_silo(shift), len(shift.plc.ledger)
    plc.faults.underdosing[silo] = shift.chance.uniform(0.5, 0.99)
    for _ in shift.a_while(least=16):
        yield any(s.channel != TRIPPER and s.payload[silo - 1] and not s.refused for s in plc.ledger[steps:])
    del plc.faults.underdosing[silo]


@fault(0.3)
def tripper_sticks(shift):
    """The tripper never arrives"""
    aborted, shift.plc.faults.tripper_stuck = _ended_with(shift, Result.NOT_ARRIVED), True
    for _ in shift.a_while(least=16):
        yield aborted()
    shift.plc.faults.tripper_stuck = False


@fault(0.8, group="local")
def remote_drops(shift):
    """Remote drops"""
    shift.plc.faults.local = True
    for _ in shift.a_while():
        yield _waits(shift)
    shift.plc.faults.local = False


@fault(0.8)
def not_ready(shift):
    """A line or the tripper is not ready"""
    channel = shift.chance.choice([*shift.plc.channels, "Line[1]"])
    return _member_for_a_while(shift, shift.plc.faults.not_ready, channel, lambda: _waits(shift, channel), 4)


@fault(0.5)
def silo_unavailable(shift):
    """A silo is not available"""
    silo = pick_silo(shift)
    return _member_for_a_while(shift, shift.plc.faults.unavailable, silo, lambda: _uses(shift, silo))


@fault(1.5, when=lambda shift: not shift.plc.stopped)
def new_assay(shift):
    """A silo's assay moves, also after an acknowledgement or an approval"""
    chance, silo = shift.chance, pick_silo(shift)
    contents = shift.plc._equipment.silos[silo - 1]
    name, most = chance.choice([("Fe", 0.5), ("Fe", 2), ("Fe", 6), ("Si", 0.2), ("Si", 1)])
    change = max(chance.uniform(-most, most), -contents.grades[name] / 2)
    contents.grades = {**contents.grades, name: contents.grades[name] + change}
    contents.assay = {**contents.assay, name: contents.assay[name] + change}
    shift.audit.data.silo_changed(contents.silo.name)
    approved = (getattr(item.work, "kg", {}) for item in shift.audit.permission.approved)
    yield _uses(shift, silo) or any(isinstance(kg, dict) and contents.silo.name in kg for kg in approved)


@fault(1)
def instrument_fails(shift):
    """A level sticks or drifts, a weigher drifts, or an idle totaliser is off"""
    chance, plc, silo = shift.chance, shift.plc, pick_silo(shift)
    faults, ended = plc.instrument_faults, plc.steps_ended
    match chance.randrange(4):
        case 0:
            faults.stuck_levels.add(silo)
        case 1:
            faults.level_drifts[silo] = Drift(chance.uniform(-15, 15), plc.minutes, 60.0)
        case 2:
            faults.weigher_drifts[silo] = Drift(chance.uniform(-1, 1) * WEIGHER_DRIFT_PCT)
            shift.weigher_error += WEIGHER_DRIFT_PCT / 100
        case 3:
            faults.idle_kg.setdefault(silo, chance.choice([-1, 2, -15, 15]))
    for _ in shift.a_while(least=16):
        yield plc.steps_ended > ended and _uses(shift, silo)
    faults.stuck_levels.discard(silo)
    faults.level_drifts.pop(silo, None)
    faults.weigher_drifts.pop(silo, None)
