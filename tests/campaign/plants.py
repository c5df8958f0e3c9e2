"""Small seeded plants, in which a shift has several blends, a fill and a real need to mix."""

from dataclasses import replace
from datetime import UTC, datetime
from random import Random

from edge.plant.instruments import FeederAccuracy, Instruments, LevelAccuracy
from edge.plant.model import Limits, Lot, Material, Order, Parameter, Plant, Scenario, Silo, Stock, Tripper

START = datetime(2027, 3, 15, 6, tzinfo=UTC)
SPEC = {"Fe": Limits(60.0, 62.0, 64.0), "Si": Limits(None, 3.0, 4.5)}
INSTRUMENTS = Instruments(
    LevelAccuracy(offset_pct=1, span_pct=3, cone_pct=1, noise_pct=0.3),
    FeederAccuracy(bias_pct=0.5, miss_pct=1),
    assay_sd={"Fe": 0.25, "Si": 0.15},
    sample_sd={"Fe": 0.125, "Si": 0.075},
    sample_min=30,
)
RENAMED = " (new)"
"""What an engineer adds to a silo's name in the site file."""


def plc_name(silo):
    return silo.removesuffix(RENAMED)


def small_plant(seed=0, *, lines=1, orders=6, top_up=False, assay_min=10.0, stock_t=(35, 70)):
    """S1 and S2 (ore) and S3 and S4 (lime) each need the other to meet SPEC. S5 is empty."""
    chance = Random(f"plant {seed}")

    def grades(iron):
        return {"Fe": round(iron + chance.uniform(-0.5, 0.5), 2), "Si": round(chance.uniform(2, 4), 2)}

    materials = tuple(
        Material(name, {"Fe": 62.0, "Si": 3.0}, (Lot(60.0, grades(61.0)), Lot(60.0, grades(63.0))))
        for name in ("ore", "lime")
    )
    held = [("ore", 58.5), ("ore", 65.0), ("lime", 59.0), ("lime", 65.5)]
    stock = {
        f"S{n}": Stock(material, round(chance.uniform(*stock_t), 2), grades(iron))
        for n, (material, iron) in enumerate(held, 1)
    }
    stock["S5"] = Stock("ore", 4.0, grades(62.0))
    plant = Plant(
        name="small",
        parameters=(Parameter("Fe", 10.0), Parameter("Si", 1.0)),
        tripper=Tripper(rate_tph=60.0, min_fill_t=10.0, travel_min=2.0, top_up=top_up),
        materials=materials,
        silos=tuple(Silo(name, 80.0, 20.0, 20.0, min_dose_t=0.3, reserve_t=1.0) for name in stock),
        lines=lines,
        changeover_min=1.0,
        assay_min=assay_min,
    )
    book = tuple(
        Order(f"P{n + 1}", ("ore", "lime")[n % 2], round(chance.uniform(10, 16), 2), 120.0 * (n + 1), SPEC)
        for n in range(orders)
    )
    return Scenario(plant, stock, book, start=START)


def due_together(scenario, due_min=20_000.0):
    """No order is more urgent than another, so an offer that waits has no reason to give way."""
    return replace(scenario, orders=tuple(replace(order, due_min=due_min) for order in scenario.orders))
