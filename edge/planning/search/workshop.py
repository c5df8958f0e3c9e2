"""Makes candidate plans, by rollout or by programme, and keeps the best that may be handed out."""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import dataclass
from math import exp
from statistics import fmean

from edge.planning.floor import Floor
from edge.planning.problem import Job
from edge.planning.search.draft import Draft
from edge.planning.search.effort import Effort
from edge.planning.search.follow import follow
from edge.planning.search.policy import HASTENING, MATCHING, SUPPLYING, Policy
from edge.planning.search.reassign import Appraisal
from edge.planning.search.rollout import Rollouts
from edge.planning.search.schedule import Prices, Schedule
from edge.planning.search.standard import Standard

Score = tuple[int, float]

TOLERATED = 0.003
"""An excess over the budget that one more programme is sure to take back."""


@dataclass(slots=True, eq=False)
class Candidate:
    floor: Floor
    policy: Policy
    """What finishes it when its end is cut off."""
    prices: Prices | None = None
    appraisal: Appraisal | None = None


class Workshop:
    def __init__(self, standard: Standard, effort: Effort, report: Callable[[Floor], None]) -> None:
        self.standard, self.problem, self.effort, self._report = standard, standard.problem, effort, report
        self.rollouts = Rollouts(standard, effort.must_stop)
        self.starters = _starters(standard)
        self.best = standard.aspt
        self._best_rank = standard.rank(standard.aspt)
        self.elasticity = 0.6
        """The share of the objective that one `scale_per_t` of penalty buys, as the programmes have found."""
        self.work = 0.0
        """Roughly the milliseconds spent, counted so that it is the same in every run."""

    def offer(self, floor: Floor) -> None:
        if (rank := self.standard.rank(floor)) < self._best_rank:
            self.best, self._best_rank = floor, rank
        self._report(self.best)

    def score(self, floor: Floor, tolerated: float = TOLERATED) -> Score:
        """Lower is better. Unlike a rank it lets a plan be over budget, at the price of bringing it back."""
        excess = self.standard.excess(floor)
        spent = self.elasticity * max(excess, -0.3) + 1e-3 * excess
        spent += self.standard.strictness(floor) * max(0.0, excess - tolerated) / (1 + 15 * tolerated)
        return -floor.made, self.standard.minutes(floor) * exp(max(-50.0, min(50.0, spent)))

    def roll(self, policy: Policy, start: Floor | None = None) -> Candidate:
        floor = start or Floor(self.problem)
        self.effort.iterations += 1
        self.work += 0.5 + 0.15 * (len(self.standard.jobs) - floor.made)
        self.offer(self.rollouts.finish(floor, policy))
        return Candidate(floor, policy)

    def tune(self, basis: Candidate, draft: Draft, free: Container[Job], trust: float) -> Candidate | None:
        """The best numbers for a draft, or None if it has none."""
        if not draft.slots or self.effort.must_stop():
            return None
        self.effort.iterations += 1
        schedule = Schedule(
            self.standard, basis.floor, draft, free, trust, 1e-4 if self.effort.iterations % 2 else -1e-4
        )
        self.work += 0.5 + 0.012 * schedule.programme.rows + (schedule.programme.rows / 300) ** 2
        solved = schedule.solve(self.effort.seconds_left())
        if solved is None:
            return None
        floor = self.rollouts.finish(follow(self.problem, solved), basis.policy)
        self.offer(floor)
        return Candidate(floor, basis.policy, schedule.prices())

    def learn(self, candidate: Candidate) -> None:
        if candidate.prices is not None:
            floor, standard = candidate.floor, self.standard
            worth = candidate.prices.penalty * standard.scale_per_t * floor.made_t
            self.elasticity += 0.5 * (min(2.0, worth / max(standard.minutes(floor), 1e-9)) - self.elasticity)


def _starters(standard: Standard) -> list[Policy]:
    """The likeliest first, for a search that has time for only one."""
    problem, outset = standard.problem, Floor(standard.problem)
    demand_t = sum(job.tonnes for job in standard.jobs)
    supply_min = (demand_t - sum(outset.tonnes)) * problem.tripper_min_per_t
    line_min = demand_t * fmean(problem.feeder_min_per_t) / problem.plant.lines
    starters = [SUPPLYING, HASTENING] if supply_min > 0.25 * line_min else [HASTENING, SUPPLYING]
    return [MATCHING, *starters] if standard.at_risk else [*starters, MATCHING]
