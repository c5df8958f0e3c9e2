"""Run a dispatch policy to the end of the order book.

At each pick every open order is priced per tonne: its minutes, its penalty over what it would suffer anyway,
and the minutes for which the next silo to be refilled is not drained. The cheapest is made.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import count
from math import inf

import numpy as np

from edge.planning.floor import Floor
from edge.planning.nearest import Intent, nearest_recipe
from edge.planning.problem import TRACE, Job
from edge.planning.search.choice import RELUCTANT, Choice
from edge.planning.search.filling import Filling, Limits
from edge.planning.search.menu import Wants
from edge.planning.search.policy import Policy
from edge.planning.search.standard import Standard

_WINDOW = 48
"""How many of a material's orders, by due time, are looked at."""
_DUE_WINDOW = 32


class Rollouts:
    """What all rollouts of one scenario share."""

    def __init__(self, standard: Standard, stop: Callable[[], bool]) -> None:
        problem = standard.problem
        self.standard, self.stop, self.wants = standard, stop, Wants(problem)
        self.by_due = sorted(standard.jobs, key=lambda job: (job.due_min, job.release_min))
        start = Floor(problem)
        self.limits: dict[int, Limits] = {}
        """By material, the widest limits of any of its orders."""
        self.unusual = np.zeros(len(problem.jobs))
        """By order, the deviation that its material's mean grades would give it."""
        wants = self.wants
        for m in sorted({job.material for job in standard.jobs}):
            rows = [job.index for job in standard.jobs if job.material == m]
            lows, highs = wants.low[rows].min(axis=0).tolist(), wants.high[rows].max(axis=0).tolist()
            self.limits[m] = list(zip(range(len(lows)), lows, highs, strict=True))
            usual = np.mean([*problem.feeds[m].grades, *(s.grades for s in start.sources(m, inf))], axis=0)
            self.unusual[rows] = (wants.weight[rows] * np.abs(wants.target[rows] - usual)).sum(axis=1)

    def finish(self, floor: Floor, policy: Policy) -> Floor:
        """Add to `floor` the orders that it has not made, as far as they can be made before `stop`."""
        made = {step.job for step in floor.blends()}
        if jobs := [job for job in self.by_due if job not in made]:
            _Rollout(self, floor, policy, jobs).run()
        return floor


