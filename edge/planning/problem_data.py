"""A scenario in the form that the planners use: silos, materials, parameters and orders are numbered."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import inf
from typing import NamedTuple

from edge.plant.model import Grades, Material, Order, Scenario

Assay = tuple[float, ...]
"""Grades in the order of the plant's parameters."""

Recipe = dict[int, float]
"""Tonnes by silo number. Silos that give nothing are left out."""

EPSILON = 1e-7
"""Differences in tonnes, minutes or percentage points under this are floating-point error."""


class Source(NamedTuple):
    """A silo that a blend may draw from."""

    silo: int
    usable_t: float
    grades: Assay


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    """An order, with numbers in place of names."""

    index: int
    material: int
    tonnes: float
    due_min: float
    release_min: float
    limits: tuple[tuple[int, float, float], ...]
    """Parameter, lower limit and upper limit."""
    goals: tuple[tuple[int, float, float], ...]
    """Parameter, target and weight."""
    cuts: tuple[Mapping[int, float], ...] = ()
    """For a single recipe: factors by silo, whose sum over the shares must not be negative."""

    def accepts(self, grades: Sequence[float], tolerance: float = EPSILON) -> bool:
        for p, low, high in self.limits:  # noqa: SIM110 - twice as fast as all(), in the innermost loop
            if not low - tolerance <= grades[p] <= high + tolerance:
                return False
        return True


class Feed:
    """A material as the tripper brings it: its lots in order, then its nominal grades."""

    def __init__(self, material: Material, names: Sequence[str]) -> None:
        self.ends = [*accumulate(lot.tonnes for lot in material.lots), inf]
        stream = [*(lot.grades for lot in material.lots), material.feed_grades]
        self.grades = [tuple(grades[name] for name in names) for grades in stream]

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
        self.parameters = [parameter.name for parameter in plant.parameters]
        self.material_number = {material.name: m for m, material in enumerate(plant.materials)}
        self.silo_number = {silo.name: s for s, silo in enumerate(plant.silos)}
        self.feeds = [Feed(material, self.parameters) for material in plant.materials]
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

    def assay(self, grades: Grades) -> Assay:
        return tuple(grades[name] for name in self.parameters)

    def minutes(self, job: Job, recipe: Recipe) -> float:
        pace = self.feeder_min_per_t
        return max(job.tonnes * self.belt_min_per_t, *[tonnes * pace[s] for s, tonnes in recipe.items()])

    def _job(self, index: int, order: Order) -> Job:
        limits, goals = [], []
        for p, parameter in enumerate(self.plant.parameters):
            if spec := order.spec.get(parameter.name):
                if spec.min is not None or spec.max is not None:
                    low, high = -inf if spec.min is None else spec.min, inf if spec.max is None else spec.max
                    limits.append((p, low, high))
                if spec.target is not None and parameter.weight:
                    goals.append((p, spec.target, parameter.weight))
        material, release = self.material_number[order.material], max(0.0, order.release_min)
        return Job(index, material, order.tonnes, order.due_min, release, tuple(limits), tuple(goals))
