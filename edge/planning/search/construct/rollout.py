"""A rollout builds a whole plan by running a dispatch policy until no order is left.

At each step, every open order gets a price per tonne, and the cheapest is made. The price counts the order's
minutes, its avoidable penalty, and the minutes in which the next silo to be refilled is not being emptied.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import count
from math import inf

import numpy as np

from edge.planning.blend.nearest import RecipeGoals, nearest_recipe
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job
from edge.planning.search.baseline import Baseline
from edge.planning.search.construct.fill_rule import FillRule, GradeLimits
from edge.planning.search.construct.policy import DispatchPolicy
from edge.planning.search.construct.recipe_grid import OVER_TOLERANCE_PRICE, OrderArrays, OrderPricing

_WINDOW = 48
"""How many of a material's orders are considered, earliest due first."""
_DUE_WINDOW = 32


class Rollouts:
    """What all rollouts of one scenario share."""

    def __init__(self, baseline: Baseline, stop: Callable[[], bool]) -> None:
        problem = baseline.problem
        self.baseline, self.stop, self.arrays = baseline, stop, OrderArrays(problem)
        self.by_due = sorted(baseline.jobs, key=lambda job: (job.due_min, job.release_min))
        start = PartialSchedule(problem)
        self.limits: dict[int, GradeLimits] = {}
        """By material, the widest limits of any of its orders."""
        self.typical_deviation = np.zeros(len(problem.jobs))
        """By order, the deviation that its material's mean grades would give it."""
        arrays = self.arrays
        for m in sorted({job.material for job in baseline.jobs}):
            rows = [job.index for job in baseline.jobs if job.material == m]
            lows, highs = arrays.low[rows].min(axis=0).tolist(), arrays.high[rows].max(axis=0).tolist()
            self.limits[m] = list(zip(range(len(lows)), lows, highs, strict=True))
            usual = np.mean([*problem.feeds[m].grades, *(s.grades for s in start.sources(m, inf))], axis=0)
            self.typical_deviation[rows] = (arrays.weight[rows] * np.abs(arrays.target[rows] - usual)).sum(
                axis=1
            )

    def finish(self, schedule: PartialSchedule, policy: DispatchPolicy) -> PartialSchedule:
        """Add the missing orders to `schedule`, as far as they are feasible and `stop` allows."""
        made = {step.job for step in schedule.blends()}
        if jobs := [job for job in self.by_due if job not in made]:
            _Rollout(self, schedule, policy, jobs).run()
        return schedule


