"""Seeded scenarios of furnace charges on a calendar, for a manganese smelter. All figures are assumed.

The order book is written from a random valid run: each order's targets are what its blend gave, and feed is
delivered shortly before that run needed it. So a plan with no tardiness and almost no deviation exists.
"""

from __future__ import annotations

from dataclasses import replace
from math import ceil, inf
from random import Random

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import Job, ProblemData, Recipe
from edge.plant import model
from edge.plant.instruments import typical_instruments
from edge.plant.model import Delivery, Limits, Order, Pin, Scenario, Share, Stop

LEAST_SILOS = 8

_WEIGHTS = {"Mn": 100.0, "SiO2": 0.0, "Al2O3": 0.0, "P": 0.0, "CaO": 0.0, "MgO": 0.0, "C": 25.0}
_BASICITY = model.Ratio("Basicity", 250.0, {"CaO": 1.0, "MgO": 1.0}, {"SiO2": 1.0})
_ASSAY_SD = {"Mn": 0.2, "SiO2": 0.1, "Al2O3": 0.05, "P": 0.002, "CaO": 0.05, "MgO": 0.05, "C": 0.05}
_MATERIALS = {
    # Moisture, then the mean and the spread of each parameter, in the order of `_WEIGHTS`.
    "Lump ore": (3.0, [(46, 1.2), (4.5, 1.3), (2.5, 0.8), (0.08, 0.04), (0.6, 0.1), (0.3, 0.1), (0, 0)]),
    "Fine ore": (9.0, [(43, 1.4), (6.5, 1.6), (3.5, 1.2), (0.1, 0.05), (0.9, 0.2), (0.4, 0.1), (0, 0)]),
    "Dolomite": (1.5, [(0, 0), (1.5, 0.3), (0.4, 0.1), (0.01, 0), (31, 1), (20, 0.8), (0, 0)]),
    "Coke": (12.0, [(0, 0), (6.5, 0.4), (3.2, 0.2), (0.04, 0), (0.5, 0), (0.2, 0), (83, 2.5)]),
}
_ORES = ("Lump ore", "Fine ore")
_MIX = {"Lump ore": Share(15), "Fine ore": Share(15), "Dolomite": Share(0, 14), "Coke": Share(9, 15)}
_HALF_WINDOWS = {"Mn": 0.45, "Basicity": 0.07, "C": 0.5}
_CEILINGS = {"Al2O3": 1.08, "P": 1.06}
"""As multiples of what the run's blend gave."""
_LOT_T, _DAY_MIN, _PRODUCT_SILOS = 120.0, 1440.0, 4


def generate_charges(
    orders: int, seed: int, *, per_shift: int = 10, silos: int = 14, lines: int = 1, instruments: bool = False
) -> Scenario:
    """Orders are due at even intervals, or later where the run could not keep that pace."""
    rng = Random(f"charges {orders} {per_shift} {silos} {seed}")
    interval = 480 / per_shift
    scenario = _plant(rng, orders, silos, lines, ceil(orders * interval / _DAY_MIN))
    run, book = PartialSchedule(ProblemData(scenario)), list[Order]()
    loads: dict[str, list[Delivery]] = {name: [] for name in _MATERIALS}
    for job, order in zip(run.problem.jobs, scenario.orders, strict=True):
        silo_free = book[-_PRODUCT_SILOS].due_min if len(book) >= _PRODUCT_SILOS else 0.0
        now = max(run.next_start(), silo_free, interval * job.index + rng.uniform(0, 60))
        while _replenish(run, rng, now, loads) or (recipe := _recipe(run, rng, job, now)) is None:
            now += 5
        step = run.blend(job, recipe, now)
        due = max(120 + interval * job.index, ceil(step.end), book[-1].due_min if book else 0.0)
        book.append(_written(replace(order, due_min=due), run, recipe, rng))
    name, accuracy = (
        f"charges-{orders}-orders-seed-{seed}",
        typical_instruments(_ASSAY_SD) if instruments else None,
    )
    return replace(
        scenario,
        plant=replace(scenario.plant, name=name, product_silos=_PRODUCT_SILOS, instruments=accuracy),
        orders=tuple(book),
        deliveries={
            name: tuple(sorted(found, key=lambda load: load.at_min)) for name, found in loads.items()
        },
    )


