"""A scenario in the form that the planners use: silos, materials, parameters and orders are numbered."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import inf
from typing import NamedTuple

from edge.planning.assay import Assay, AssayLayout
from edge.planning.timetable import Arrivals, Downtime
from edge.plant.model import TRIPPER, Material, Order, Scenario, Stock, Stop, line_name

Recipe = dict[int, float]
"""Tonnes by silo number. Silos that give nothing are left out."""

EPSILON = 1e-7
"""Differences in tonnes, minutes or percentage points under this are floating-point error."""


class Source(NamedTuple):
    """A silo that a blend may draw from."""

    silo: int
    usable_t: float
    grades: Assay
    material: int


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    """An order, with numbers in place of names."""

    index: int
    materials: tuple[int, ...]
    material: int
    """The first of them, for the planning that only knows orders of one material."""
    tonnes: float
    due_min: float
    release_min: float
    limits: tuple[tuple[int, float, float], ...]
    """Quality, lower limit and upper limit."""
    goals: tuple[tuple[int, float, float], ...]
    """Quality, target and weight."""
    layout: AssayLayout
    shares: tuple[tuple[int, float, float], ...]
    """Material, least and most share of the mass from 0 to 1. Materials that are free are left out."""
    pins: Mapping[int, tuple[float, float]]
    """By silo, the least and most tonnes. A silo that the plant lacks has a negative number."""
    priority: float
    cuts: tuple[Mapping[int, float], ...] = ()
    """For a single recipe: factors by silo, whose sum over the shares must not be negative."""

    def accepts(self, grades: Sequence[float], tolerance: float = EPSILON) -> bool:
        if self.layout.divisors:
            grades = self.layout.qualities(grades)
        for p, low, high in self.limits:  # noqa: SIM110 - twice as fast as all(), in the innermost loop
            if not low - tolerance <= grades[p] <= high + tolerance:
                return False
        return True


class Feed:
    """A material as the tripper brings it: its lots in order, then its nominal grades."""

    def __init__(self, material: Material, layout: AssayLayout, arrivals: Arrivals) -> None:
        self.arrivals = arrivals
        self.ends = [*accumulate(lot.tonnes for lot in material.lots), inf]
        stream = [*(lot.grades for lot in material.lots), material.feed_grades]
        self.grades = [layout.assay(grades, material.moisture_pct) for grades in stream]

    def grades_after_fill(self, left_t: float, left: Assay, fed_t: float, tonnes: float) -> Assay:
        """A silo's grades after `tonnes` are filled onto `left_t`, when `fed_t` were fed before."""
        left_t = max(left_t, 0.0)
        sums = [left_t * grade for grade in left]
        lot, wanted = bisect_right(self.ends, fed_t), tonnes
        while wanted > 0:
            part = min(wanted, self.ends[lot] - fed_t)
            sums = [total + part * grade for total, grade in zip(sums, self.grades[lot], strict=True)]
            wanted, fed_t, lot = wanted - part, self.ends[lot], lot + 1
        return tuple(total / (left_t + tonnes) for total in sums)


