"""What a plan is measured against: DSS_ASPT's plan for the same scenario."""

from __future__ import annotations

from dataclasses import replace
from math import exp, inf

from edge.planning.blend import BlendModel, plainly_impossible
from edge.planning.floor import Floor
from edge.planning.problem import Job, Problem, Source

_TIE_BREAK = 1e-3
"""The share of the objective that all of the budget is worth where it does not bind."""
_OVERSPEND = 20.0
"""The same, for what a plan spends past the budget."""
_OVERSPEND_FOR_MORE_ORDERS = 4.0
"""The orders that DSS_ASPT leaves out are the awkward ones, so its budget may be out of reach with them."""
_MOST_DECIDING = 3


class Standard:
    def __init__(self, aspt: Floor, allowance: float) -> None:
        self.problem = problem = aspt.problem
        self.aspt, self.allowance = aspt, allowance
        self.budget_per_t = allowance * aspt.penalty_per_t
        """Of penalty: weighted deviation plus weighted cost."""
        weights = sum(parameter.weight for parameter in problem.plant.parameters)
        cheapest = min(problem.cost_per_t, default=0.0)
        self.scale_per_t = max(aspt.penalty_per_t - cheapest, 0.01 * weights, 1e-3 * cheapest) or 1.0
        """The part of the penalty that a recipe can change: the unit in which prices are set."""
        least = min((silo.drain_weight for silo in problem.silos), default=0.0)
        most = max((silo.drain_weight - least for silo in problem.silos), default=0.0)
        shrink = min(1.0, self.scale_per_t / most) if most else 0.0
        self.drain_per_t = [shrink * (silo.drain_weight - least) for silo in problem.silos]
        """The study's drain weights are "big M". Here they are a preference, and must not drown the rest."""
        self.at_risk, self.deciding = _parameters(problem)
        left_out = set(aspt.unmade())
        self._reachable: dict[tuple[object, ...], bool] = {}
        self.jobs = [job for job in problem.jobs if job not in left_out or self._has_hope(job)]
        """Without the orders that no sequence of fills could make possible."""
        if not aspt.made:
            self.budget_per_t = inf

    def excess(self, floor: Floor) -> float:
        """How far a plan is over the budget, or under it, in units of `scale_per_t`."""
        return (floor.penalty_per_t - min(self.budget_per_t, 2 * floor.penalty_per_t)) / self.scale_per_t

    def within_budget(self, floor: Floor) -> bool:
        return floor.penalty_per_t <= self.budget_per_t * (1 + 1e-12) + 1e-11

    def minutes(self, floor: Floor) -> float:
        """The objective; an order that is left out counts as late, so that urgent ones are left out last."""
        late = sum(max(0.0, floor.makespan - job.due_min) for job in floor.unmade())
        return floor.objective + (1 - self.problem.plant.alpha) * late + 1e-5 * floor.makespan

    def strictness(self, floor: Floor) -> float:
        return _OVERSPEND_FOR_MORE_ORDERS if floor.made > self.aspt.made else _OVERSPEND

    def prices(self, floor: Floor) -> tuple[float, float]:
        """What a unit of penalty costs in objective minutes: within the budget, and past it."""
        worth = max(self.minutes(floor), 0.01 * floor.makespan) / (self.scale_per_t * (floor.made_t or 1.0))
        return _TIE_BREAK * worth, self.strictness(floor) * worth

    def rank(self, floor: Floor) -> tuple[int, float, float]:
        """Lower is better. Only a plan that is no worse than DSS_ASPT's ranks before it."""
        minutes = self.minutes(floor) * (1 + _TIE_BREAK * max(-1.0, min(1.0, self.excess(floor))))
        if floor.made > self.aspt.made:
            return (
                -floor.made,
                0.0,
                minutes * exp(self.strictness(floor) * min(10.0, max(0.0, self.excess(floor)))),
            )
        slower = floor.made == self.aspt.made and floor.objective > self.aspt.objective
        if slower and self.allowance >= 1:
            return -floor.made, inf, minutes
        return -floor.made, 0.0 if self.within_budget(floor) else self.excess(floor), minutes

    def _has_hope(self, job: Job) -> bool:
        problem = self.problem
        start = Floor(problem)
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
            sample, sources = replace(job, tonnes=1.0), [Source(0, 1.0, grades) for grades in (*stock, *feed)]
            self._reachable[key] = not plainly_impossible(sample, sources) and bool(
                BlendModel(problem, sample, sources).programme.solve()
            )
        return self._reachable[key]


def _parameters(problem: Problem) -> tuple[set[int], dict[int, float]]:
    """Those whose limits some silo or lot breaks; and the few that decide a plan, with their spread."""
    assays = [*Floor(problem).grades, *(grades for feed in problem.feeds for grades in feed.grades)]
    spans = [(min(grades), max(grades)) for grades in zip(*assays, strict=True)]
    stakes = [0.0] * len(spans)
    at_risk: set[int] = set()
    for job in problem.jobs:
        for p, _, weight in job.goals:
            stakes[p] = weight * (spans[p][1] - spans[p][0])
        at_risk.update(p for p, low, high in job.limits if spans[p][0] < low or spans[p][1] > high)
    chosen = [p for p, stake in enumerate(stakes) if p in at_risk or stake > max(stakes) / 4]
    chosen.sort(key=lambda p: (p not in at_risk, -stakes[p]))
    return at_risk, {p: spans[p][1] - spans[p][0] for p in chosen[:_MOST_DECIDING]}
