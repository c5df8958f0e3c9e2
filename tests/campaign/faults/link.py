"""Faults of the link, and of the PLC's CPU."""

from edge.control.inputs.signals import Reading
from simulators.retention import NOT_RETAINED, PARTS
from tests.campaign.faults.kind import fault, in_flight, spring


@fault(3, group="")
def write_fails(shift):
    """A write is lost, partial or late, or lands and its answer is lost"""
    late = ("write late", 3)
    lost = ("write lost", 6), ("write lost in silence", 6), ("write landed, answer lost", 6)
    return spring(shift, *lost, ("write partial", 1), late, late)


@fault(1, group="link")
def link_down(shift):
    """The link is down"""
    shift.wire.up = False
    for _ in shift.a_while():
        yield in_flight(shift)
    shift.wire.up = True


@fault(1, when=lambda shift: not shift.wire.gateway)
def torn_reads(shift):
    """The PLC scans in the middle of each read"""
    wire, felt = shift.wire, False
    wire.tearing = True
    for _ in range(20):
        yield felt
        torn = {name: Reading(v) for name, v in wire.untorn.items() if wire.unforced[name].value != v}
        if not felt and any(name.endswith(("Id", "Result", "Assayed")) for name in torn):
            felt = shift.decides_otherwise(torn)
    wire.tearing = False


@fault(0.7, group="cpu")
def cpu_stops(shift):
    """The PLC's CPU stops"""
    shift.plc.stopped = True
    for _ in shift.a_while():
        yield in_flight(shift)
    shift.plc.stopped = False


@fault(2, group="cpu")
def plc_restarts(shift):
    """The PLC restarts, and keeps any mix of its blocks and of the parts of `Plant`"""
    chance, parts = shift.chance, sorted(PARTS)
    any_mix = {part for part in parts if chance.random() < 0.4}
    reset = chance.choice([set(), NOT_RETAINED, NOT_RETAINED - {"Edge", "Hmi"}, any_mix, any_mix, any_mix])
    if (
        shift.may_lose_journal
    ):  # With the journal and the PLC's ids both gone, nothing can tell what was made.
        reset = reset - {"StartedId", "DoneId"}
    shift.note("reset", parts=sorted(reset))
    shift.audit.outcomes.plc_resets(reset)
    shift.plc.restart(reset=reset)
    shift.audit.on_scan()
    yield in_flight(shift)
