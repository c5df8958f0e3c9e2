"""Builds and scores candidate plans, by rollout or by LP, and keeps the best one (the incumbent)."""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import dataclass
from math import exp
from statistics import fmean

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import Job
from edge.planning.search.baseline import Baseline
from edge.planning.search.construct.policy import GRADE_LIMITED, LINE_LIMITED, TRIPPER_LIMITED, DispatchPolicy
from edge.planning.search.construct.rollout import Rollouts
from edge.planning.search.improve.reassign import AssignmentCosts
from edge.planning.search.lp.schedule_model import DualPrices, ScheduleModel
from edge.planning.search.repair import repair
from edge.planning.search.stop_criterion import StopCriterion
from edge.planning.search.structure import PlanStructure

Score = tuple[int, float]

TOLERATED = 0.003
"""An excess over the budget that is small enough for one more LP solve to remove."""


@dataclass(slots=True, eq=False)
class Candidate:
    schedule: PartialSchedule
    policy: DispatchPolicy
    """The policy that completes the plan when a move removes its end."""
    prices: DualPrices | None = None
    assignment_costs: AssignmentCosts | None = None


class Evaluator:
    def __init__(
        self, baseline: Baseline, criterion: StopCriterion, report: Callable[[PartialSchedule], None]
    ) -> None:
        self.baseline, self.problem, self.criterion, self._report = (
            baseline,
            baseline.problem,
            criterion,
            report,
        )
        self.rollouts = Rollouts(baseline, criterion.must_stop)
        self.initial_policies = _initial_policies(baseline)
        self.best = baseline.aspt
        self._best_rank = baseline.rank(baseline.aspt)
        self.elasticity = 0.6
        """The share of the objective that one `scale_per_t` of penalty saves, estimated from LP duals."""
        self.work = 0.0
        """A deterministic estimate of the milliseconds spent, so that runs repeat."""

    def update_best(self, schedule: PartialSchedule) -> None:
        if (rank := self.baseline.rank(schedule)) < self._best_rank:
            self.best, self._best_rank = schedule, rank
        self._report(self.best)

    def score(self, schedule: PartialSchedule, tolerated: float = TOLERATED) -> Score:
        """Lower is better. Unlike a rank, a score allows a plan over budget, and charges for the excess."""
        excess = self.baseline.excess(schedule)
        spent = self.elasticity * max(excess, -0.3) + 1e-3 * excess
        spent += self.baseline.overspend_price(schedule) * max(0.0, excess - tolerated) / (1 + 15 * tolerated)
        return -schedule.made, self.baseline.minutes(schedule) * exp(max(-50.0, min(50.0, spent)))

    def run_policy(self, policy: DispatchPolicy, start: PartialSchedule | None = None) -> Candidate:
        schedule = start or PartialSchedule(self.problem)
        self.criterion.iterations += 1
        self.work += 0.5 + 0.15 * (len(self.baseline.jobs) - schedule.made)
        self.update_best(self.rollouts.finish(schedule, policy))
        return Candidate(schedule, policy)

    def solve_lp(
        self, basis: Candidate, structure: PlanStructure, free: Container[Job], trust: float
    ) -> Candidate | None:
        """Solve the schedule LP for a structure. None if it is infeasible or time is up."""
        if not structure.blends or self.criterion.must_stop():
            return None
        self.criterion.iterations += 1
        model = ScheduleModel(
            self.baseline,
            basis.schedule,
            structure,
            free,
            trust,
            1e-4 if self.criterion.iterations % 2 else -1e-4,
        )
        self.work += 0.5 + 0.012 * model.lp.rows + (model.lp.rows / 300) ** 2
        solved = model.solve(self.criterion.seconds_left())
        if solved is None:
            return None
        schedule = self.rollouts.finish(repair(self.problem, solved), basis.policy)
        self.update_best(schedule)
        return Candidate(schedule, basis.policy, model.prices())

    def update_elasticity(self, candidate: Candidate) -> None:
        if candidate.prices is not None:
            schedule, baseline = candidate.schedule, self.baseline
            worth = candidate.prices.penalty * baseline.scale_per_t * schedule.made_t
            self.elasticity += 0.5 * (
                min(2.0, worth / max(baseline.minutes(schedule), 1e-9)) - self.elasticity
            )


def _initial_policies(baseline: Baseline) -> list[DispatchPolicy]:
    """The initial policies, most promising first, in case the search has time for only one."""
    problem, outset = baseline.problem, PartialSchedule(baseline.problem)
    demand_t = sum(job.tonnes for job in baseline.jobs)
    supply_min = (demand_t - sum(outset.tonnes)) * problem.tripper_min_per_t
    line_min = demand_t * fmean(problem.feeder_min_per_t) / problem.plant.lines
    initial_policies = (
        [TRIPPER_LIMITED, LINE_LIMITED] if supply_min > 0.25 * line_min else [LINE_LIMITED, TRIPPER_LIMITED]
    )
    return [GRADE_LIMITED, *initial_policies] if baseline.at_risk else [*initial_policies, GRADE_LIMITED]
