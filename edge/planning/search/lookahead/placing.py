"""The exact recipe and start of the next blend, guided by the window's LP."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from edge.planning.blend.model import BlendModel, dosable, trivially_infeasible
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Recipe, Source
from edge.planning.search.lookahead.scales import Scales, Tactics
from edge.planning.search.lookahead.slots import SLOW, Slot
from edge.planning.search.lookahead.window_model import Outlook

_PULL = 0.01
"""The price of leaving the window's recipe, in units of `Scales.penalty_per_t`. It decides ties."""
_IDLE_MINUTE = 1e-4
"""What a minute counts in the objective while it delays nothing."""
_MOST_STARTS = 5


class Placement(NamedTuple):
    cost: float
    start: float
    recipe: Recipe


class Placer:
    def __init__(self, schedule: PartialSchedule, scales: Scales, tactics: Tactics, outlook: Outlook) -> None:
        self._schedule, self._scales, self._outlook = schedule, scales, outlook
        self._minute = scales.minute * tactics.haste

    def place(self, slot: Slot, later: Sequence[Slot]) -> Placement | None:
        """None if the stock gives no recipe, however long it waits. It spares `later` pins if it can."""
        problem, kept_t = self._schedule.problem, defaultdict[int, float](float)
        for other in later:
            for s, tonnes in problem.least_draws(other.job).items() if other.job.pins else ():
                kept_t[s] += tonnes
        return self._place(slot, kept_t) or (self._place(slot, {}) if kept_t else None)

    def _place(self, slot: Slot, kept_t: Recipe) -> Placement | None:
        schedule, job = self._schedule, slot.job
        guide = self._outlook.recipes.get(job, {})
        spares = all(guide[s] <= schedule.usable_t(s) - kept_t[s] + EPSILON for s in guide if s in kept_t)
        if guide and spares and schedule.may_blend(job, guide):
            start, end, _ = schedule.blend_times(job, guide)
            if end <= slot.end_by:
                return Placement(0.0, start, guide)
        sources = []
        for source in dosable(schedule.problem, job, schedule.sources_of(job.materials, inf)):
            spare_t = min(source.usable_t, schedule.usable_t(source.silo) - kept_t.get(source.silo, 0.0))
            if spare_t >= max(schedule.problem.silos[source.silo].min_dose_t - EPSILON, EPSILON):
                sources.append(source._replace(usable_t=spare_t))
        if trivially_infeasible(job, sources):
            return None
        now, minutes = max(schedule.next_start(), job.release_min), SLOW * self._scales.minutes(job)
        free = {s: max(now, schedule.ready_at[s], schedule.idle_at[s]) for s, *_ in sources}
        stops = schedule.problem.silo_stops
        starts = sorted({stops[s].earliest(at, minutes) for s, at in free.items()})
        best = None
        for start in starts[:_MOST_STARTS]:
            soonest_end = start + job.tonnes * schedule.problem.belt_min_per_t
            if best and self._time_cost(slot, soonest_end) >= best.cost:
                break
            there = [x for x in sources if stops[x.silo].earliest(max(start, free[x.silo]), minutes) <= start]
            found = self._solve(slot, there, start)
            best = found if found and (best is None or found.cost < best.cost) else best
        return best or (self._solve(slot, sources, starts[-1]) if len(starts) > 1 else None)

    def _solve(self, slot: Slot, sources: Sequence[Source], start: float) -> Placement | None:
        schedule, problem, job = self._schedule, self._schedule.problem, slot.job
        if trivially_infeasible(job, sources):
            return None
        guide, shadow = self._outlook.recipes.get(job, {}), self._outlook.prices
        prices = [problem.cost_per_t[s] + shadow.get(s, 0.0) for s, *_ in sources]
        least = min(prices)
        model = BlendModel(problem, job, sources, [price - least for price in prices])
        model.add_goals(near=guide)
        for share, (s, *_) in zip(model.shares, sources, strict=True):
            if s in guide:
                short = model.lp.variable(cost=_PULL * self._scales.penalty_per_t)
                model.lp.row([share, short], [1.0, 1.0], guide[s] / job.tonnes)
        spare_min = max(0.0, slot.end_by - start)
        if spare_min < job.tonnes * max(problem.feeder_min_per_t[s] for s, *_ in sources):
            turns_late = start + spare_min >= job.due_min - EPSILON
            weight = slot.delay_weight + (1 - self._scales.alpha) * job.priority * turns_late
            model.price_minutes(self._minute * weight, spare_min / job.tonnes)
        if (recipe := model.solve()) is None:
            return None
        start, end, _ = schedule.blend_times(job, recipe)
        others = sum(tonnes * shadow.get(s, 0.0) for s, tonnes in recipe.items())
        penalty = schedule.blend_penalty(job, recipe) + others
        return Placement(penalty + self._time_cost(slot, end), start, recipe)

    def _time_cost(self, slot: Slot, end: float) -> float:
        late = (1 - self._scales.alpha) * slot.job.priority * max(0.0, end - slot.job.due_min)
        delay = slot.delay_weight * max(0.0, end - slot.end_by)
        return self._minute * (late + delay + _IDLE_MINUTE * (end - slot.earliest))
