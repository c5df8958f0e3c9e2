"""What has gone into a batch, whether that meets its order, and what the rest must be."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from edge.control.records.orders import Dosed, OrderEntry
from edge.plant.grades import blended, dry_t, with_ratios
from edge.plant.model import Grades, Limits, Order, Pin, Plant, Share, Spec, Stock
from edge.plant.text import Text

_ROUNDING_T = 0.01


def dosed_of(plant: Plant, kg: Mapping[str, int], stock: Mapping[str, Stock]) -> Dosed:
    """What these masses make."""
    materials: Counter[str] = Counter()
    for name, mass in kg.items():
        materials[stock[name].material] += mass
    total = sum(kg.values())
    return Dosed(
        total / 1000,
        with_ratios(plant, blended((mass, stock[name]) for name, mass in kg.items())),
        sum(mass * stock[name].moisture_pct for name, mass in kg.items()) / total,
        dict(kg),
        dict(materials),
    )


def together(plant: Plant, earlier: Dosed | None, later: Dosed) -> Dosed:
    parts = [earlier, later] if earlier else [later]
    tonnes = sum(part.tonnes for part in parts)
    return Dosed(
        round(tonnes, 3),
        with_ratios(plant, blended((part.tonnes, as_stock(plant, part)) for part in parts)),
        sum(part.tonnes * part.moisture_pct for part in parts) / tonnes,
        dict(sum((Counter(part.silo_kg) for part in parts), Counter())),
        dict(sum((Counter(part.material_kg) for part in parts), Counter())),
    )


def as_stock(plant: Plant, dosed: Dosed, material: str = "") -> Stock:
    """Without its ratios, which must not be averaged."""
    grades = {p.name: dosed.grades[p.name] for p in plant.parameters if p.name in dosed.grades}
    return Stock(material, dosed.tonnes, grades, dosed.moisture_pct)


def excesses(order: Order, dosed: Dosed, tolerance_pct: float) -> Iterator[str]:
    """The shares and pins that more dosing cannot put right. A feeder may miss by `tolerance_pct`."""
    for amount, tonnes, _, most_t in _amounts(order, dosed):
        if most_t is not None and tonnes > most_t * (1 + tolerance_pct / 100) + _ROUNDING_T:
            yield Text("{amount} was dosed, over its limit of {most_t:.3f} t", amount=amount, most_t=most_t)


def shortfalls(order: Order, dosed: Dosed, tolerance_pct: float) -> Iterator[str]:
    for amount, tonnes, least_t, _ in _amounts(order, dosed):
        if tonnes < least_t * (1 - tolerance_pct / 100) - _ROUNDING_T:
            yield Text(
                "{amount} was dosed, under its limit of {least_t:.3f} t", amount=amount, least_t=least_t
            )


def _amounts(order: Order, dosed: Dosed) -> Iterator[tuple[str, float, float, float | None]]:
    for name, share in order.mix.items():
        least_t, most_t = (order.tonnes * percent / 100 for percent in (share.min, share.max))
        tonnes = dosed.material_kg.get(name, 0) / 1000
        yield Text("{tonnes:.3f} t of {material}", tonnes=tonnes, material=name), tonnes, least_t, most_t
    for name, pin in order.draws.items():
        tonnes = dosed.silo_kg.get(name, 0) / 1000
        yield Text("{tonnes:.3f} t from {silo}", tonnes=tonnes, silo=name), tonnes, pin.min_t, pin.max_t


def remainder(entry: OrderEntry) -> Order:
    """What is still to be dosed, with limits such that the whole batch meets the order's.

    With moisture or ratios those depend on the recipe. These are for a rest that is as wet as the first
    part, and has the same divisors; `limits_of_rest` has the exact ones.
    """
    order, dosed = entry.order, entry.dosed
    if dosed is None:
        return order
    rest_t = round(order.tonnes - dosed.tonnes, 3)

    def share(name: str, percent: float) -> float:
        left_t = order.tonnes * percent / 100 - dosed.material_kg.get(name, 0) / 1000
        return min(max(100 * left_t / rest_t, 0.0), 100.0)

    def pin(name: str, tonnes: float) -> float:
        return max(round(tonnes - dosed.silo_kg.get(name, 0) / 1000, 3), 0.0)

    mix = {name: Share(share(name, s.min), share(name, s.max)) for name, s in order.mix.items()}
    # A feeder's error must not leave minimums that add up to more than the rest.
    if (least := sum(s.min for s in mix.values())) > 100:
        mix = {name: Share(100 * s.min / least, s.max) for name, s in mix.items()}
    return replace(
        order,
        tonnes=rest_t,
        spec=_shifted(order.spec, dosed.grades, dict.fromkeys(dosed.grades, dosed.tonnes / rest_t)),
        mix=mix,
        draws={
            name: Pin(pin(name, p.min_t), None if p.max_t is None else pin(name, p.max_t))
            for name, p in order.draws.items()
        },
    )


def limits_of_rest(plant: Plant, spec: Spec, dosed: Dosed, rest: Dosed) -> Spec:
    """A grade is weighted by each part's dry mass, and a ratio by the mass of its divisor."""
    by_mass = dry_t(dosed.tonnes, dosed.moisture_pct) / dry_t(rest.tonnes, rest.moisture_pct)
    weights, grades = dict.fromkeys(dosed.grades, by_mass), dict(dosed.grades)
    for ratio in plant.ratios:
        first, last = (sum(f * part.grades[p] for p, f in ratio.under.items()) for part in (dosed, rest))
        if last > 0:
            # A first part with no divisor still adds to the dividend.
            over = sum(factor * dosed.grades[p] for p, factor in ratio.over.items())
            first = max(first, 1e-9)
            weights[ratio.name], grades[ratio.name] = by_mass * first / last, over / first
    return _shifted(spec, grades, weights)


def _shifted(spec: Spec, grades: Grades, weights: Mapping[str, float]) -> Spec:
    """`weights` say how much the first part counts, if the rest counts 1."""

    def moved(name: str, limit: float | None) -> float | None:
        return (
            limit if limit is None or name not in grades else limit + weights[name] * (limit - grades[name])
        )

    return {n: Limits(*(moved(n, g) for g in (s.min, s.target, s.max))) for n, s in spec.items()}
