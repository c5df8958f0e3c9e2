"""Small seeded plants, in which a shift has several blends, a fill and a real need to mix."""

from dataclasses import replace
from datetime import UTC, datetime
from random import Random

from edge.plant.instruments import FeederAccuracy, Instruments, LevelAccuracy
from edge.plant.model import (
    Delivery,
    Limits,
    Lot,
    Material,
    Order,
    Parameter,
    Plant,
    Ratio,
    Scenario,
    Share,
    Silo,
    Stock,
    Stop,
    Tripper,
    mix_name,
)

START = datetime(2027, 3, 15, 6, tzinfo=UTC)
SPEC = {"Fe": Limits(60.0, 62.0, 64.0), "Si": Limits(None, 3.0, 4.5)}
INSTRUMENTS = Instruments(
    LevelAccuracy(offset_pct=1, span_pct=3, cone_pct=1, noise_pct=0.3),
    FeederAccuracy(bias_pct=0.5, miss_pct=1),
    assay_sd={"Fe": 0.25, "Si": 0.15},
    sample_sd={"Fe": 0.125, "Si": 0.075},
    sample_min=30,
)
MIX = {"ore": Share(45.0, 70.0), "lime": Share(30.0, 55.0)}
RATIO = Ratio("B", 10.0, over={"Si": 20.0}, under={"Fe": 1.0})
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


def with_charges(scenario, chance):
    """Most orders mix both materials and limit a ratio. S1 and S4 take one material, which may be moist."""
    moisture_pct = chance.choice([{"ore": 4.0, "lime": 1.0}, {"ore": 0.0, "lime": 0.0}])
    plant, only = scenario.plant, {"S1": ("ore",), "S4": ("lime",)}
    plant = replace(
        plant,
        materials=tuple(replace(m, moisture_pct=moisture_pct[m.name]) for m in plant.materials),
        silos=tuple(replace(silo, materials=only.get(silo.name)) for silo in plant.silos),
        ratios=(RATIO,),
    )
    charge = {"material": mix_name(MIX), "mix": MIX, "spec": {**SPEC, RATIO.name: Limits(0.7, 1.0, 1.25)}}
    return replace(
        scenario,
        plant=plant,
        stock={n: replace(s, moisture_pct=moisture_pct[s.material]) for n, s in scenario.stock.items()},
        orders=tuple(replace(o, **charge) if chance.random() < 0.7 else o for o in scenario.orders),
    )


def with_calendar(scenario, chance):
    """Two stops, a material that is scarce until its delivery, and perhaps few product silos."""
    equipment = chance.sample(["Line[1]", "Tripper", "S2", "S3", "S5"], 2)
    starts = {what: chance.uniform(0, 300) for what in equipment}
    loads = (Delivery(0.0, chance.uniform(0, 40)), Delivery(chance.uniform(120, 500), 5000.0))
    return replace(
        scenario,
        plant=replace(scenario.plant, product_silos=chance.choice([None, 2, 3, 4])),
        stops=tuple(Stop(what, at, at + chance.uniform(20, 120)) for what, at in starts.items()),
        deliveries={chance.choice(["ore", "lime"]): loads},
    )


def due_together(scenario, due_min=20_000.0):
    """No order is more urgent than another, so an offer that waits has no reason to give way."""
    return replace(scenario, orders=tuple(replace(order, due_min=due_min) for order in scenario.orders))
