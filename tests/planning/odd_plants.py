"""Seeded scenarios that use every field, often at its extremes, as a running plant may present them."""

from random import Random

from edge.plant.model import (
    Limits,
    Lot,
    Material,
    Order,
    Outset,
    Parameter,
    Plant,
    Scenario,
    Silo,
    Stock,
    Tripper,
)  # fmt: skip


def odd_scenario(seed):
    rng = Random(seed)
    draw, pick = rng.uniform, rng.choice
    size = pick([1, 1, 1, 1, 0.001, 2000])
    names = "CDE"[: pick([1, 2, 3])]

    def sometimes(value, share=0.4):
        return value if rng.random() < share else 0.0

    def grades():
        return {name: pick([draw(40, 60), draw(40, 60), 50.0]) for name in names}

    def limits():
        middle, half = draw(45, 55), pick([0, 1, 5, 20, 20, 20])
        return Limits(
            pick([None, middle - half]), pick([None, draw(35, 65), middle]), pick([None, middle + half])
        )

    def lots():
        return tuple(Lot(size * draw(5, 80), grades()) for _ in range(pick([0, 0, 1, 6])))

    materials = tuple(Material(name, grades(), lots()) for name in "MNO"[: pick([1, 2, 2, 3])])
    costs, drains = pick([0, 0, 30]), pick([0, 0, 0, 5, 1e9])
    silos, stock = [], {}
    for s in range(pick([0, 1, 2, 3, 4, 5, 6, 6, 9, 20])):
        capacity = size * pick([30, 100, 100])
        low, dose, reserve = (
            size * sometimes(draw(1, most), share) for most, share in [(25, 0.8), (6, 0.3), (9, 0.3)]
        )
        rate = size * pick([10, 30, 30, 120])
        silos.append(Silo(f"S{s}", capacity, low, rate, dose, reserve, draw(0, costs), sometimes(drains)))
        tonnes = pick([0.0, capacity, 1.02 * capacity, 20 * size, *[draw(0, capacity) for _ in range(4)]])
        stock[f"S{s}"] = Stock(pick(materials).name, tonnes, grades())
    plant = Plant(
        f"odd-{seed}",
        tuple(Parameter(name, pick([0, 1, 100])) for name in names),
        Tripper(size * pick([10, 28, 200]), size * sometimes(draw(1, 40)), sometimes(3), rng.random() < 0.4),
        materials,
        tuple(silos),
        lines=pick([1, 1, 2, 4]),
        belt_tph=size * sometimes(draw(20, 100)) or None,
        changeover_min=sometimes(4),
        assay_min=sometimes(45),
        alpha=pick([0, 0.5, 0.5, 0.9, 1]),
        cost_weight=pick([0, 1, 1, 10]),
    )
    orders = tuple(
        Order(
            f"P{index}",
            pick(materials).name,
            max(0.001, size * pick([20, 20, draw(5, 30), draw(5, 30), draw(0.01, 1), draw(50, 250)])),
            pick([480, 960, draw(-300, 2000)]),
            {name: limits() for name in names if rng.random() < 0.7},
            sometimes(draw(-50, 600), 0.2),
        )
        for index in range(pick([0, 1, 2, 4, 6, 8, 12, 20]))
    )
    outset = Outset(
        tuple(draw(0, 40) for _ in range(rng.randrange(plant.lines + 1))),
        sometimes(draw(0, 200)),
        pick([None, "a silo out of use", *stock]),
        {name: draw(0, 200) for name in stock if rng.random() < 0.2},
        {name: draw(0, 250) for name in stock if rng.random() < 0.2},
        frozenset(name for name in stock if rng.random() < 0.2),
        draw(0, 480),
    )
    return Scenario(plant, stock, orders, pick([60, 480]), outset=pick([Outset(), outset]))
