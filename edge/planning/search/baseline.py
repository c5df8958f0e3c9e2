"""The baseline is DSS_ASPT's plan for the same scenario. It sets the budget and ranks other plans."""

from __future__ import annotations

from dataclasses import replace
from math import exp, inf

from edge.planning.blend.model import BlendModel, trivially_infeasible
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import Job, ProblemData, Source

_TIE_BREAK = 1e-3
"""The value of the whole budget, as a share of the objective, while the budget does not bind."""
_OVERSPEND = 20.0
"""The same value for penalty over the budget."""
_OVERSPEND_FOR_MORE_ORDERS = 4.0
"""A lower price, because the orders that DSS_ASPT leaves out are hard and may not fit its budget."""
_MAX_KEY_PARAMETERS = 3


class Baseline:
    def __init__(self, aspt: PartialSchedule, allowance: float) -> None:
        self.problem = problem = aspt.problem
        self.aspt, self.allowance = aspt, allowance
        self.budget_per_t = allowance * aspt.penalty_per_t
        """The allowed penalty per tonne. Penalty is weighted deviation plus weighted cost."""
        weights = sum(parameter.weight for parameter in problem.plant.parameters)
        cheapest = min(problem.cost_per_t, default=0.0)
        self.scale_per_t = max(aspt.penalty_per_t - cheapest, 0.01 * weights, 1e-3 * cheapest) or 1.0
        """The part of the penalty that a recipe can change: the unit in which prices are set."""
        least = min((silo.drain_weight for silo in problem.silos), default=0.0)
        most = max((silo.drain_weight - least for silo in problem.silos), default=0.0)
        shrink = min(1.0, self.scale_per_t / most) if most else 0.0
        self.drain_per_t = [shrink * (silo.drain_weight - least) for silo in problem.silos]
        """The study's drain weights are "big M". They are scaled down here so that they only break ties."""
        self.at_risk, self.key_parameters = _parameters(problem)
        left_out = set(aspt.unmade())
        self._reachable: dict[tuple[object, ...], bool] = {}
        self.jobs = [job for job in problem.jobs if job not in left_out or self._may_be_feasible(job)]
        """The orders, except those that no sequence of fills could make feasible."""
        if not aspt.made:
            self.budget_per_t = inf

    def excess(self, schedule: PartialSchedule) -> float:
        """How far a plan is over the budget, or under it, in units of `scale_per_t`."""
        return (
            schedule.penalty_per_t - min(self.budget_per_t, 2 * schedule.penalty_per_t)
        ) / self.scale_per_t

    def within_budget(self, schedule: PartialSchedule) -> bool:
        return schedule.penalty_per_t <= self.budget_per_t * (1 + 1e-12) + 1e-11

    def minutes(self, schedule: PartialSchedule) -> float:
        """The objective, plus tardiness for unplanned orders so that urgent ones are left out last."""
        late = sum(job.priority * max(0.0, schedule.makespan - job.due_min) for job in schedule.unmade())
        return schedule.objective + (1 - self.problem.plant.alpha) * late + 1e-5 * schedule.makespan

    def overspend_price(self, schedule: PartialSchedule) -> float:
        return _OVERSPEND_FOR_MORE_ORDERS if schedule.made > self.aspt.made else _OVERSPEND

    def prices(self, schedule: PartialSchedule) -> tuple[float, float]:
        """What a unit of penalty costs in objective minutes: within the budget, and past it."""
        worth = max(self.minutes(schedule), 0.01 * schedule.makespan) / (
            self.scale_per_t * (schedule.made_t or 1.0)
        )
        return _TIE_BREAK * worth, self.overspend_price(schedule) * worth

    def rank(self, schedule: PartialSchedule) -> tuple[int, float, float]:
        """A sort key, lower is better. A plan ranks before DSS_ASPT's only if it is no worse."""
        minutes = self.minutes(schedule) * (1 + _TIE_BREAK * max(-1.0, min(1.0, self.excess(schedule))))
        if schedule.made > self.aspt.made:
            return (
                -schedule.made,
                0.0,
                minutes * exp(self.overspend_price(schedule) * min(10.0, max(0.0, self.excess(schedule)))),
            )
        slower = schedule.made == self.aspt.made and schedule.objective > self.aspt.objective
        if slower and self.allowance >= 1:
            return -schedule.made, inf, minutes
        return -schedule.made, 0.0 if self.within_budget(schedule) else self.excess(schedule), minutes

    def _may_be_feasible(self, job: Job) -> bool:
        problem = self.problem
        start = PartialSchedule(problem)
        room = sum(
            max(start.usable_t(s) * (start.material[s] == job.material), fillable * silo.capacity_t)
            for s, (silo, fillable) in enumerate(zip(problem.silos, problem.fillable, strict=True))
        )
        if job.tonnes > room + 1e-6 or all(silo.min_dose_t > job.tonnes for silo in problem.silos):
            return False
        key = job.material, job.limits
        if key not in self._reachable:
            stock = [source.grades for source in start.sources(job.material, inf)]
            feed = problem.feeds[job.material].grades if any(problem.fillable) else []
            sample, sources = (
                replace(job, tonnes=1.0),
                [Source(0, 1.0, grades, job.material) for grades in (*stock, *feed)],
            )
            self._reachable[key] = not trivially_infeasible(sample, sources) and bool(
                BlendModel(problem, sample, sources).lp.solve()
            )
        return self._reachable[key]


def _parameters(problem: ProblemData) -> tuple[set[int], dict[int, float]]:
    """The parameters whose limits some silo or lot breaks, and the key parameters with their spread."""
    assays = [*PartialSchedule(problem).grades, *(grades for feed in problem.feeds for grades in feed.grades)]
    spans = [(min(grades), max(grades)) for grades in zip(*assays, strict=True)]
    importances = [0.0] * len(spans)
    at_risk: set[int] = set()
    for job in problem.jobs:
        for p, _, weight in job.goals:
            importances[p] = weight * (spans[p][1] - spans[p][0])
        at_risk.update(p for p, low, high in job.limits if spans[p][0] < low or spans[p][1] > high)
    chosen = [
        p for p, importance in enumerate(importances) if p in at_risk or importance > max(importances) / 4
    ]
    chosen.sort(key=lambda p: (p not in at_risk, -importances[p]))
    return at_risk, {p: spans[p][1] - spans[p][0] for p in chosen[:_MAX_KEY_PARAMETERS]}