class _Rollout:
    def __init__(
        self, shared: Rollouts, schedule: PartialSchedule, policy: DispatchPolicy, jobs: list[Job]
    ) -> None:
        self.shared, self.schedule, self.policy, self.jobs = shared, schedule, policy, jobs
        self.problem = schedule.problem
        self.queues: dict[int, list[Job]] = {}
        for job in jobs:
            self.queues.setdefault(job.material, []).append(job)
        self.fill_rule = FillRule(schedule, policy, self.queues, shared.limits)
        self.unit = unit = self.fill_rule.unit
        self.quality = policy.quality * unit / shared.baseline.scale_per_t
        self.due_price = policy.due_price * (unit + self.quality * float(shared.typical_deviation.mean()))
        self.tolerance = policy.tolerance * shared.baseline.scale_per_t
        tonnes = shared.arrays.tonnes
        self.bias = (
            policy.smallest_first * unit * np.log(tonnes)
            - policy.foresight * self.quality * shared.typical_deviation
        )
        self.pricings: dict[int, OrderPricing | None] = {}
        self.releases = sorted({job.release_min for job in jobs}, reverse=True)
        self.last_release = self.releases[0]
        self.now = 0.0
        self._advance(schedule.next_start())

    def run(self) -> None:
        schedule, fill_rule = self.schedule, self.fill_rule
        for turn in count(1):
            if not self.jobs or (turn % 64 == 0 and self.shared.stop()):
                return
            if schedule.tripper_free <= self.now + EPSILON and self._fill():
                continue
            horizon = max(fill_rule.supply_min(self.now), self.last_release - self.now)
            needed = (
                horizon
                * self.problem.plant.lines
                / (self.unit * max(sum(fill_rule.demand_t.values()), EPSILON))
            )
            drain_price, urgent_by = fill_rule.drain_price(self.now), self._urgent_by()
            unhurried = urgent_by == -inf and drain_price < 0.3 * self.policy.drain_price
            if needed > self.policy.rest_at and unhurried and schedule.tripper_free > self.now + EPSILON:
                rest = max(self.jobs[0].tonnes * self.unit, (schedule.tripper_free - self.now) / 8)
                self._advance(min(self.now + rest, schedule.tripper_free))
                continue
            time_price = (
                min(1.0, max(0.1, round(4 * (self.policy.ease_at - needed), 1))) if urgent_by == -inf else 1.0
            )
            blocked = len(fill_rule.blocked)
            if (
                self._blend(time_price, drain_price, urgent_by, OVER_TOLERANCE_PRICE / 2)
                or len(fill_rule.blocked) > blocked
            ):
                continue
            coming = max(schedule.ready_at) > self.now + EPSILON
            if not coming and self._blend(time_price, drain_price, urgent_by, inf):
                continue
            moments = (schedule.tripper_free, *schedule.ready_at, *self.releases[-1:])
            if (until := min((t for t in moments if t > self.now + EPSILON), default=inf)) < inf:
                self._advance(until)
            elif not self._fill(stuck=True):
                return

    def _fill(self, *, stuck: bool = False) -> bool:
        before = list(self.schedule.material)
        if not self.fill_rule.fill(self.now, stuck=stuck):
            return False
        s = self.schedule.tripper_at or 0
        self._invalidate((before[s], self.schedule.material[s]))
        return True

    def _urgent_by(self) -> float:
        """A due time such that orders due by then would be late if others went first."""
        plant, end = self.problem.plant, self.now
        pace = self.policy.due_pace * self.unit / plant.lines
        for job in self.jobs[:_DUE_WINDOW]:
            end += job.tonnes * pace + plant.changeover_min
            if end + self.policy.due_margin * job.tonnes * pace > job.due_min:
                return job.due_min
        return -inf

    def _blend(self, time_price: float, drain_price: float, urgent_by: float, at_most: float) -> bool:
        due_price = self.due_price
        # Without this memory, two windows of orders that have no recipe would take turns for ever.
        passed: dict[int, set[Job]] = {m: set() for m in self.queues}
        while True:
            best: tuple[float, OrderPricing | None, int] = at_most, None, 0
            for m in self.queues:
                if (pricing := self._priced(m, time_price, drain_price, passed[m])) is None:
                    continue
                prices, jobs = pricing.prices, pricing.jobs
                if OVER_TOLERANCE_PRICE / 2 < min(prices[row] for row in pricing.open) < inf:
                    self._block(m)
                for row in pricing.open:
                    price = prices[row]
                    if (due := jobs[row].due_min) <= urgent_by:
                        price -= due_price
                    elif due < self.now:
                        price -= due_price / 2
                    if price < best[0]:
                        best = price, pricing, row
            _, pricing, row = best
            if pricing is None:
                return False
            if recipe := pricing.recipe(row, exact=self.policy.exact):
                pricing.open.remove(row)
                self._make(pricing, pricing.jobs[row], recipe)
                return True
            pricing.rule_out(row)

    def _make(self, pricing: OrderPricing, job: Job, recipe: dict[int, float]) -> None:
        schedule, fill_rule, m = self.schedule, self.fill_rule, job.material
        if fill_rule.to_drain is not None and (needed := fill_rule.required_draw_t(job)) > recipe.get(
            fill_rule.to_drain, 0.0
        ):
            goals = RecipeGoals(recipe, 0.0, {fill_rule.to_drain: needed})
            recipe = nearest_recipe(self.problem, job, schedule.sources(m, self.now), goals) or recipe
        was_empty = [schedule.is_empty(s) for s in recipe]
        schedule.blend(job, recipe, self.now)
        self.jobs.remove(job)
        self.queues[m].remove(job)
        fill_rule.demand_t[m] -= job.tonnes
        pricing.terms = None
        spent = not all(map(schedule.usable_t, recipe))
        if spent or len(pricing.open) < min(_WINDOW, len(self.queues[m])) / 2 < len(pricing.jobs) - 4:
            self._invalidate([m])
        if spent or not self.queues[m] or was_empty != [schedule.is_empty(s) for s in recipe]:
            fill_rule.refresh()
        self._advance(schedule.next_start())

    def _priced(self, m: int, time_price: float, drain_price: float, passed: set[Job]) -> OrderPricing | None:
        if m not in self.pricings:
            self.pricings[m] = self._new_pricing(m, set())
        pricing = self.pricings[m]
        while pricing is not None and not pricing.open:
            passed.update(pricing.impossible)
            pricing = self.pricings[m] = self._new_pricing(m, passed)
            if pricing is None and passed:
                self._block(m)
        if pricing is None:
            return None
        schedule, policy, problem, to_drain = (
            self.schedule,
            self.policy,
            self.problem,
            self.fill_rule.to_drain,
        )
        terms = (
            time_price,
            drain_price,
            -1 if to_drain is None else to_drain,
            self.now * (problem.plant.lines > 1),
        )
        if pricing.terms != terms:
            pricing.terms = terms
            mean_t = sum(schedule.tonnes[s] for s in pricing.silos) / len(pricing.silos)
            mean_cost = sum(problem.cost_per_t[s] for s in pricing.silos) / len(pricing.silos)
            bias, drain_per_t = policy.material_bias.get(m, 0.0), self.shared.baseline.drain_per_t
            prices = [
                self.unit
                * (bias + policy.silo_bias.get(s, 0.0) + policy.levelling * (1 - schedule.tonnes[s] / mean_t))
                + self.quality * (problem.cost_per_t[s] - mean_cost - drain_per_t[s])
                - (drain_price * problem.feeder_min_per_t[s] if s == to_drain else 0.0)
                for s in pricing.silos
            ]
            pricing.price(time_price + drain_price, prices, self.now)
        return pricing

    def _block(self, m: int) -> None:
        """Tell the fill rule that a material's stock is unusable, unless a fill of it is under way."""
        schedule = self.schedule
        if m not in self.fill_rule.blocked and schedule.sources(m, self.now) == schedule.sources(m, inf):
            self.fill_rule.blocked.add(m)
            self.fill_rule.refresh()

    def _new_pricing(self, m: int, passed: set[Job]) -> OrderPricing | None:
        if not self.queues[m] or not (sources := self.schedule.sources(m, self.now)):
            return None
        usable = sum(source.usable_t for source in sources) + EPSILON
        jobs = []
        for job in self.queues[m][: 8 * _WINDOW + len(passed)]:
            if job.release_min <= self.now + EPSILON and job.tonnes <= usable and job not in passed:
                jobs.append(job)
                if len(jobs) == _WINDOW:
                    break
        return (
            OrderPricing(
                self.schedule, self.shared.arrays, sources, jobs, self.quality, self.tolerance, self.bias
            )
            if jobs
            else None
        )

    def _invalidate(self, materials: Iterable[int]) -> None:
        for m in materials:
            self.pricings.pop(m, None)

    def _advance(self, until: float) -> None:
        schedule, since = self.schedule, self.now + EPSILON
        self.now = max(self.now, until)
        self._invalidate(
            schedule.material[s] for s, at in enumerate(schedule.ready_at) if since < at <= until + EPSILON
        )
        while self.releases and self.releases[-1] <= self.now + EPSILON:
            self.releases.pop()
            self.pricings.clear()
