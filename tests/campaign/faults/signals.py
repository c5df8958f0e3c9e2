"""Wrong values and bad quality in what the controller reads."""

import math
import re
from collections import defaultdict
from itertools import islice

from edge.control.inputs.signals import Quality
from edge.control.records.steps import Phase
from simulators.blocks import real
from tests.campaign.faults.kind import fault, in_flight, pick_silo
from tests.campaign.wire import WrongValue

_LIMITS = {"Int": (-(2**15), 2**15 - 1), "DInt": (-(2**31), 2**31 - 1), "UDInt": (0, 2**32 - 1)}
_MOSTLY_PICKED = ("StartedId", "DoneId", "Result", "DosedKg", "AckId", "Tonnes", "Grade", "Material", "Clock")
ALARM_BEFORE_REPAIR_SCANS = 12


def pick_signal(shift, pattern=".*"):
    """Every member of the interface has its chance, however many silos and lines repeat it."""
    silo, members = pick_silo(shift), defaultdict(list)
    for name in shift.plc.layout.members:
        other_silo = re.search(r"(Silo|Kg)\[", name) and not re.search(rf"(Silo|Kg)\[{silo}\]", name)
        if re.match(pattern, name) and not (
            other_silo or name in shift.wire.wrong or name.startswith("Info")
        ):
            members[re.sub(r"\[\d+\]", "", name)].append(name)
    weights = [3 if member.endswith(_MOSTLY_PICKED) else 1 for member in members]
    return shift.chance.choice(shift.chance.choices(list(members.values()), weights)[0]) if members else None


def any_value(shift, name):
    """Of the signal's type: its extremes, anything between, and above all values that could be true."""
    chance, plc = shift.chance, shift.plc
    true, kind = plc.value(name), plc.layout.members[name].kind
    if kind == "Bool":
        return not true
    if kind == "String":
        return chance.choice(["", "P1", "P2", "\xff" * 32])
    if kind == "Real":
        near = [
            true,
            true + chance.uniform(-3, 3),
            true + chance.uniform(-15, 15),
            chance.uniform(0, 80),
            0.0,
        ]
        far = [-true, 1e-42, 3e38, math.nan, math.inf, -math.inf, chance.uniform(-1e4, 1e4)]
        return real(chance.choice(near * 3 + far))
    least, most = _LIMITS[kind]
    near = [true, true + 1, true - 1, 0, 1, 2]
    if name.endswith("Id"):
        near += [step.id for step in shift.steps] * 2 + [true + 1000, 2_000_000_000]
    elif name.endswith("Result"):
        near += [0, 6, 20, 21, 23]
    elif name.endswith("Clock"):
        near += [true + chance.choice([-1, 1]) * seconds for seconds in (90, 3600, 86400, 400 * 86400)]
    elif "Kg" in name:
        near += [-1, 25, true // 2, chance.randrange(20_000)]
    return min(max(chance.choice(near * 2 + [-1, least, most, chance.randint(least, most)]), least), most)


def _is_absurd(name, value):
    """By the plant's physics, with a wide margin."""
    ranges = {"Tonnes": (-10, 100), "Grade": (0, 100), "Material": (0, 2)}
    member = re.fullmatch(r"Plant\.Silo\[\d+\]\.([A-Za-z]+).*", name)
    least, most = ranges.get(member[1], (0, 1)) if member else (-math.inf, math.inf)
    return not isinstance(value, str) and not least <= value <= most


def _show(shift, name, wrong, scans):
    """It had an effect if the controller would have decided otherwise on the true value."""
    wire, felt = shift.wire, False
    wire.wrong[name] = wrong
    shift.note("wrong", signal=name, value=wrong.value, true=shift.plc.value(name))
    for _ in scans:
        images = wrong.images
        yield felt
        if not felt and wrong.images > images and (images < 3 or shift.has_journalled):
            felt = shift.decides_otherwise({name: wire.unforced[name]})
    del wire.wrong[name]
    shift.note("right", signal=name)
    yield felt


def _wrong_value(shift, scans):
    name = pick_signal(shift, shift.focus.signals) or pick_signal(shift)
    value = any_value(shift, name)
    if (name, value) == ("Plant.Clock", 0):  # That is a valid setting, so no alarm ends it.
        scans = islice(scans, 60)
    return _show(shift, name, WrongValue(value, absurd=_is_absurd(name, value)), scans)


def _until_repaired(shift):
    """Nobody repairs what raises no alarm."""
    alarmed = 0
    while alarmed < ALARM_BEFORE_REPAIR_SCANS and not shift.is_made:
        alarmed += bool(shift.person.alarms)
        yield


@fault(3.5, group="")
def wrong_for_one_scan(shift):
    """Any signal has any value of its type, with good quality, for one scan"""
    return _wrong_value(shift, range(1))


@fault(3, group="")
def wrong_for_a_while(shift):
    """The same, for longer"""
    return _wrong_value(shift, shift.a_while(least=2))


@fault(1, group="")
def wrong_for_good(shift):
    """The same, until an alarm brings a repair"""
    return _wrong_value(shift, _until_repaired(shift))


@fault(1.5, when=lambda shift: shift.steps, group="")
def wrong_id_that_fits(shift):
    """An id shows just the number that the handshake waits for, for one scan or longer"""
    chance = shift.chance
    step = chance.choice(list(shift.steps))
    members = "AckId|RejectId|ReleaseId" if step.phase is Phase.OFFERED else "StartedId|DoneId|ReleaseId"
    channel = re.escape(shift.plc.channels[step.channel - 1])
    if name := pick_signal(shift, rf"\w+\.{channel}\.({members})"):
        yield from _show(shift, name, WrongValue(step.id), chance.choice([range(1), shift.a_while()]))


@fault(2, group="")
def bad_quality(shift):
    """A signal has bad or uncertain quality"""
    name = pick_signal(shift, shift.chance.choice([shift.focus.signals, r"Plant\.Silo"])) or pick_signal(
        shift
    )
    value = shift.chance.choice([None, any_value(shift, name)])
    quality = shift.chance.choice([Quality.BAD, Quality.UNCERTAIN])
    return _show(shift, name, WrongValue(value, quality), shift.a_while())


@fault(0.7, when=lambda shift: shift.steps, group="")
def overwritten(shift):
    """Something else writes to an offer in the `Edge` block"""
    channel = re.escape(shift.plc.channels[max(shift.steps, key=lambda step: step.id).channel - 1])
    if not (name := pick_signal(shift, rf"Edge\.{channel}\.(Kg|Check|Silo|Material)")):
        return
    before = shift.plc.value(name)
    value = shift.chance.choice([any_value(shift, name), abs(before) // 2])
    shift.wire.late.append(write := [shift.chance.choice([1, 12, 12]), {name: value}])
    while any(other is write for other in shift.wire.late):
        yield
    yield value != before and shift.plc.value(f"{name.rpartition('.')[0]}.OfferId")


@fault(0.5)
def plc_clock_steps(shift):
    """The PLC's clock steps"""
    shift.plc.clock_offset_s = shift.chance.choice([-86400 * 400, -3600, -30, 30, 3600, 86400 * 3])
    # An order that is not released by the PLC's clock rightly waits until that clock is put right.
    for _ in shift.a_while():
        shift.audit.evidence.wrong_at_s["Plant.Clock"] = shift.true_s
        yield in_flight(shift) and shift.plc.value("Plant.Clock")
    shift.plc.clock_offset_s = 0.0
