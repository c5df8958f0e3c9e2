"""Improves a plan by going back to before a poor blend, and planning on from there with other tactics."""

from __future__ import annotations

from dataclasses import replace
from itertools import accumulate
from random import Random

from edge.planning.partial_schedule import BlendStep, PartialSchedule
from edge.planning.problem_data import EPSILON, Job
from edge.planning.search.lookahead.dispatch import Dispatch
from edge.planning.search.lookahead.scales import Scales, Tactics
from edge.planning.search.stop_criterion import StopCriterion

_JUDGED_AFTER = 6
"""A retry is given up if it has gained nothing by this many blends after the poor one."""


class Retries:
    def __init__(self, scales: Scales, criterion: StopCriterion, rng: Random) -> None:
        self._scales, self._criterion, self._rng = scales, criterion, rng
        self._watched: frozenset[Job] = frozenset()

    def attempt(self, current: PartialSchedule, bound: float, *, thrifty: bool) -> PartialSchedule | None:
        """Another whole plan, unless the retry is given up. `thrifty` asks for less penalty at any price."""
        rng, blends = self._rng, current.blends()
        losses = [self._loss(current, step) for step in blends]
        job, position = self._poor_spot(current, losses, bound)
        if job is not None:
            self._watched |= {job}
        tactics = self._tactics(current, job, thrifty)
        kept = max(0, position - int(rng.choice((4, 12, 40)) * rng.uniform(0.5, 1.5)))
        dispatch = Dispatch(_head(current, kept), self._scales, tactics)
        schedule, so_far = dispatch.schedule, [0.0, *accumulate(losses)]
        complete = not current.unmade()
        judged_at = position + _JUDGED_AFTER
        while dispatch.step():
            self._criterion.iterations += 1
            if self._criterion.must_stop():
                return None
            if complete and not thrifty and judged_at <= schedule.made < current.made:
                loss = sum(self._loss(schedule, step) for step in schedule.blends())
                if loss >= so_far[-1 if dispatch.tactics is not tactics else schedule.made] - EPSILON:
                    return None
                dispatch.tactics = Tactics(watched=self._watched)
        return schedule

    def _loss(self, schedule: PartialSchedule, step: BlendStep) -> float:
        """What a blend adds to the cost beyond a perfect one."""
        job, scales = step.job, self._scales
        avoidable = step.penalty - job.tonnes * min(schedule.problem.cost_per_t)
        late = (1 - scales.alpha) * job.priority * max(0.0, step.end - job.due_min)
        return late + max(0.0, avoidable) / scales.minute

    def _poor_spot(
        self, current: PartialSchedule, losses: list[float], bound: float
    ) -> tuple[Job | None, int]:
        """An order and its place in the plan, chosen by its loss. No order stands for the plan's length."""
        rng, blends = self._rng, current.blends()
        if (unmade := current.unmade()) and (rng.random() < 0.7 or not blends):
            job = rng.choice(unmade)
            return job, sum(step.job.due_min < job.due_min for step in blends)
        too_long = max(0.0, self._scales.alpha * current.makespan - bound)
        weights = [*losses, min(too_long, sum(losses) / 2) + 1e-3]
        index = rng.choices(range(len(weights)), weights)[0]
        if index == len(blends):
            return None, index
        job = blends[index].job
        return job, min(index, sum(step.job.due_min < job.due_min for step in blends) + _JUDGED_AFTER // 2)

    def _tactics(self, current: PartialSchedule, job: Job | None, thrifty: bool) -> Tactics:
        rng, problem = self._rng, current.problem
        noise, minutes = rng.choice((0.0, 0.01, 0.05, 0.3)), self._scales.order_t * self._scales.min_per_t
        tactics = Tactics(
            horizon=rng.choice((12, 24, 24, 40)),
            stride=rng.choice((2, 4, 6)),
            haste=rng.choice((1e-4, 0.01, 0.1, 1.0) if thrifty else (0.3, 1.0, 1.0, 3.0)),
            eagerness=rng.choice((0.0, 1.0, rng.random())),
            silo_bias={s: rng.gauss(0.0, noise) for s in range(len(problem.silos))},
            watched=self._watched,
        )
        if rng.random() < 0.6:
            return tactics
        moved = job if job is not None and rng.random() < 0.8 else rng.choice(problem.jobs)
        spread = max(other.due_min for other in problem.jobs) - min(other.due_min for other in problem.jobs)
        reach = rng.choice((4 * minutes, 10 * minutes, spread))
        return replace(tactics, advance_min={moved: reach * rng.uniform(-0.5, 1.0)})


def _head(schedule: PartialSchedule, blends: int) -> PartialSchedule:
    """The schedule as it was when it had that many blends."""
    head = PartialSchedule(schedule.problem)
    for step in schedule.steps:
        if head.made == blends:
            break
        if isinstance(step, BlendStep):
            head.blend(step.job, step.recipe, step.start)
        else:
            head.fill(step.silo, step.material, step.tonnes, step.start)
    return head