class ProblemData:
    """The fixed data of one scenario. It imports no solver."""

    def __init__(self, scenario: Scenario) -> None:
        plant = scenario.plant
        self.scenario, self.plant, self.silos = scenario, plant, plant.silos
        self.qualities = [quality.name for quality in plant.qualities]
        self.layout = AssayLayout(scenario)
        self.material_number = {material.name: m for m, material in enumerate(plant.materials)}
        self.silo_number = {silo.name: s for s, silo in enumerate(plant.silos)}
        self.feeds = [
            Feed(m, self.layout, Arrivals(scenario.deliveries.get(m.name))) for m in plant.materials
        ]
        self.jobs = [self._job(index, order) for index, order in enumerate(scenario.orders)]
        self.feeder_min_per_t = [60 / silo.feeder_tph for silo in plant.silos]
        self.belt_min_per_t = 60 / plant.belt_tph if plant.belt_tph else 0.0
        self.tripper_min_per_t = 60 / plant.tripper.rate_tph
        self.least_fill_t = max(plant.tripper.min_fill_t, 1e-3)
        self.fillable = [
            silo.name not in scenario.outset.no_fill and silo.capacity_t >= self.least_fill_t
            for silo in plant.silos
        ]
        self.cost_per_t = [plant.cost_weight * silo.cost_per_t for silo in plant.silos]
        self.takes = [[silo.takes(material.name) for material in plant.materials] for silo in plant.silos]
        stops: dict[str, list[Stop]] = defaultdict(list)
        for stop in scenario.stops:
            stops[stop.what].append(stop)
        self.line_stops = [Downtime(stops[line_name(n + 1)]) for n in range(plant.lines)]
        self.silo_stops = [Downtime(stops[silo.name]) for silo in plant.silos]
        self.tripper_stops = Downtime(stops[TRIPPER])
        self.has_stops = bool(scenario.stops)
        self.changes = sorted(
            {stop.to_min for stop in scenario.stops}
            | {load.at_min for loads in scenario.deliveries.values() for load in loads}
        )
        """When a stop ends or feed arrives."""
        batches = len(self.jobs) + len(scenario.outset.product_silo_free_min)
        self.product_silos = plant.product_silos if (plant.product_silos or inf) < batches else None
        """None if every batch can have one of its own."""
        self.has_charges = bool(self.layout.divisors or self.product_silos) or any(
            len(job.materials) > 1 or job.pins for job in self.jobs
        )
        """Whether there are mixes, ratios, moisture, pins or product silos."""
        self.has_calendar = bool(self.changes) or not all(map(all, self.takes))
        """Whether there are stops, deliveries or dedicated silos."""

    def assay(self, held: Stock) -> Assay:
        return self.layout.assay(held.grades, held.moisture_pct)

    def least_draws(self, job: Job) -> Recipe:
        """What an order's pins make it draw from the plant's silos, at the least."""
        pinned = ((s, least) for s, (least, _) in job.pins.items() if least and s >= 0)
        return {s: max(least, self.silos[s].min_dose_t) for s, least in pinned}

    def next_change(self, after: float) -> float:
        i = bisect_right(self.changes, after + EPSILON)
        return self.changes[i] if i < len(self.changes) else inf

    def minutes(self, job: Job, recipe: Recipe) -> float:
        pace = self.feeder_min_per_t
        return max(job.tonnes * self.belt_min_per_t, *[tonnes * pace[s] for s, tonnes in recipe.items()])

    def _job(self, index: int, order: Order) -> Job:
        limits, goals = [], []
        for p, parameter in enumerate(self.plant.qualities):
            if spec := order.spec.get(parameter.name):
                # A ratio must at least have a value.
                if spec.min is not None or spec.max is not None or p >= len(self.plant.parameters):
                    low, high = -inf if spec.min is None else spec.min, inf if spec.max is None else spec.max
                    limits.append((p, low, high))
                if spec.target is not None and parameter.weight:
                    goals.append((p, spec.target, parameter.weight))
        shares = [(self.material_number[name], s.min / 100, s.max / 100) for name, s in order.shares.items()]
        pins = {
            self.silo_number.get(name, -n): (pin.min_t, inf if pin.max_t is None else pin.max_t)
            for n, (name, pin) in enumerate(order.draws.items(), start=1)
        }
        return Job(
            index=index,
            materials=tuple(sorted(m for m, _, _ in shares)),
            material=shares[0][0],
            tonnes=order.tonnes,
            due_min=order.due_min,
            release_min=max(0.0, order.release_min),
            limits=tuple(limits),
            goals=tuple(goals),
            layout=self.layout,
            shares=tuple((m, least, most) for m, least, most in shares if least > 0 or most < 1),
            pins=pins,
            priority=order.priority,
        )
