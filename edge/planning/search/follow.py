"""Carry out a draft under the plant rules, mending what no longer fits."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from edge.planning.floor import Floor
from edge.planning.nearest import Intent, nearest_recipe
from edge.planning.problem import Problem, Recipe
from edge.planning.search.draft import Draft, Pour, Slot

_MOST_WAITING = 12
"""Blends that wait for a later fill. Any more are left out, for a rollout to place."""
_LOOK_AHEAD = 60


def follow(problem: Problem, draft: Draft) -> Floor:
    """Steps run in the draft's order and as early as they can. Others are put off or left out."""
    floor = Floor(problem)
    steps: list[Slot | Pour] = [*draft.slots, *draft.pours]
    steps.sort(key=lambda step: step.start)
    blends: list[Slot] = []
    fills: list[Pour] = []
    for index, step in enumerate(steps):
        if isinstance(step, Pour):
            if _fill(floor, step):
                blends = [b for b in blends if b.job.material != step.material or not _blend(floor, b, ())]
            else:
                fills.append(step)
        elif step.recipe and floor.may_blend(step.job, step.recipe):
            floor.blend(step.job, step.recipe)
        elif not _blend(floor, step, steps[index + 1 : index + _LOOK_AHEAD]) and len(blends) < _MOST_WAITING:
            blends.append(step)
        if fills:
            fills = [pour for pour in fills if not _fill(floor, pour)]
    return floor


def without_idle_fills(floor: Floor) -> Floor:
    """Left-shifted, and without the fills that no blend draws from and no later fill's grades depend on."""
    draft = Draft.of(floor)
    last_draw = {s: slot.start for slot in draft.slots for s in slot.recipe}
    needed_materials: set[int] = set()
    pours = []
    for pour in reversed(draft.pours):
        if last_draw.get(pour.silo, -inf) >= pour.start or pour.material in needed_materials:
            pours.append(pour)
            last_draw[pour.silo] = inf
            if len(floor.problem.feeds[pour.material].grades) > 1:
                needed_materials.add(pour.material)
    return follow(floor.problem, Draft(draft.slots, pours[::-1]))


def _fill(floor: Floor, pour: Pour) -> bool:
    room = floor.room_t(pour.silo, pour.material)
    if room:
        floor.fill(pour.silo, pour.material, min(room, max(pour.tonnes, floor.problem.least_fill_t)))
    return bool(room)


def _blend(floor: Floor, slot: Slot, ahead: Sequence[Slot | Pour]) -> bool:
    problem, job = floor.problem, slot.job
    drains: Recipe = {}
    for s in slot.recipe:
        following = next((o for o in ahead if (o.silo == s if isinstance(o, Pour) else s in o.recipe)), None)
        if isinstance(following, Pour) and not floor.room_t(s, following.material):
            drains[s] = floor.tonnes[s] - problem.silos[s].refill_below_t + 1e-6
    pace = problem.minutes(job, slot.recipe) / job.tonnes if slot.recipe else 0.0
    intent = Intent(slot.recipe, pace, drains)
    planned_by = max(floor.next_start(), job.release_min, *[floor.ready_at[s] for s in slot.recipe])
    soon, ever = floor.sources(job.material, planned_by), floor.sources(job.material, inf)
    recipe = nearest_recipe(problem, job, soon, intent)
    if recipe is None and ever != soon:
        recipe = nearest_recipe(problem, job, ever, intent)
    if recipe:
        floor.blend(job, recipe)
    return bool(recipe)
