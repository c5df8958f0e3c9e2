"""The search for charges from start to end: DSS_ASPT to compare with, one look-ahead pass, then retries."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from math import inf
from random import Random

from edge.planning.aspt.algorithm import dss_aspt
from edge.planning.lower_bound import lower_bound
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import ProblemData
from edge.planning.search.improve.warm_start import previous_structure
from edge.planning.search.lookahead.dispatch import Dispatch
from edge.planning.search.lookahead.retry import Retries
from edge.planning.search.lookahead.scales import Scales, Tactics
from edge.planning.search.repair import repair, without_idle_fills
from edge.planning.search.stop_criterion import StopCriterion
from edge.plant.plan import Method, Plan

Rank = tuple[int, float, float]

_PACES = ((24, 6, 1.0), (20, 12, 0.65), (12, 12, 0.45))
"""Horizon, stride, and the time that an order then takes, as a share of the usual."""
_FIRST_PASS_SHARE = 0.85
"""Of the time left, what the first pass aims to use at most."""
_ASPT_SHARE = 0.2
"""Of the time. If DSS_ASPT needs more for a book of over `_SMALL_BOOK` orders, the search does without it."""
_SMALL_BOOK = 20
_CLEARLY_BETTER = 0.02


class ChargeSearch:
    def __init__(
        self,
        problem: ProblemData,
        method: Method,
        deadline: float,
        *,
        stop: Callable[[], bool],
        report: Callable[[PartialSchedule, int], None] = lambda *_: None,
        number: int = 0,
        start: PartialSchedule | None = None,
    ) -> None:
        """It makes a first plan at once, however little time there is. That plan completes `start`."""
        self.problem, self.method, self._report = problem, method, report
        self.criterion = StopCriterion(method, deadline, len(problem.jobs), stop)
        self._scales = Scales(problem, method.deviation_allowance)
        self._rng = Random(f"{method.seed} {number}")
        self._aspt = self._aspt_in_time()
        self._current = self._completed(start or PartialSchedule(problem), Tactics(eagerness=number % 2))
        self.best = min(self._current, self._aspt or self._current, key=self.rank)
        report(self.best, self.criterion.iterations)

    def run(self, previous: Plan | None = None) -> PartialSchedule | None:
        """Improve `best`. Return the previous plan, brought up to date, if there is one."""
        updated = None
        if previous is not None:
            updated = self._completed(
                repair(self.problem, previous_structure(self.problem, previous)), Tactics()
            )
            self.consider(updated)
        retries = Retries(self._scales, self.criterion, self._rng)
        bound = lower_bound(self.problem, self.problem.jobs)
        while self.criterion.used() < 1 and not self._is_perfect(bound):
            # The search's own plan may still rank after DSS_ASPT's, so both are worked on.
            basis = self.best if self._rng.random() < 0.3 else self._current
            self.criterion.iterations += 1
            if found := retries.attempt(basis, bound, thrifty=0 < self.rank(basis)[1] < inf):
                self.consider(found)
            self._report(self.best, self.criterion.iterations)
        return updated

    def consider(self, schedule: PartialSchedule) -> None:
        self._current = min(self._current, schedule, key=self.rank)
        self.best = min(self.best, schedule, key=self.rank)

    def result(self, updated: PartialSchedule | None) -> PartialSchedule:
        """The updated previous plan unless the best is clearly better, without unused fills."""
        chosen, scales = self.best, self._scales
        if updated is not None and updated.made == chosen.made:
            avoidable = scales.cost(chosen) - lower_bound(
                self.problem, [step.job for step in chosen.blends()]
            )
            margin = _CLEARLY_BETTER * avoidable + scales.order_t * scales.min_per_t / 4
            chosen = updated if scales.cost(updated) <= scales.cost(chosen) + margin else chosen
        trimmed = without_idle_fills(chosen)
        no_slower = trimmed.made == chosen.made and trimmed.objective <= chosen.objective + 1e-9
        return trimmed if no_slower and trimmed.penalty <= chosen.penalty * (1 + 1e-12) + 1e-9 else chosen

    def rank(self, schedule: PartialSchedule) -> Rank:
        """Lower is better: unplanned orders, then how far it is worse than DSS_ASPT's plan, then the cost."""
        left_out = sum(job.priority * max(0.0, schedule.makespan - job.due_min) for job in schedule.unmade())
        cost = self._scales.cost(schedule) + (1 - self._scales.alpha) * left_out
        aspt, allowance, excess = self._aspt, self.method.deviation_allowance, 0.0
        if aspt is not None and schedule.made == aspt.made:
            if schedule.objective > aspt.objective + 1e-9 and allowance >= 1:
                excess = inf
            elif _late_orders(schedule) >= _late_orders(aspt):
                excess = max(0.0, schedule.penalty_per_t - allowance * aspt.penalty_per_t * (1 + 1e-9) - 1e-9)
        return -schedule.made, excess, cost

    def _is_perfect(self, bound: float) -> bool:
        best = self.best
        least_penalty = best.made_t * min(self.problem.cost_per_t)
        at_bound = best.objective <= bound * (1 + 1e-7) + 1e-9
        return at_bound and not best.unmade() and best.penalty <= least_penalty + 1e-6

    def _completed(self, schedule: PartialSchedule, tactics: Tactics) -> PartialSchedule:
        """It looks less far ahead once the time left is only enough for that."""
        dispatch, criterion = Dispatch(schedule, self._scales, tactics), self.criterion
        began, work, effort, waiting = time.monotonic(), 1.0, 1.0, len(dispatch.queue)
        while dispatch.step(hurry=criterion.must_stop()):
            criterion.iterations += 1
            work, waiting = work + effort * max(0, waiting - len(dispatch.queue)), len(dispatch.queue)
            usual_s = (time.monotonic() - began) * waiting / work if self.method.iterations is None else 0.0
            left_s = -1.0 if criterion.must_stop() else _FIRST_PASS_SHARE * criterion.seconds_left()
            horizon, stride, effort = next((p for p in _PACES if p[2] * usual_s <= left_s), _PACES[-1])
            dispatch.tactics = replace(tactics, horizon=horizon, stride=stride)
        return schedule

    def _aspt_in_time(self) -> PartialSchedule | None:
        """It is given up early once its pace shows that it will not end in time."""
        began, count, given_up = time.monotonic(), len(self.problem.jobs), False
        allowed_s = _ASPT_SHARE * self.method.seconds if self.method.iterations is None else inf

        def too_slow(made: int) -> bool:
            nonlocal given_up
            behind = time.monotonic() - began > allowed_s * min(1.0, 0.15 + 1.5 * made / count)
            given_up = given_up or (count > _SMALL_BOOK and (behind or self.criterion.must_stop()))
            return given_up

        aspt = dss_aspt(self.problem, stop=too_slow)
        return None if given_up else aspt


def _late_orders(schedule: PartialSchedule) -> int:
    return sum(step.end > step.job.due_min + 1e-6 for step in schedule.blends())
