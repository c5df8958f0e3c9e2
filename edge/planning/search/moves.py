"""Random changes to a draft. Each gives the time around which it acted, or None if it found nothing to do."""

from __future__ import annotations

from collections.abc import Callable
from random import Random

from edge.planning.floor import Floor
from edge.planning.problem import Problem
from edge.planning.search.draft import INSTANT, Draft, Pour

Move = Callable[[Problem, Draft, Random], float | None]


def move_blend(_: Problem, draft: Draft, chance: Random) -> float | None:
    """To just before or after another blend, on that one's line."""
    i, j = _pair(draft, chance)
    host = draft.slots[j]
    start = host.start + chance.choice((-INSTANT, INSTANT)) / 2
    draft.slots[i] = host._replace(job=draft.slots[i].job, recipe={}, start=start)
    return host.start if i != j else None


def swap_blends(_: Problem, draft: Draft, chance: Random) -> float | None:
    i, j = _pair(draft, chance)
    one, other = draft.slots[i], draft.slots[j]
    alike = one.job.material == other.job.material
    draft.slots[i] = one._replace(job=other.job, recipe=one.recipe if alike else {})
    draft.slots[j] = other._replace(job=one.job, recipe=other.recipe if alike else {})
    return one.start if i != j else None


def hasten_drain(_: Problem, draft: Draft, chance: Random) -> float | None:
    """A fill begins before the last blend that drew from its silo, or after the next one that could."""
    if not draft.pours:
        return None
    k = chance.randrange(len(draft.pours))
    pour = draft.pours[k]
    users = [slot for slot in draft.slots if slot.start < pour.start and pour.silo in slot.recipe]
    if not users:
        return None
    start = users[-1].start
    if chance.random() < 0.5:
        ends = [
            o.end
            for o in draft.slots
            if o.end > pour.start + INSTANT and o.job.material == users[-1].job.material
        ]
        start = ends[0] if ends else start
    earliest = draft.pours[k - 1].start + INSTANT if k else 0.0
    draft.pours[k] = pour._replace(start=max(start, earliest), ready=max(start, pour.ready))
    return start


def hasten_use(_: Problem, draft: Draft, chance: Random) -> float | None:
    """One more blend, or one fewer, may draw from what a fill brings."""
    if not draft.pours:
        return None
    k = chance.randrange(len(draft.pours))
    pour = draft.pours[k]
    starts = [slot.start for slot in draft.slots if slot.job.material == pour.material]
    if chance.random() < 0.5:
        options = [start for start in starts if pour.start <= start < pour.ready - INSTANT][-1:]
    else:
        options = [start + 3 * INSTANT for start in starts if start >= pour.ready - INSTANT][:1]
    if options:
        draft.pours[k] = pour._replace(ready=options[0])
    return options[0] if options else None


def drop_fill(_: Problem, draft: Draft, chance: Random) -> float | None:
    """The smaller of two; its tonnes go to another fill of the material, if there is one."""
    if not draft.pours:
        return None
    pour = min(chance.choices(draft.pours, k=2), key=lambda pour: pour.tonnes)
    draft.pours.remove(pour)
    return pour.start


def change_fill(problem: Problem, draft: Draft, chance: Random) -> float | None:
    """Another material or another silo; or two fills that follow each other trade materials."""
    if not draft.pours:
        return None
    k = chance.randrange(len(draft.pours))
    pour, kind = draft.pours[k], chance.random()
    if kind < 0.35:
        new = pour._replace(material=_later_material(draft, pour.ready, chance))
    elif kind < 0.65 and k + 1 < len(draft.pours):
        new = pour._replace(material=draft.pours[k + 1].material)
        draft.pours[k + 1] = draft.pours[k + 1]._replace(material=pour.material)
    else:
        found = _low_silo(problem, draft, pour.start, chance)
        new = pour._replace(silo=found[0], left_t=found[1]) if found else pour
    draft.pours[k] = new
    return pour.start if new != pour else None


def add_fill(problem: Problem, draft: Draft, chance: Random) -> float | None:
    """Where the tripper stands still, or by cutting a fill short."""
    start = chance.choice([0.0, *(slot.end for slot in draft.slots)])
    if (found := _low_silo(problem, draft, start, chance)) is None:
        return None
    following = min((pour.start for pour in draft.pours if pour.start > start), default=draft.slots[-1].end)
    for k, pour in enumerate(draft.pours):
        if pour.start <= start < pour.ready - problem.plant.assay_min:
            tonnes = max(problem.least_fill_t, (start - pour.start) / problem.tripper_min_per_t)
            draft.pours[k] = pour._replace(tonnes=tonnes, ready=start + problem.plant.assay_min)
    minutes = (following - start) * (1.0 if following < draft.slots[-1].end else chance.uniform(0.2, 0.6))
    tonnes = max(
        problem.least_fill_t, min(minutes / problem.tripper_min_per_t, problem.silos[found[0]].capacity_t)
    )
    ready = start + tonnes * problem.tripper_min_per_t + problem.plant.assay_min
    ready = min(ready, max(start, draft.slots[-1].start))
    draft.pours.append(Pour(found[0], _later_material(draft, ready, chance), tonnes, start, ready, found[1]))
    return start


def _pair(draft: Draft, chance: Random) -> tuple[int, int]:
    count = len(draft.slots)
    i = chance.randrange(count)
    reach = chance.choice((2, 6, 20))
    return i, chance.choice([j for j in range(max(0, i - reach), min(count, i + reach + 1)) if j != i] or [i])


def _later_material(draft: Draft, after: float, chance: Random) -> int:
    """The longer a material's blends take from then on, the likelier."""
    slots = [slot for slot in draft.slots if slot.start >= after][:60] or draft.slots[-1:]
    return chance.choices(slots, [(slot.end - slot.start) ** 2 + INSTANT for slot in slots])[0].job.material


def _low_silo(problem: Problem, draft: Draft, at: float, chance: Random) -> tuple[int, float] | None:
    """A silo that is nearly empty by then, with what it would hold when filled."""
    levels = Floor(problem).tonnes
    for slot in draft.slots:
        if slot.end <= at + INSTANT:
            for s, tonnes in slot.recipe.items():
                levels[s] -= tonnes
    for pour in draft.pours:
        if pour.start < at:
            levels[pour.silo] += pour.tonnes
    low = sorted((level, s) for s, level in enumerate(levels) if problem.fillable[s])
    if not low:
        return None
    level, s = low[min(len(low) - 1, int(chance.expovariate(0.7)))]
    topping_up = problem.plant.tripper.top_up and chance.random() < 0.5
    return s, max(0.0, level if topping_up else min(level, problem.silos[s].refill_below_t))


OF_BLENDS: tuple[Move, ...] = (move_blend, swap_blends)
OF_TIMING: tuple[Move, ...] = (hasten_drain, hasten_use)
OF_FILLS: tuple[Move, ...] = (drop_fill, change_fill, add_fill)
