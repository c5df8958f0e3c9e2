"""Random moves on a plan structure.

Each changes the structure in place, and returns the time of the change, or None if it changed nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from random import Random

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import ProblemData
from edge.planning.search.structure import TIME_EPSILON, FillSlot, PlanStructure

Move = Callable[[ProblemData, PlanStructure, Random], float | None]


def move_blend(_: ProblemData, structure: PlanStructure, rng: Random) -> float | None:
    """Move a blend to just before or after another one, on that one's line."""
    i, j = _pair(structure, rng)
    host = structure.blends[j]
    start = host.start + rng.choice((-TIME_EPSILON, TIME_EPSILON)) / 2
    structure.blends[i] = host._replace(job=structure.blends[i].job, recipe={}, start=start)
    return host.start if i != j else None


def swap_blends(_: ProblemData, structure: PlanStructure, rng: Random) -> float | None:
    i, j = _pair(structure, rng)
    one, other = structure.blends[i], structure.blends[j]
    alike = one.job.material == other.job.material
    structure.blends[i] = one._replace(job=other.job, recipe=one.recipe if alike else {})
    structure.blends[j] = other._replace(job=one.job, recipe=other.recipe if alike else {})
    return one.start if i != j else None


def shift_fill_start(_: ProblemData, structure: PlanStructure, rng: Random) -> float | None:
    """Start a fill before the last blend that drew from its silo, or after the next one that could."""
    if not structure.fills:
        return None
    k = rng.randrange(len(structure.fills))
    fill = structure.fills[k]
    users = [slot for slot in structure.blends if slot.start < fill.start and fill.silo in slot.recipe]
    if not users:
        return None
    start = users[-1].start
    if rng.random() < 0.5:
        ends = [
            o.end
            for o in structure.blends
            if o.end > fill.start + TIME_EPSILON and o.job.material == users[-1].job.material
        ]
        start = ends[0] if ends else start
    earliest = structure.fills[k - 1].start + TIME_EPSILON if k else 0.0
    structure.fills[k] = fill._replace(start=max(start, earliest), ready=max(start, fill.ready))
    return start


def shift_fill_ready(_: ProblemData, structure: PlanStructure, rng: Random) -> float | None:
    """Let one more blend, or one fewer, draw from a fill."""
    if not structure.fills:
        return None
    k = rng.randrange(len(structure.fills))
    fill = structure.fills[k]
    starts = [slot.start for slot in structure.blends if slot.job.material == fill.material]
    if rng.random() < 0.5:
        options = [start for start in starts if fill.start <= start < fill.ready - TIME_EPSILON][-1:]
    else:
        options = [start + 3 * TIME_EPSILON for start in starts if start >= fill.ready - TIME_EPSILON][:1]
    if options:
        structure.fills[k] = fill._replace(ready=options[0])
    return options[0] if options else None


def drop_fill(_: ProblemData, structure: PlanStructure, rng: Random) -> float | None:
    """Remove the smaller of two random fills. The LP may then enlarge another fill of that material."""
    if not structure.fills:
        return None
    fill = min(rng.choices(structure.fills, k=2), key=lambda fill: fill.tonnes)
    structure.fills.remove(fill)
    return fill.start


def change_fill(problem: ProblemData, structure: PlanStructure, rng: Random) -> float | None:
    """Change a fill's material or silo, or swap the materials of two consecutive fills."""
    if not structure.fills:
        return None
    k = rng.randrange(len(structure.fills))
    fill, kind = structure.fills[k], rng.random()
    if kind < 0.35:
        new = fill._replace(material=_later_material(structure, fill.ready, rng))
    elif kind < 0.65 and k + 1 < len(structure.fills):
        new = fill._replace(material=structure.fills[k + 1].material)
        structure.fills[k + 1] = structure.fills[k + 1]._replace(material=fill.material)
    else:
        found = _low_silo(problem, structure, fill.start, rng)
        new = fill._replace(silo=found[0], left_t=found[1]) if found else fill
    structure.fills[k] = new
    return fill.start if new != fill else None


def add_fill(problem: ProblemData, structure: PlanStructure, rng: Random) -> float | None:
    """Add a fill where the tripper is idle, or shorten a fill to make room for it."""
    start = rng.choice([0.0, *(slot.end for slot in structure.blends)])
    if (found := _low_silo(problem, structure, start, rng)) is None:
        return None
    following = min(
        (fill.start for fill in structure.fills if fill.start > start), default=structure.blends[-1].end
    )
    for k, fill in enumerate(structure.fills):
        if fill.start <= start < fill.ready - problem.plant.assay_min:
            tonnes = max(problem.least_fill_t, (start - fill.start) / problem.tripper_min_per_t)
            structure.fills[k] = fill._replace(tonnes=tonnes, ready=start + problem.plant.assay_min)
    minutes = (following - start) * (1.0 if following < structure.blends[-1].end else rng.uniform(0.2, 0.6))
    tonnes = max(
        problem.least_fill_t, min(minutes / problem.tripper_min_per_t, problem.silos[found[0]].capacity_t)
    )
    ready = start + tonnes * problem.tripper_min_per_t + problem.plant.assay_min
    ready = min(ready, max(start, structure.blends[-1].start))
    structure.fills.append(
        FillSlot(found[0], _later_material(structure, ready, rng), tonnes, start, ready, found[1])
    )
    return start


def _pair(structure: PlanStructure, rng: Random) -> tuple[int, int]:
    count = len(structure.blends)
    i = rng.randrange(count)
    reach = rng.choice((2, 6, 20))
    return i, rng.choice([j for j in range(max(0, i - reach), min(count, i + reach + 1)) if j != i] or [i])


def _later_material(structure: PlanStructure, after: float, rng: Random) -> int:
    """A random material, weighted by how long its blends take after `after`."""
    slots = [slot for slot in structure.blends if slot.start >= after][:60] or structure.blends[-1:]
    return rng.choices(slots, [(slot.end - slot.start) ** 2 + TIME_EPSILON for slot in slots])[0].job.material


def _low_silo(
    problem: ProblemData, structure: PlanStructure, at: float, rng: Random
) -> tuple[int, float] | None:
    """A random silo that is nearly empty at time `at`, and what it would hold when a fill starts."""
    levels = PartialSchedule(problem).tonnes
    for slot in structure.blends:
        if slot.end <= at + TIME_EPSILON:
            for s, tonnes in slot.recipe.items():
                levels[s] -= tonnes
    for fill in structure.fills:
        if fill.start < at:
            levels[fill.silo] += fill.tonnes
    low = sorted((level, s) for s, level in enumerate(levels) if problem.fillable[s])
    if not low:
        return None
    level, s = low[min(len(low) - 1, int(rng.expovariate(0.7)))]
    topping_up = problem.plant.tripper.top_up and rng.random() < 0.5
    return s, max(0.0, level if topping_up else min(level, problem.silos[s].refill_below_t))


BLEND_MOVES: tuple[Move, ...] = (move_blend, swap_blends)
TIMING_MOVES: tuple[Move, ...] = (shift_fill_start, shift_fill_ready)
FILL_MOVES: tuple[Move, ...] = (drop_fill, change_fill, add_fill)
