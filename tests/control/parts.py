"""Records and images made by hand, to test one rule of the control logic at a time."""

from dataclasses import replace

from edge.control.handshake.payload import payload
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ChannelImage, ProcessImage, SiloImage
from edge.control.inputs.stability import ChannelStability, Stability
from edge.control.records.book import Book
from edge.control.records.calendar import BookedStop, Bookings
from edge.control.records.orders import OrderEntry
from edge.control.records.retained import RetainedState
from edge.control.records.steps import TRIPPER, BlendWork, FillWork, Instant, Phase, Step
from edge.control.settings import Settings
from edge.control.transaction import Transaction
from edge.plant.model import Limits, Material, Order, Parameter, Plant, Silo, Stock, Tripper

FE = {"Fe": 62.0}
PLANT = Plant(
    "three silos",
    (Parameter("Fe", 1.0),),
    Tripper(60.0, top_up=True),
    (Material("ore", FE), Material("lime", FE)),
    tuple(Silo(name, 100.0, 20.0, 20.0) for name in ("S1", "S2", "S3")),
    lines=2,
)
SETTINGS = Settings(PLANT, "each")
ORE = Stock("ore", 50.0, FE)
NOW = Instant(1_800_000_000.0, 10_000.0)
"""08:00, in the shift from 06:00 to 14:00."""
NOW_MIN = NOW.wall_s / 60

NEW, REPEATED = Stability(0.0), Stability(0.0, True)
SETTLED, CERTAIN = Stability(0.0, True, 2, True), Stability(0.0, True, 3, True)


def ago(seconds):
    return Instant(NOW.wall_s - seconds, NOW.tick - seconds)


def order(name="A", **changes):
    return replace(Order(name, "ore", 10.0, NOW_MIN + 60, {"Fe": Limits(60.0, 62.0, 64.0)}), **changes)


def blend(phase=Phase.OFFERED, id=5, channel=1, kg=None, of=None, **changes):
    work = BlendWork(of or order(), kg or {"S1": 6000, "S2": 4000}, FE)
    return Step(id, channel, work, dict.fromkeys(work.kg, ORE), "", 20.0, NOW_MIN, phase, **changes)


def fill(phase=Phase.OFFERED, id=6, silo="S3", material="ore", kg=10_000, heel=ORE, **changes):
    return Step(id, TRIPPER, FillWork(silo, material, kg), {silo: heel}, "", 10.0, NOW_MIN, phase, **changes)


def transaction(*steps, entries=(), settings=SETTINGS, **retained):
    """The orders of the steps are open, unless `entries` says otherwise."""
    entries = [*(OrderEntry(step.work.order) for step in steps if step.order_id), *entries]
    book = Book(
        {entry.order.id: entry for entry in entries},
        {step.id: step for step in steps},
        RetainedState(**{"last_id": 9, **retained}),
    )
    return Transaction(settings, book, NOW_MIN, NOW.wall_s, NOW.tick)


def channel(holding=None, **changes):
    """Idle and ready, with the offer of the step that it is `holding`."""
    offer = (holding.id, payload(PLANT, holding)) if holding else (0, ())
    return replace(ChannelImage(True, 0, 0, 0, (0, 0, 0), *offer, 0, 0, 0), **changes)


def image(line=None, tripper=None, silos=None, **changes):
    """`silos` gives, by name, the fields that differ from a silo of ore at rest."""
    channels = {TRIPPER: tripper or channel(kg=(0,)), 1: line or channel(), 2: channel()}
    at_rest = [SiloImage(silo.name, ORE, True, True, level_t=ORE.tonnes) for silo in PLANT.silos]
    silos = {silo.name: replace(silo, **(silos or {}).get(silo.name, {})) for silo in at_rest}
    return replace(ProcessImage(1, 1, 0, True, None, silos, channels, ()), **changes)


def stable(**groups):
    return replace(ChannelStability(CERTAIN, CERTAIN, CERTAIN, CERTAIN), **groups)


def monitor(shown, fresh=True, follows=True, remote=SETTLED, **groups):
    channels = dict.fromkeys(shown.channels, stable(**groups))
    return PlcMonitor(shown, shown, fresh, follows, channels=channels, remote=remote)


def after(tx, step):
    """The step as the transaction leaves it, also if it has ended."""
    return next((changed for changed in tx.changes().steps if changed.id == step.id), step)


def entry_after(tx, name="A"):
    return tx.entries.get(name) or tx.closed_now(name)


def logged(tx):
    return [event.kind for event in tx.changes().events]


def last_text(tx):
    return tx.changes().events[-1].text


def line_stop(from_min, to_min):
    """Of line 1, in minutes from now."""
    return Bookings(stops=(BookedStop("1", "Line[1]", NOW_MIN + from_min, NOW_MIN + to_min),))
