"""A plan's structure without its numbers: which silo contents each blend may draw from.

The times in a draft only put its steps in order. A blend may draw from a silo whose last fill is ready when
the blend starts and whose next fill begins after it ends. Moves change a structure by changing these times.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from edge.planning.floor import Floor
from edge.planning.problem import Assay, Job, Problem, Recipe

INSTANT = 1e-5


class Slot(NamedTuple):
    job: Job
    start: float
    end: float
    line: int
    recipe: Recipe
    """What it drew before; empty for a blend that was moved."""
    penalty: float = 0.0


class Pour(NamedTuple):
    silo: int
    material: int
    tonnes: float
    start: float
    ready: float
    left_t: float
    """What the silo is expected to hold before."""


class Content(NamedTuple):
    """What a silo holds between two fills."""

    silo: int
    number: int
    """How many fills of this silo came before."""
    material: int
    grades: Assay
    ready: float
    until: float


@dataclass(slots=True)
class Draft:
    slots: list[Slot]
    pours: list[Pour]

    @classmethod
    def of(cls, floor: Floor) -> Draft:
        assay_min = floor.problem.plant.assay_min
        return cls(
            [Slot(b.job, b.start, b.end, b.line, b.recipe, b.penalty) for b in floor.blends()],
            [Pour(f.silo, f.material, f.tonnes, f.start, f.end + assay_min, f.left_t) for f in floor.fills()],
        )

    def sort(self) -> None:
        self.slots.sort(key=lambda slot: slot.start)
        self.pours.sort(key=lambda pour: pour.start)

    def walk(self, problem: Problem) -> Iterator[tuple[Slot | Pour, Sequence[Content]]]:
        """The steps of a sorted draft in order, each with every silo's content once it has begun."""
        start = Floor(problem)
        starts: list[list[float]] = [[inf] for _ in problem.silos]
        for pour in reversed(self.pours):
            starts[pour.silo].append(pour.start)
        held = [
            Content(s, 0, start.material[s], start.grades[s], start.ready_at[s], starts[s].pop())
            for s in range(len(starts))
        ]
        steps: list[Slot | Pour] = [*self.pours, *self.slots]
        for step in sorted(steps, key=lambda step: step.start):
            if isinstance(step, Pour):
                s, m, old = step.silo, step.material, held[step.silo]
                grades = problem.feeds[m].onto(step.left_t, old.grades, start.fed_t[m], step.tonnes)
                start.fed_t[m] += step.tonnes
                held[s] = Content(s, old.number + 1, m, grades, step.ready, starts[s].pop())
            yield step, held


def within_reach(slot: Slot, material: int, held: Sequence[Content]) -> list[Content]:
    start, end = slot.start + INSTANT, slot.end - INSTANT
    return [c for c in held if c.material == material and c.ready <= start and end <= c.until]


Portable = tuple[list[tuple[int, float, Recipe]], list[Pour]]
"""A plan that can be sent to another process: each blend's order number, start and recipe, and the fills."""


def portable(floor: Floor) -> Portable:
    return [(step.job.index, step.start, step.recipe) for step in floor.blends()], Draft.of(floor).pours


def unpacked(problem: Problem, plan: Portable) -> Draft:
    return Draft([Slot(problem.jobs[index], at, at, 0, recipe) for index, at, recipe in plan[0]], plan[1])
