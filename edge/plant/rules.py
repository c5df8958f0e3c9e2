"""The plant rules, checked on a finished plan. The planners use none of this code."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from math import isfinite

from edge.plant.duration import blend_minutes, fill_minutes
from edge.plant.grades import breaches
from edge.plant.model import TRIPPER, Order, Scenario, Stock, line_name
from edge.plant.plan import Blend, Draws, Fill, Plan
from edge.plant.replay import Replayed, replay
from edge.plant.text import Text, either

TONNES_TOLERANCE = 2e-3
MINUTES_TOLERANCE = 1e-2
BATCH_TOLERANCE_T = 1e-2


def violations(scenario: Scenario, plan: Plan) -> list[str]:
    """Every rule that the plan breaks, in plant terms. Empty for a plan that can be run."""
    if senseless := list(_senseless(scenario, plan)):
        return senseless
    found = list(_unaccounted(scenario, plan))
    check = _Check(scenario)
    for done in replay(scenario, plan):
        step = done.step
        broken = check.blend(step, done) if isinstance(step, Blend) else check.fill(step, done)
        found += [f"{_title(step)}: {rule}" for rule in broken]
    return found


def charge_violations(order: Order, draws: Draws, stock: Mapping[str, Stock]) -> Iterator[str]:
    """How some draws break the order's materials, shares and pins. `stock` has every silo that they name."""
    drawn = dict.fromkeys(order.shares, 0.0)
    for name, tonnes in draws.items():
        if tonnes and stock[name].material not in drawn:
            yield Text(
                "{silo} holds {held}, not {wanted}",
                silo=name,
                held=stock[name].material,
                wanted=either(drawn),
            )
        elif tonnes:
            drawn[stock[name].material] += tonnes
    for material, share in order.mix.items():
        percent, slack = 100 * drawn[material] / order.tonnes, 100 * BATCH_TOLERANCE_T / order.tonnes
        if not share.min - slack <= percent <= share.max + slack:
            yield Text(
                "{material} is {percent:.2f}% of it, outside its share of {min:g} to {max:g}%",
                material=material,
                percent=percent,
                min=share.min,
                max=share.max,
            )
    for name, pin in order.draws.items():
        tonnes = draws.get(name, 0.0)
        if tonnes < pin.min_t - TONNES_TOLERANCE:
            yield Text(
                "draws {tonnes:.3f} t from {silo}, and is pinned to at least {pin:g} t",
                tonnes=tonnes,
                silo=name,
                pin=pin.min_t,
            )
        if pin.max_t is not None and tonnes > pin.max_t + TONNES_TOLERANCE:
            yield Text(
                "draws {tonnes:.3f} t from {silo}, and is pinned to at most {pin:g} t",
                tonnes=tonnes,
                silo=name,
                pin=pin.max_t,
            )


def _title(step: Blend | Fill) -> str:
    what = f"blend {step.order}" if isinstance(step, Blend) else f"fill of {step.silo}"
    return f"{what} at {step.start_min:.2f} min"


