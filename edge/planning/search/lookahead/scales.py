"""The units in which the look-ahead sets its prices, and the choices that differ between its passes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import fmean, median

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import Job, ProblemData
from edge.plant.grades import window


class Scales:
    def __init__(self, problem: ProblemData, allowance: float) -> None:
        plant, orders = problem.plant, problem.scenario.orders
        widths = (
            sum(weight * window(order.spec[problem.qualities[q]]) for q, _, weight in job.goals)
            for job, order in zip(problem.jobs, orders, strict=True)
        )
        self.penalty_per_t = (
            fmean(widths) / 8 + (max(problem.cost_per_t) - min(problem.cost_per_t)) / 2 or 1.0
        )
        """The penalty of a mediocre blend: a quarter of the way from each target to a limit."""
        self.min_per_t = max(problem.belt_min_per_t, median(problem.feeder_min_per_t) / 2)
        """The pace of a typical blend."""
        self.order_t = fmean(job.tonnes for job in problem.jobs)
        self.minute = 3 * max(allowance, 1e-3) * self.penalty_per_t / self.min_per_t
        """The penalty that one minute of the objective is worth."""
        self.alpha = plant.alpha

    def minutes(self, job: Job) -> float:
        return job.tonnes * self.min_per_t

    def cost(self, schedule: PartialSchedule) -> float:
        """The objective and the penalty together, in minutes."""
        return schedule.objective + schedule.penalty / self.minute


@dataclass(frozen=True, slots=True)
class Tactics:
    horizon: int = 24
    """How many orders one LP sees."""
    stride: int = 6
    """How many of them are made before the next LP."""
    haste: float = 1.0
    """Multiplies the worth of a minute."""
    eagerness: float = 0.0
    """From 0 to 1: how readily feed is brought in and mixed into other stock."""
    silo_bias: Mapping[int, float] = field(default_factory=dict)
    """Added to the price of a silo's tonnes, in units of `penalty_per_t`."""
    advance_min: Mapping[Job, float] = field(default_factory=dict)
    """How much sooner than its due time an order counts when the sequence is set."""
    watched: frozenset[Job] = frozenset()
    """Orders that were hard to make. The LP sees them from further away."""
