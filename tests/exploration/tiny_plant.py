"""One line, one silo, and a stand-in for the planner. Levels and grades never change."""

from functools import cache

from edge.control.handshake.batch import remainder
from edge.control.inputs.process_image import read_image
from edge.control.inputs.signals import Reading, Shape
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import BlendWork, Phase, Step
from edge.control.scheduling.offers import next_id
from edge.control.settings import Settings
from edge.plant.model import Material, Parameter, Plant, Silo, Tripper
from tests.exploration.plc import NAMES

LINE, SILO = 1, "S1"
ORDER_KG = 1000
GRADES = {"Fe": 62.0}
PLANT = Plant(
    "tiny",
    (Parameter("Fe", 1.0),),
    Tripper(60.0),
    (Material("ore", GRADES),),
    (Silo(SILO, 500.0, 20.0, 20.0),),
)
SETTINGS = Settings(PLANT, "each", io_delay_s=0.0)
"""With no delay to wait for, only the PLC's heartbeat lets a value settle."""

_SILO = {"Tonnes": 400.0, "Material": 1, "Grade[1]": 62.0, "Assayed": True, "Available": True}
_CONSTANT = {
    **{signal.name: 0 for signal in Shape.of(PLANT).signals()},
    **{f"Plant.Silo[1].{name}": value for name, value in _SILO.items()},
    "Plant.Version": 1,
    "Plant.Line[1].Ready": True,
}


@cache
def image_of(signals, heartbeat=0):
    """`signals` is None if the read fails, and a signal is None if its quality is bad."""
    if signals is None:
        return read_image(SETTINGS, {}, 0)
    values = {**_CONSTANT, **dict(zip(NAMES, signals, strict=True)), "Plant.Heartbeat": heartbeat}
    return read_image(SETTINGS, {name: Reading(value) for name, value in values.items()}, 0)


def offer_the_next_order(tx, progress, image, projected, waits, may_offer):
    """Each offer has its own setpoint, so that the payloads and outcomes of two can be told apart.

    They are 15 kg apart, so no mix of two payloads fits a Check.
    """
    under_way = tx.under_way_on(LINE)
    free = tx.offer_on(LINE) is None and (under_way is None or under_way.phase is Phase.RUNNING)
    waiting = [entry for name, entry in tx.entries.items() if not tx.step_of(name)]
    waiting = [entry for entry in waiting if entry.line] or waiting
    entry = next((entry for entry in waiting if entry.status is OrderStatus.OPEN), None)
    if may_offer and free and entry and projected.usable:
        number, order = next_id(tx, image), remainder(entry)
        work = BlendWork(order, {SILO: round(1000 * order.tonnes) + 15 * (number % 3 - 1)}, GRADES)
        tx.retain(last_id=number)
        step = Step(number, LINE, work, projected.stock_of([SILO]), "", 1.0, tx.now_min, offered=tx.now)
        tx.put_step(step, "offered")
    return progress, {}
