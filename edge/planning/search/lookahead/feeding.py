"""Turns needs for feed into fills: which material next, how much, and into which silo.

Lots are kept apart where the silos allow it, because only unlike stock can be blended to unlike targets.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from edge.planning.assay import Assay
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job
from edge.planning.search.lookahead.scales import Scales, Tactics
from edge.planning.search.lookahead.slots import Slot
from edge.planning.search.lookahead.supply import silos_for
from edge.planning.search.lookahead.window_model import Need

_ALIKE = 0.01
"""Feed this near to a silo's contents, by `_distance`, may top it up at any time."""
_PATIENCE = 6
"""A fill that mixes unlike stock waits for an empty silo until only this many blends' time is to spare."""


class _Option(NamedTuple):
    cost: float
    silo: int
    tonnes: float
    start: float


class Feeder:
    """Serves the needs that one window has shown."""

    def __init__(
        self,
        schedule: PartialSchedule,
        scales: Scales,
        tactics: Tactics,
        slots: Sequence[Slot],
        needs: Sequence[Need],
        windows_left: float,
    ) -> None:
        self._schedule, self._problem, self._scales, self._tactics = (
            schedule,
            schedule.problem,
            scales,
            tactics,
        )
        self._needs, self._windows_left = list(needs), windows_left
        self._pinned = [slot for slot in slots if slot.job.pins]

    def fill(self, now: float, waiting: Job | None = None) -> bool:
        """Add the most urgent fill that can start by `now`. For a `waiting` order, any silo will do."""
        schedule = self._schedule
        first: dict[tuple[int, int | None], Need] = {}
        for need in self._needs if schedule.tripper_free <= now + EPSILON else ():
            first.setdefault((need.material, need.silo), need)
        for rank, need in enumerate(first.values()):
            others = [other for other in first.values() if other is not need]
            free_by = min(map(self._latest_start, others), default=inf)
            option = self._best_option(need, free_by)
            if option is None or option.start > now + EPSILON:
                continue
            m, (_, s, tonnes, start) = need.material, option
            if (
                rank
                and start + tonnes * self._problem.tripper_min_per_t > free_by > start
                and waiting is None
            ):
                continue
            if any(n.job is waiting and n.material == m for n in self._needs) or not self._can_wait(
                need, option, now
            ):
                schedule.fill(s, m, tonnes)
                self._needs = [n for n in self._needs if not self._is_met(n, s, m)]
                return True
        return False

    def start_for(self, job: Job) -> float | None:
        """When the fills that an order needs can all have started. None if it needs none that is possible."""
        options = [self._best_option(need, inf) for need in self._needs if need.job is job]
        return max((option.start for option in options if option), default=None)

    def made(self, job: Job) -> None:
        self._needs = [need for need in self._needs if need.job is not job]
        self._pinned = [slot for slot in self._pinned if slot.job is not job]

    def _is_met(self, need: Need, s: int, m: int) -> bool:
        if need.silo is not None:
            return need.silo == s
        return need.material == m and need.fed_t <= self._schedule.fed_t[m] + 1e-4

    def _lacking_t(self, need: Need) -> float:
        return max(self._problem.least_fill_t, need.fed_t - self._schedule.fed_t[need.material])

    def _latest_start(self, need: Need) -> float:
        problem = self._problem
        minutes = 2 * problem.plant.tripper.travel_min + self._lacking_t(need) * problem.tripper_min_per_t
        return problem.tripper_stops.latest(need.by_min - problem.plant.assay_min - minutes, minutes)

    def _can_wait(self, need: Need, option: _Option, now: float) -> bool:
        schedule, s = self._schedule, option.silo
        if need.silo is None and self._is_last_source(s, option.start):
            return now + self._scales.order_t * self._scales.min_per_t < self._latest_start(need)
        if need.silo is not None or schedule.is_empty(s) or self._unlikeness(s, need.material) <= _ALIKE:
            return False
        spare = _PATIENCE * (1 + 3 * self._tactics.eagerness) * self._scales.order_t * self._scales.min_per_t
        return now + spare < self._latest_start(need)

    def _is_last_source(self, s: int, at: float) -> bool:
        """Whether filling this silo would leave no other of its material to draw from."""
        sources = self._schedule.sources(self._schedule.material[s], at)
        others_t = sum(source.usable_t for source in sources if source.silo != s)
        return others_t < min(self._scales.order_t / 4, self._schedule.usable_t(s))

    def _best_option(self, need: Need, free_by: float) -> _Option | None:
        schedule, m = self._schedule, need.material
        places = silos_for(schedule, m) if need.silo is None else [need.silo]
        return min((self._option(need, s, free_by) for s in places if schedule.room_t(s, m)), default=None)

    def _option(self, need: Need, s: int, free_by: float) -> _Option:
        """The cost is in tonnes of unlike stock that get mixed. A risk to an order counts as its tonnes."""
        schedule, problem, m, order_t = self._schedule, self._problem, need.material, self._scales.order_t
        tonnes = self._tonnes(need, s, free_by)
        start, end = schedule.fill_times(s, m, tonnes)
        ready, left_t = end + problem.plant.assay_min, max(0.0, schedule.tonnes[s])
        cost = left_t * tonnes / (left_t + tonnes) * self._unlikeness(s, m) - 1e-3 * tonnes
        minutes = order_t * self._scales.min_per_t
        usable = problem.silo_stops[s].earliest(max(ready, need.by_min), minutes)
        cost += max(0.0, usable - need.by_min) / self._scales.min_per_t
        cost += 0.02 * max(0.0, start - schedule.tripper_free) / minutes
        cost += order_t * (
            problem.cost_per_t[s] / self._scales.penalty_per_t + self._tactics.silo_bias.get(s, 0.0)
        )
        if tonnes < self._lacking_t(need) and tonnes >= schedule.room_t(s, m):
            cost += order_t * (1 - tonnes / self._lacking_t(need))
        if self._is_last_source(s, start):
            cost += order_t / 4
        for slot in self._pinned:
            least, most = slot.job.pins.get(s, (0.0, inf))
            if least and (slot.latest < ready or m not in slot.job.materials):
                cost += order_t
            if not most and any(n.job is slot.job and n.material == m for n in self._needs):
                cost += order_t
        return _Option(cost, s, tonnes, start)

    def _tonnes(self, need: Need, s: int, free_by: float) -> float:
        """As much as the rest of the orders may need, within one lot, one delivery and the time there is."""
        schedule, problem, m = self._schedule, self._problem, need.material
        feed, silo, fed_t, least_t = (
            problem.feeds[m],
            problem.silos[s],
            schedule.fed_t[m],
            problem.least_fill_t,
        )
        spare_t = max(0.0, silo.reserve_t - schedule.tonnes[s]) + silo.min_dose_t
        room_t = schedule.room_t(s, m)
        start, _ = schedule.fill_times(s, m, min(room_t, max(least_t, 2 * spare_t, 1e-2 * need.job.tonnes)))
        most_t = min(room_t, feed.arrivals.tonnes_by(start) - fed_t)
        wanted_t = max(n.fed_t for n in self._needs if n.material == m) - fed_t
        wanted_t = (
            max(self._lacking_t(need), wanted_t * self._windows_left) + spare_t + self._scales.order_t / 4
        )
        pinned_by = (slot.latest for slot in self._pinned if slot.job.pins.get(s, (0.0, inf))[0])
        end_by = min(free_by, min([need.by_min, *pinned_by]) - problem.plant.assay_min)
        needed_t = max(self._lacking_t(need) + spare_t, min(wanted_t, self._scales.order_t))
        tonnes = min(wanted_t, max(needed_t, (end_by - start) / problem.tripper_min_per_t))
        stop = min(problem.tripper_stops.next_stop(start), problem.silo_stops[s].next_stop(start))
        lot_t = feed.ends[bisect_right(feed.ends, fed_t + 1e-5)] - fed_t
        before_stop_t = (stop - start) / problem.tripper_min_per_t
        tonnes = min(most_t, max(least_t, 2 * spare_t, min(tonnes, lot_t, before_stop_t)))
        # A rest under the smallest fill could not be brought in, or only together with the next lot.
        for whole_t in (lot_t, feed.arrivals.tonnes_by(start) - fed_t):
            if 0 < whole_t - tonnes < least_t and whole_t <= min(most_t, before_stop_t):
                tonnes = whole_t
        return max(tonnes, least_t)

    def _unlikeness(self, s: int, m: int) -> float:
        feed, schedule = self._problem.feeds[m], self._schedule
        return _distance(schedule.grades[s], feed.grades[bisect_right(feed.ends, schedule.fed_t[m] + 1e-5)])


def _distance(one: Assay, other: Assay) -> float:
    """The mean relative difference, from 0 to 1."""
    return sum(abs(a - b) / (a + b) for a, b in zip(one, other, strict=True) if a + b > 0) / len(one)
