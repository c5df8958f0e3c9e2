"""The plant rules, checked on a finished plan. The planners use none of this code."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from math import isfinite

from edge.plant.duration import blend_minutes, fill_minutes
from edge.plant.grades import breaches
from edge.plant.model import Scenario
from edge.plant.plan import Blend, Fill, Plan
from edge.plant.replay import Replayed, replay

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
        for name, held in done.before.items():
            silo, tonnes = self.silos[name], blend.draws[name]
            if held.material != order.material:
                yield f"{name} holds {held.material}, not {order.material}"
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
        there = max(0.0, self.tripper_free) + (0.0 if self.tripper_at == fill.silo else tripper.travel_min)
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
