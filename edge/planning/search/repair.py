"""Turns a plan structure into a schedule that meets the plant rules, repairing steps that do not fit."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from edge.planning.blend.nearest import RecipeGoals, nearest_recipe
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import ProblemData, Recipe
from edge.planning.search.structure import BlendSlot, FillSlot, PlanStructure

_MAX_WAITING = 12
"""How many blends may wait for a later fill. Any more are left out, and a rollout places them."""
_LOOK_AHEAD = 60


def repair(problem: ProblemData, structure: PlanStructure) -> PartialSchedule:
    """Run the steps in order, each as early as possible. Delay or drop those that cannot run."""
    schedule = PartialSchedule(problem)
    steps: list[BlendSlot | FillSlot] = [*structure.blends, *structure.fills]
    steps.sort(key=lambda step: step.start)
    blends: list[BlendSlot] = []
    fills: list[FillSlot] = []
    for index, step in enumerate(steps):
        if isinstance(step, FillSlot):
            if _fill(schedule, step):
                blends = [
                    b for b in blends if step.material not in b.job.materials or not _blend(schedule, b, ())
                ]
            else:
                fills.append(step)
        elif step.recipe and schedule.may_blend(step.job, step.recipe):
            schedule.blend(step.job, step.recipe)
        elif (
            not _blend(schedule, step, steps[index + 1 : index + _LOOK_AHEAD]) and len(blends) < _MAX_WAITING
        ):
            blends.append(step)
        if fills:
            fills = [fill for fill in fills if not _fill(schedule, fill)]
    return schedule


def without_idle_fills(schedule: PartialSchedule) -> PartialSchedule:
    """Remove fills that no blend uses and no later fill's grades depend on, and left-shift the rest."""
    structure = PlanStructure.of(schedule)
    last_draw = {s: slot.start for slot in structure.blends for s in slot.recipe}
    needed_materials: set[int] = set()
    fills = []
    for fill in reversed(structure.fills):
        if last_draw.get(fill.silo, -inf) >= fill.start or fill.material in needed_materials:
            fills.append(fill)
            last_draw[fill.silo] = inf
            if len(schedule.problem.feeds[fill.material].grades) > 1:
                needed_materials.add(fill.material)
    return repair(schedule.problem, PlanStructure(structure.blends, fills[::-1]))


def _fill(schedule: PartialSchedule, fill: FillSlot) -> bool:
    room = schedule.room_t(fill.silo, fill.material)
    if room:
        schedule.fill(fill.silo, fill.material, min(room, max(fill.tonnes, schedule.problem.least_fill_t)))
    return bool(room)


def _blend(schedule: PartialSchedule, slot: BlendSlot, ahead: Sequence[BlendSlot | FillSlot]) -> bool:
    problem, job = schedule.problem, slot.job
    drains: Recipe = {}
    for s in slot.recipe:
        following = next(
            (o for o in ahead if (o.silo == s if isinstance(o, FillSlot) else s in o.recipe)), None
        )
        if isinstance(following, FillSlot) and not schedule.room_t(s, following.material):
            drains[s] = schedule.tonnes[s] - problem.silos[s].refill_below_t + 1e-6
    pace = problem.minutes(job, slot.recipe) / job.tonnes if slot.recipe else 0.0
    goals = RecipeGoals(slot.recipe, pace, drains)
    planned_by = max(schedule.next_start(), job.release_min, *[schedule.ready_at[s] for s in slot.recipe])
    soon, ever = schedule.sources_of(job.materials, planned_by), schedule.sources_of(job.materials, inf)
    recipe = nearest_recipe(problem, job, soon, goals)
    if recipe is None and ever != soon:
        recipe = nearest_recipe(problem, job, ever, goals)
    if recipe:
        schedule.blend(job, recipe)
    return bool(recipe)
