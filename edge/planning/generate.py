"""Seeded scenarios, generated as in chapter 7 of the study.

The study does not publish its grade ranges or its refill level. The ranges here span its Tables 4.1 and 4.2,
and a silo counts as empty once it cannot supply the smallest order.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import ceil
from random import Random

from edge.plant.instruments import typical_instruments
from edge.plant.model import Limits, Lot, Material, Order, Parameter, Plant, Scenario, Silo, Stock, Tripper

_WEIGHTS = {"A": 5.0, "B": 5.0, "C": 10.0, "D": 100.0, "E": 5.0}
_RANGES = {"A": (20.0, 27.0), "B": (0.5, 2.5), "C": (0.5, 1.3), "D": (67.0, 70.0), "E": (4.0, 6.0)}
_NARROW = _RANGES | {"D": (67.9, 69.1)}
_ASSAY_SD = {"A": 0.35, "B": 0.08, "C": 0.04, "D": 0.2, "E": 0.1}
_MATERIALS = ("M0", "M1", "M2", "M3")
_ORDER_T = (16.8, 24.0)
_CAPACITY_T = 285.0
_SHIFT_MIN = 480.0
_RELEASED_MIN_BEFORE = 3 * _SHIFT_MIN


@dataclass(frozen=True, slots=True)
class Size:
    orders: int
    per_shift: int = 10
    silos: int = 14
    lines: int = 1


CLASSES = {
    1: Size(30, 10),
    2: Size(81, 9),
    3: Size(90, 10),
    4: Size(189, 9),
    5: Size(210, 10),
    6: Size(270, 9),
    7: Size(300, 10),
}
"""Table 7.1. It lists 9 orders a shift for class 1, but 30 orders in one day need 10."""


def generate(size: Size, seed: int, *, plant_limits: bool = False, instruments: bool = False) -> Scenario:
    """With `plant_limits`: the same stock and feed, under real-plant limits and a narrow window on D."""
    rng = Random(f"{size.orders} {size.per_shift} {size.silos} {seed}")
    ranges = _NARROW if plant_limits else _RANGES

    def grades(within: dict[str, tuple[float, float]] = _RANGES) -> dict[str, float]:
        return {name: round(rng.uniform(*span), 3) for name, span in within.items()}

    def material() -> str:
        return _MATERIALS[int(rng.random() * len(_MATERIALS))]

    names = [f"S{s:0{max(2, len(str(size.silos)))}}" for s in range(1, size.silos + 1)]
    stock = {n: Stock(material(), round(rng.uniform(_ORDER_T[0], _CAPACITY_T), 2), grades()) for n in names}
    orders = tuple(
        Order(
            id=f"P{index + 1:0{max(3, len(str(size.orders)))}}",
            material=material(),
            tonnes=round(rng.uniform(*_ORDER_T), 2),
            due_min=_SHIFT_MIN * (index // size.per_shift + 1),
            spec={p: Limits(ranges[p][0], target, ranges[p][1]) for p, target in grades(ranges).items()},
        )
        for index in range(size.orders)
    )
    # Each material gets lots for twice its expected demand, so that the nominal grades are rarely used.
    lots = ceil(2 * sum(order.tonnes for order in orders) / len(_MATERIALS) / _CAPACITY_T)
    nominal = {name: round((low + high) / 2, 3) for name, (low, high) in _RANGES.items()}
    spec = {name: Limits(low, None, high) for name, (low, high) in ranges.items()}
    plant = Plant(
        name=f"{'plant' if plant_limits else 'study'}-{size.orders}-orders-seed-{seed}",
        parameters=tuple(Parameter(name, weight) for name, weight in _WEIGHTS.items()),
        tripper=Tripper(rate_tph=28.0, min_fill_t=_ORDER_T[1]),
        materials=tuple(
            Material(name, nominal, tuple(Lot(_CAPACITY_T, grades()) for _ in range(lots)), spec)
            for name in _MATERIALS
        ),
        silos=tuple(Silo(name, _CAPACITY_T, _ORDER_T[0], feeder_tph=30.0) for name in names),
        lines=size.lines,
        instruments=typical_instruments(_ASSAY_SD) if instruments else None,
    )
    scenario = Scenario(plant, stock, orders, _SHIFT_MIN)
    return _limited(scenario, rng) if plant_limits else scenario


def _limited(scenario: Scenario, rng: Random) -> Scenario:
    plant = scenario.plant
    silos = tuple(
        replace(silo, feeder_tph=24.0 + 6 * int(3 * rng.random()), min_dose_t=0.5, reserve_t=5.0)
        for silo in plant.silos
    )
    tripper = replace(plant.tripper, travel_min=3.0, top_up=True)
    return replace(
        scenario,
        plant=replace(plant, silos=silos, tripper=tripper, belt_tph=90.0, changeover_min=2.0, assay_min=45.0),
        orders=tuple(
            replace(o, release_min=max(0.0, o.due_min - _RELEASED_MIN_BEFORE)) for o in scenario.orders
        ),
    )
