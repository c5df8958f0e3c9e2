"""The odd scenarios, with any of the rules for charges and calendars switched on."""

from dataclasses import replace
from math import inf
from random import Random

from edge.plant.model import Delivery, Limits, Pin, Ratio, Share, Stop, mix_name
from tests.planning.odd_plants import odd_scenario

RULES = ("mix", "ratios", "moisture", "pins", "priority", "dedicated", "deliveries", "stops", "product_silos")


def odd_charges(seed):
    rng, case = Random(f"charges {seed}"), odd_scenario(seed)
    rules = [rule for rule in RULES if rng.random() < 0.5] if seed % 3 else [RULES[seed // 3 % len(RULES)]]
    return with_rules(case, rules, rng)


def with_rules(case, rules, rng):
    for rule in rules:
        case = globals()[f"_{rule}"](case, rng)
    return case


def _orders(case, change):
    return replace(case, orders=tuple(map(change, case.orders)))


def _plant(case, **fields):
    return replace(case, plant=replace(case.plant, **fields))


def _mix(case, rng):
    def mixed(order):
        names = [m.name for m in case.plant.materials if rng.random() < 0.85] or [order.material]
        shares = [Share(), Share(), Share(10), Share(0, 60), Share(20, 45), Share(25, 25), Share(0, 0)]
        mix = {name: rng.choice(shares) for name in names[1:]} | {names[0]: rng.choice(shares[:3])}
        return replace(order, material=mix_name(mix), mix=mix) if rng.random() < 0.85 else order

    return _orders(case, mixed)


def _ratios(case, rng):
    names = [parameter.name for parameter in case.plant.parameters]
    ratio = Ratio(
        "R", rng.choice([0, 50]), {names[0]: 1.5, **dict.fromkeys(names[2:], 0.5)}, {names[-1]: 1.0}
    )
    ratio = ratio if len(names) != 2 else replace(ratio, under={names[0]: 0.1, names[1]: 0.9})

    def limited(order):
        middle, half = rng.uniform(0.95, 1.05) * sum(ratio.over.values()), rng.choice([0.01, 0.1, 0.5])
        limits = Limits(*(rng.choice([None, middle + side * half]) for side in (-1, 0, 1)))
        return replace(order, spec={**order.spec, "R": limits})

    return _orders(_plant(case, ratios=(ratio,)), limited)


def _moisture(case, rng):
    materials = tuple(replace(m, moisture_pct=rng.choice([0, 5, 40])) for m in case.plant.materials)
    stock = {name: replace(held, moisture_pct=rng.choice([0, 8, 60])) for name, held in case.stock.items()}
    return replace(_plant(case, materials=materials), stock=stock)


def _pins(case, rng):
    def pinned(order):
        part = order.tonnes * rng.choice([0.01, 0.2, 0.4])
        pins = [Pin(part), Pin(0, 0), Pin(0, part), Pin(part, part), Pin(part, 2 * part)]
        silos = rng.sample(list(case.stock), min(len(case.stock), rng.choice([0, 1, 1, 2])))
        return replace(order, draws={name: rng.choice(pins) for name in silos})

    return _orders(case, pinned)


def _priority(case, rng):
    return _orders(case, lambda order: replace(order, priority=rng.choice([0, 0.5, 1, 10])))


def _dedicated(case, rng):
    def some():
        return rng.choice([None, tuple(m.name for m in case.plant.materials if rng.random() < 0.6)])

    return _plant(case, silos=tuple(replace(silo, materials=some()) for silo in case.plant.silos))


def _deliveries(case, rng):
    most = max((silo.capacity_t for silo in case.plant.silos), default=1)

    def loads():
        sizes = [rng.choice([0, inf, *[rng.uniform(0, most)] * 4]) for _ in range(rng.choice([0, 1, 2, 5]))]
        return tuple(Delivery(rng.choice([0, rng.uniform(-50, 1500)]), tonnes) for tonnes in sizes)

    return replace(case, deliveries={m.name: loads() for m in case.plant.materials if rng.random() < 0.8})


def _stops(case, rng):
    parts = ["Tripper", "Tripper", *(f"Line[{n + 1}]" for n in range(case.plant.lines)), *case.stock]
    starts = [rng.uniform(-60, 700) for _ in range(rng.choice([1, 4, 15]))]
    return replace(
        case, stops=tuple(Stop(rng.choice(parts), at, at + rng.choice([5, 70, 400])) for at in starts)
    )


def _product_silos(case, rng):
    held = tuple(rng.uniform(0, 300) for _ in range(rng.choice([0, 0, 1, 5])))
    case = replace(case, outset=replace(case.outset, product_silo_free_min=held))
    return _plant(case, product_silos=rng.choice([1, 2, 4]))