def _senseless(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """The errors that make a plan impossible to replay."""
    silos = {silo.name for silo in scenario.plant.silos}
    materials = {material.name for material in scenario.plant.materials}
    orders = {order.id for order in scenario.orders}
    steps: list[Blend | Fill] = [*plan.blends, *plan.fills]
    for step in steps:
        masses = step.draws if isinstance(step, Blend) else {step.silo: step.tonnes}
        causes = [f"there is no silo {name}" for name in masses if name not in silos]
        if not all(map(isfinite, (step.start_min, step.end_min, *masses.values()))):
            causes.append("holds a number that is not finite")
        elif not any(masses.values()) or min(masses.values()) < 0:
            causes.append("moves no mass, or a negative one")
        if isinstance(step, Fill):
            if step.material not in materials:
                causes.append(f"there is no material {step.material}")
        elif step.order not in orders:
            causes.append("there is no such order")
        elif not 1 <= step.line <= scenario.plant.lines:
            causes.append(f"there is no line {step.line}")
        yield from (f"{_title(step)}: {cause}" for cause in causes)


def _unaccounted(scenario: Scenario, plan: Plan) -> Iterator[str]:
    listed = Counter([b.order for b in plan.blends] + [u.order for u in plan.unplanned if u.reason])
    for order in scenario.orders:
        count = listed.pop(order.id, 0)
        if count == 0:
            yield f"order {order.id}: neither made nor unplanned with a reason"
        elif count > 1:
            yield f"order {order.id}: in the plan {count} times"
    yield from (f"unplanned {order}: there is no such order" for order in listed)


class _Check:
    """Checks steps in order, and tracks when each line, each silo and the tripper are next free."""

    def __init__(self, scenario: Scenario) -> None:
        outset = scenario.outset
        self.plant = scenario.plant
        self.silos = {silo.name: silo for silo in scenario.plant.silos}
        self.orders = {order.id: order for order in scenario.orders}
        self.no_fill = outset.no_fill
        self.line_free = dict(enumerate(outset.line_free_min, start=1))
        self.silo_free = dict(outset.silo_free_min)
        self.assayed = dict(outset.silo_assayed_min)
        self.tripper_free, self.tripper_at = outset.tripper_free_min, outset.tripper_at
        self.product_silo_free = list(outset.product_silo_free_min)
        self.deliveries, self.stops = scenario.deliveries, scenario.stops
        self.fed_t = dict.fromkeys(scenario.deliveries, 0.0)

    def _stopped(self, what: str, start: float, end: float) -> Iterator[str]:
        start, end = start + MINUTES_TOLERANCE, end - MINUTES_TOLERANCE
        for stop in self.stops:
            if stop.what == what and end > stop.from_min and start < stop.to_min:
                yield f"{what} is stopped from {stop.from_min:.2f} to {stop.to_min:.2f} min"

    def blend(self, blend: Blend, done: Replayed) -> Iterator[str]:
        order = self.orders[blend.order]
        start = blend.start_min + MINUTES_TOLERANCE
        if start < max(0.0, order.release_min):
            yield f"starts before its release at {max(0.0, order.release_min):.2f} min"
        if start < self.line_free.get(blend.line, 0.0):
            yield f"line {blend.line} is not free until {self.line_free.get(blend.line, 0.0):.2f} min"
        needed = blend_minutes(self.plant, blend.draws)
        if blend.end_min - blend.start_min < needed - MINUTES_TOLERANCE:
            yield f"is too short: its feeders and the belt need {needed:.2f} min"
        if abs(sum(blend.draws.values()) - order.tonnes) > BATCH_TOLERANCE_T:
            yield f"draws {sum(blend.draws.values()):.3f} t for an order of {order.tonnes:.3f} t"
        yield from breaches(done.grades, order.spec)
        yield from charge_violations(order, blend.draws, done.before)
        for what in (line_name(blend.line), *done.before):
            yield from self._stopped(what, blend.start_min, blend.end_min)
        if self.plant.product_silos is not None:
            taken = sorted(free for free in self.product_silo_free if free > start)
            if len(taken) >= self.plant.product_silos:
                yield f"no product silo is free until {taken[-self.plant.product_silos]:.2f} min"
            self.product_silo_free = [*taken, max(blend.end_min, order.due_min)]
        for name, held in done.before.items():
            silo, tonnes = self.silos[name], blend.draws[name]
            if tonnes < silo.min_dose_t - TONNES_TOLERANCE:
                yield f"{tonnes:.3f} t from {name} is under its minimum dose of {silo.min_dose_t:g} t"
            if held.tonnes - tonnes < silo.reserve_t - TONNES_TOLERANCE:
                yield f"draws {tonnes:.3f} t from {name}, with {held.tonnes - silo.reserve_t:.3f} t usable"
            if start < self.silo_free.get(name, 0.0):
                yield f"{name} is in use until {self.silo_free.get(name, 0.0):.2f} min"
            elif start < self.assayed.get(name, 0.0):
                yield f"{name} is not assayed until {self.assayed[name]:.2f} min"
            self.silo_free[name] = blend.end_min
        self.line_free[blend.line] = blend.end_min + self.plant.changeover_min

    def fill(self, fill: Fill, done: Replayed) -> Iterator[str]:
        tripper, silo, held = self.plant.tripper, self.silos[fill.silo], done.before[fill.silo]
        start = fill.start_min + MINUTES_TOLERANCE
        travel = 0.0 if self.tripper_at == fill.silo else tripper.travel_min
        there = max(0.0, self.tripper_free) + travel
        if not silo.takes(fill.material):
            yield f"the silo does not take {fill.material}"
        yield from self._stopped(TRIPPER, fill.start_min - travel, fill.end_min)
        yield from self._stopped(fill.silo, fill.start_min, fill.end_min)
        if fill.material in self.deliveries:
            fed = self.fed_t[fill.material] = self.fed_t[fill.material] + fill.tonnes
            come = sum(d.tonnes for d in self.deliveries[fill.material] if d.at_min <= start)
            if fed > come + TONNES_TOLERANCE:
                yield f"brings the fills of {fill.material} to {fed:.3f} t, with {come:.3f} t delivered"
        if fill.silo in self.no_fill:
            yield "the silo may not be filled"
        if start < there:
            yield f"the tripper is not there until {there:.2f} min"
        if start < self.silo_free.get(fill.silo, 0.0):
            yield f"the silo is in use until {self.silo_free.get(fill.silo, 0.0):.2f} min"
        if fill.tonnes < tripper.min_fill_t - TONNES_TOLERANCE:
            yield f"{fill.tonnes:.3f} t is under the minimum fill of {tripper.min_fill_t:g} t"
        needed = fill_minutes(self.plant, fill.tonnes)
        if fill.end_min - fill.start_min < needed - MINUTES_TOLERANCE:
            yield f"is too short: the tripper needs {needed:.2f} min"
        if held.tonnes + fill.tonnes > silo.capacity_t + TONNES_TOLERANCE:
            yield f"{held.tonnes + fill.tonnes:.3f} t overflows the capacity of {silo.capacity_t:g} t"
        topping_up = tripper.top_up and held.material == fill.material
        if held.tonnes > silo.refill_below_t + TONNES_TOLERANCE and not topping_up:
            yield f"the silo is not empty: it holds {held.tonnes:.3f} t of {held.material}"
        self.silo_free[fill.silo] = fill.end_min
        self.assayed[fill.silo] = fill.end_min + self.plant.assay_min
        self.tripper_free, self.tripper_at = fill.end_min, fill.silo