class _Rollout:
    def __init__(self, shared: Rollouts, floor: Floor, policy: Policy, jobs: list[Job]) -> None:
        self.shared, self.floor, self.policy, self.jobs = shared, floor, policy, jobs
        self.problem = floor.problem
        self.queues: dict[int, list[Job]] = {}
        for job in jobs:
            self.queues.setdefault(job.material, []).append(job)
        self.filling = Filling(floor, policy, self.queues, shared.limits)
        self.unit = unit = self.filling.unit
        self.quality = policy.quality * unit / shared.standard.scale_per_t
        self.due_price = policy.due_price * (unit + self.quality * float(shared.unusual.mean()))
        self.tolerance = policy.tolerance * shared.standard.scale_per_t
        tonnes = shared.wants.tonnes
        self.bias = (
            policy.smallest_first * unit * np.log(tonnes) - policy.foresight * self.quality * shared.unusual
        )
        self.choices: dict[int, Choice | None] = {}
        self.releases = sorted({job.release_min for job in jobs}, reverse=True)
        self.last_release = self.releases[0]
        self.now = 0.0
        self._advance(floor.next_start())

    def run(self) -> None:
        floor, filling = self.floor, self.filling
        for turn in count(1):
            if not self.jobs or (turn % 64 == 0 and self.shared.stop()):
                return
            if floor.tripper_free <= self.now + TRACE and self._fill():
                continue
            horizon = max(filling.supply_min(self.now), self.last_release - self.now)
            needed = (
                horizon * self.problem.plant.lines / (self.unit * max(sum(filling.demand_t.values()), TRACE))
            )
            drain_price, urgent_by = filling.drain_price(self.now), self._urgent_by()
            unhurried = urgent_by == -inf and drain_price < 0.3 * self.policy.drain_price
            if needed > self.policy.rest_at and unhurried and floor.tripper_free > self.now + TRACE:
                rest = max(self.jobs[0].tonnes * self.unit, (floor.tripper_free - self.now) / 8)
                self._advance(min(self.now + rest, floor.tripper_free))
                continue
            hurry = (
                min(1.0, max(0.1, round(4 * (self.policy.ease_at - needed), 1))) if urgent_by == -inf else 1.0
            )
            blocked = len(filling.blocked)
            if self._blend(hurry, drain_price, urgent_by, RELUCTANT / 2) or len(filling.blocked) > blocked:
                continue
            coming = max(floor.ready_at) > self.now + TRACE
            if not coming and self._blend(hurry, drain_price, urgent_by, inf):
                continue
            moments = (floor.tripper_free, *floor.ready_at, *self.releases[-1:])
            if (until := min((t for t in moments if t > self.now + TRACE), default=inf)) < inf:
                self._advance(until)
            elif not self._fill(stuck=True):
                return

    def _fill(self, *, stuck: bool = False) -> bool:
        before = list(self.floor.material)
        if not self.filling.fill(self.now, stuck=stuck):
            return False
        s = self.floor.tripper_at or 0
        self._forget((before[s], self.floor.material[s]))
        return True

    def _urgent_by(self) -> float:
        """Orders due by then would be late if others went first."""
        plant, end = self.problem.plant, self.now
        pace = self.policy.due_pace * self.unit / plant.lines
        for job in self.jobs[:_DUE_WINDOW]:
            end += job.tonnes * pace + plant.changeover_min
            if end + self.policy.due_margin * job.tonnes * pace > job.due_min:
                return job.due_min
        return -inf

    def _blend(self, hurry: float, drain_price: float, urgent_by: float, at_most: float) -> bool:
        due_price = self.due_price
        while True:
            best: tuple[float, Choice | None, int] = at_most, None, 0
            for m in self.queues:
                if (choice := self._priced(m, hurry, drain_price)) is None:
                    continue
                prices, jobs = choice.prices, choice.jobs
                if RELUCTANT / 2 < min(prices[row] for row in choice.open) < inf:
                    self._block(m)
                for row in choice.open:
                    price = prices[row]
                    if (due := jobs[row].due_min) <= urgent_by:
                        price -= due_price
                    elif due < self.now:
                        price -= due_price / 2
                    if price < best[0]:
                        best = price, choice, row
            _, choice, row = best
            if choice is None:
                return False
            if recipe := choice.recipe(row, exact=self.policy.exact):
                choice.open.remove(row)
                self._make(choice, choice.jobs[row], recipe)
                return True
            choice.rule_out(row)

    def _make(self, choice: Choice, job: Job, recipe: dict[int, float]) -> None:
        floor, filling, m = self.floor, self.filling, job.material
        if filling.to_drain is not None and (needed := filling.last_chance_t(job)) > recipe.get(
            filling.to_drain, 0.0
        ):
            intent = Intent(recipe, 0.0, {filling.to_drain: needed})
            recipe = nearest_recipe(self.problem, job, floor.sources(m, self.now), intent) or recipe
        was_empty = [floor.is_empty(s) for s in recipe]
        floor.blend(job, recipe, self.now)
        self.jobs.remove(job)
        self.queues[m].remove(job)
        filling.demand_t[m] -= job.tonnes
        choice.terms = None
        spent = not all(map(floor.usable_t, recipe))
        if spent or len(choice.open) < min(_WINDOW, len(self.queues[m])) / 2 < len(choice.jobs) - 4:
            self._forget([m])
        if spent or not self.queues[m] or was_empty != [floor.is_empty(s) for s in recipe]:
            filling.review()
        self._advance(floor.next_start())

    def _priced(self, m: int, hurry: float, drain_price: float) -> Choice | None:
        if m not in self.choices:
            self.choices[m] = self._choice(m, set())
        choice, passed = self.choices[m], set()
        while choice is not None and not choice.open:
            passed.update(choice.impossible)
            choice = self.choices[m] = self._choice(m, passed)
            if choice is None and passed:
                self._block(m)
        if choice is None:
            return None
        floor, policy, problem, to_drain = self.floor, self.policy, self.problem, self.filling.to_drain
        terms = hurry, drain_price, -1 if to_drain is None else to_drain, self.now * (problem.plant.lines > 1)
        if choice.terms != terms:
            choice.terms = terms
            mean_t = sum(floor.tonnes[s] for s in choice.silos) / len(choice.silos)
            mean_cost = sum(problem.cost_per_t[s] for s in choice.silos) / len(choice.silos)
            bias, drain_per_t = policy.material_bias.get(m, 0.0), self.shared.standard.drain_per_t
            prices = [
                self.unit
                * (bias + policy.silo_bias.get(s, 0.0) + policy.levelling * (1 - floor.tonnes[s] / mean_t))
                + self.quality * (problem.cost_per_t[s] - mean_cost - drain_per_t[s])
                - (drain_price * problem.feeder_min_per_t[s] if s == to_drain else 0.0)
                for s in choice.silos
            ]
            choice.price(hurry + drain_price, prices, self.now)
        return choice

    def _block(self, m: int) -> None:
        """Tell the tripper that a material's stock will not do, unless more is on its way."""
        floor = self.floor
        if m not in self.filling.blocked and floor.sources(m, self.now) == floor.sources(m, inf):
            self.filling.blocked.add(m)
            self.filling.review()

    def _choice(self, m: int, passed: set[Job]) -> Choice | None:
        if not self.queues[m] or not (sources := self.floor.sources(m, self.now)):
            return None
        usable = sum(source.usable_t for source in sources) + TRACE
        jobs = []
        for job in self.queues[m][: 8 * _WINDOW + len(passed)]:
            if job.release_min <= self.now + TRACE and job.tonnes <= usable and job not in passed:
                jobs.append(job)
                if len(jobs) == _WINDOW:
                    break
        return (
            Choice(self.floor, self.shared.wants, sources, jobs, self.quality, self.tolerance, self.bias)
            if jobs
            else None
        )

    def _forget(self, materials: Iterable[int]) -> None:
        for m in materials:
            self.choices.pop(m, None)

    def _advance(self, until: float) -> None:
        floor, since = self.floor, self.now + TRACE
        self.now = max(self.now, until)
        self._forget(floor.material[s] for s, at in enumerate(floor.ready_at) if since < at <= until + TRACE)
        while self.releases and self.releases[-1] <= self.now + TRACE:
            self.releases.pop()
            self.choices.clear()