def _plant(rng: Random, orders: int, count: int, lines: int, days: int) -> Scenario:
    """With orders that have only a mass, and with no limit on feed or product silos."""

    def grades(material: str, spread: float = 1.0) -> dict[str, float]:
        pairs = zip(_WEIGHTS, _MATERIALS[material][1], strict=True)
        return {name: round(mean + spread * rng.uniform(-half, half), 4) for name, (mean, half) in pairs}

    materials = tuple(
        model.Material(
            name,
            grades(name, 0.0),
            tuple(
                model.Lot(_LOT_T, grades(name)) for _ in range(2 + orders // (10 if name in _ORES else 40))
            ),
            moisture_pct=moisture,
        )
        for name, (moisture, _) in _MATERIALS.items()
    )
    silos, stock = [], {}
    for s, held in enumerate([*(_ORES * count)[: count - 4], "Dolomite", "Dolomite", "Coke", "Coke"]):
        name = f"S{s + 1:0{max(2, len(str(count)))}}"
        ore = model.Silo(name, 240.0, 15.0, 32.0, 0.4, 4.0, materials=_ORES)
        silos.append(
            ore if held in _ORES else model.Silo(name, 90.0, 10.0, 12.0, 0.1, 2.0, materials=(held,))
        )
        tonnes = round(silos[-1].capacity_t * rng.uniform(0.1, 0.45 if held in _ORES else 0.8), 2)
        stock[name] = model.Stock(held, tonnes, grades(held), _MATERIALS[held][0])
    stops = []
    for day in range(days):
        line, ore_silo = model.line_name(rng.randint(1, lines)), rng.choice(silos[:-4]).name
        for what, minutes in ((line, 75), (model.TRIPPER, 150), (ore_silo, 420)):
            start = day * _DAY_MIN + 15 * rng.randint(12, 68)
            stops.append(Stop(what, start, start + minutes))
    parameters = tuple(model.Parameter(name, weight) for name, weight in _WEIGHTS.items())
    tripper = model.Tripper(50.0, min_fill_t=12.0, travel_min=2.0, top_up=True)
    plant = model.Plant(
        "", parameters, tripper, materials, tuple(silos), lines, 80.0, 3.0, 40.0, ratios=(_BASICITY,)
    )
    ids = (f"C{n + 1:0{max(3, len(str(orders)))}}" for n in range(orders))
    book = tuple(
        Order(id, model.mix_name(_MIX), round(rng.uniform(16, 24), 2), 0.0, {}, mix=_MIX) for id in ids
    )
    return Scenario(plant, stock, book, stops=tuple(stops))


def _replenish(run: PartialSchedule, rng: Random, now: float, loads: dict[str, list[Delivery]]) -> bool:
    """If the tripper is free and a material runs low, fill the emptiest silo that takes it."""
    silos = run.problem.silos
    cover = [
        sum(source.usable_t for source in run.sources(m, inf))
        / (min(280.0, 28.0 * len(silos) - 100) if name in _ORES else 55.0)
        for m, name in enumerate(_MATERIALS)
    ]
    m = cover.index(min(cover))
    places = [
        s
        for s, stops in enumerate(run.problem.silo_stops)
        if run.room_t(s, m) and stops.next_stop(now) > now + 240
    ]
    places = [s for s in places if run.material[s] == m or len(run.sources(run.material[s], inf)) > 2]
    if run.tripper_free > now or cover[m] >= 1 or not places:
        return False
    s, name = min(places, key=lambda s: run.tonnes[s]), list(_MATERIALS)[m]
    tonnes = min(int(run.room_t(s, m)), rng.randint(70, 150) if name in _ORES else rng.randint(45, 70))
    step = run.fill(s, m, tonnes, now)
    loads[name].append(Delivery(max(0, int(step.start - rng.uniform(0, 120))), tonnes + rng.randint(0, 6)))
    return True


def _recipe(run: PartialSchedule, rng: Random, job: Job, now: float) -> Recipe | None:
    """Random shares, from one or two random silos of each material. None if a material is not to be had."""
    dolomite, coke, lump = rng.uniform(0.04, 0.12), rng.uniform(0.1, 0.14), rng.uniform(0.25, 0.75)
    ore = 1 - dolomite - coke
    recipe: Recipe = {}
    for m, share in enumerate((ore * lump, ore * (1 - lump), dolomite, coke)):
        stops, tonnes = run.problem.silo_stops, share * job.tonnes
        ready = [
            s
            for s, usable, *_ in run.sources(m, now)
            if usable >= tonnes / 2 and stops[s].next_stop(now) > now + 150
        ]
        chosen = rng.sample(ready, min(len(ready), rng.randint(1, 2)))
        if not chosen or any(run.usable_t(s) < tonnes / len(chosen) for s in chosen):
            return None
        recipe |= dict.fromkeys(chosen, tonnes / len(chosen))
    return recipe


def _written(order: Order, run: PartialSchedule, recipe: Recipe, rng: Random) -> Order:
    """The order that a blend of the run would have met."""
    problem = run.problem
    gave = dict(zip(problem.qualities, problem.layout.qualities(run.mix(recipe)), strict=True))
    spec = {
        name: Limits(*(round(gave[name] + side * half, 3) for side in (-1, 0, 1)))
        for name, half in _HALF_WINDOWS.items()
    }
    spec |= {name: Limits(max=round(factor * gave[name], 4)) for name, factor in _CEILINGS.items()}
    pins = {}
    if rng.random() < 0.12:
        unused = [silo.name for s, silo in enumerate(problem.silos) if s not in recipe]
        pins = {problem.silos[rng.choice(list(recipe))].name: Pin(min_t=0.3)}
        pins |= {name: Pin(max_t=0.0) for name in rng.sample(unused, min(1, len(unused)))}
    return replace(order, spec=spec, draws=pins, priority=4.0 if rng.random() < 0.1 else 1.0)
