"""A plan's structure: the sequence of steps, and which silo contents each blend may draw from.

The times in a structure only put its steps in order. A blend may draw from a silo whose last fill is ready
when the blend starts and whose next fill begins after it ends. Moves change a structure by changing these
times.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from edge.planning.assay import Assay
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import Job, ProblemData, Recipe

TIME_EPSILON = 1e-5


class BlendSlot(NamedTuple):
    job: Job
    start: float
    end: float
    line: int
    recipe: Recipe
    """Its previous recipe. Empty for a blend that was moved."""
    penalty: float = 0.0


class FillSlot(NamedTuple):
    silo: int
    material: int
    tonnes: float
    start: float
    ready: float
    left_t: float
    """What the silo is expected to hold before."""


class SiloContent(NamedTuple):
    """What a silo holds between two fills."""

    silo: int
    number: int
    """How many fills of this silo came before."""
    material: int
    grades: Assay
    ready: float
    until: float


@dataclass(slots=True)
class PlanStructure:
    blends: list[BlendSlot]
    fills: list[FillSlot]

    @classmethod
    def of(cls, schedule: PartialSchedule) -> PlanStructure:
        assay_min = schedule.problem.plant.assay_min
        return cls(
            [BlendSlot(b.job, b.start, b.end, b.line, b.recipe, b.penalty) for b in schedule.blends()],
            [
                FillSlot(f.silo, f.material, f.tonnes, f.start, f.end + assay_min, f.left_t)
                for f in schedule.fills()
            ],
        )

    def sort(self) -> None:
        self.blends.sort(key=lambda slot: slot.start)
        self.fills.sort(key=lambda fill: fill.start)

    def walk(self, problem: ProblemData) -> Iterator[tuple[BlendSlot | FillSlot, Sequence[SiloContent]]]:
        """Yield the steps of a sorted structure, each with every silo's content after the step starts."""
        start = PartialSchedule(problem)
        starts: list[list[float]] = [[inf] for _ in problem.silos]
        for fill in reversed(self.fills):
            starts[fill.silo].append(fill.start)
        held = [
            SiloContent(s, 0, start.material[s], start.grades[s], start.ready_at[s], starts[s].pop())
            for s in range(len(starts))
        ]
        steps: list[BlendSlot | FillSlot] = [*self.fills, *self.blends]
        for step in sorted(steps, key=lambda step: step.start):
            if isinstance(step, FillSlot):
                s, m, old = step.silo, step.material, held[step.silo]
                grades = problem.feeds[m].grades_after_fill(
                    step.left_t, old.grades, start.fed_t[m], step.tonnes
                )
                start.fed_t[m] += step.tonnes
                held[s] = SiloContent(s, old.number + 1, m, grades, step.ready, starts[s].pop())
            yield step, held


def available_contents(slot: BlendSlot, material: int, held: Sequence[SiloContent]) -> list[SiloContent]:
    """The contents of `material` that the blend may draw from."""
    start, end = slot.start + TIME_EPSILON, slot.end - TIME_EPSILON
    return [c for c in held if c.material == material and c.ready <= start and end <= c.until]


PackedPlan = tuple[list[tuple[int, float, Recipe]], list[FillSlot]]
"""A plan that can be sent to another process: each blend's order number, start and recipe, and the fills."""


def pack(schedule: PartialSchedule) -> PackedPlan:
    return [(step.job.index, step.start, step.recipe) for step in schedule.blends()], PlanStructure.of(
        schedule
    ).fills


def unpack(problem: ProblemData, plan: PackedPlan) -> PlanStructure:
    return PlanStructure(
        [BlendSlot(problem.jobs[index], at, at, 0, recipe) for index, at, recipe in plan[0]], plan[1]
    )
