"""A proven lower bound on the objective of every plan that makes a given set of orders.

Each part relaxes the plant rules, and none looks at grades, so the bound also holds for plans that spend any
amount of deviation.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from math import ceil, inf

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import Job, ProblemData


def lower_bound(problem: ProblemData, jobs: Sequence[Job]) -> float:
    if not jobs:
        return 0.0
    relaxed = _Relaxation(problem, jobs)
    alpha = problem.plant.alpha
    makespan = relaxed.makespan()
    return alpha * makespan + (1 - alpha) * relaxed.tardiness(makespan)


class _Relaxation:
    def __init__(self, problem: ProblemData, jobs: Sequence[Job]) -> None:
        self.problem, self.plant, self.jobs = problem, problem.plant, jobs
        self.schedule = schedule = PartialSchedule(problem)
        silos = range(len(problem.silos))
        self.line_free = min(schedule.line_free)
        self.demand_t: dict[int, float] = defaultdict(float)
        for job in jobs:
            self.demand_t[job.material] += job.tonnes
        self.spare_t = [max(0.0, schedule.tonnes[s] - problem.silos[s].reserve_t) for s in silos]
        self.own_tpm: dict[int, float] = defaultdict(float)
        """Tonnes a minute from all the feeders that hold a material at the outset."""
        for s in silos:
            self.own_tpm[schedule.material[s]] += 1 / problem.feeder_min_per_t[s]
        self.all_tpm = sum(self.own_tpm.values())
        self.least_min_per_t = max(problem.belt_min_per_t, 1 / self.all_tpm)
        self.shortest_blend = min(job.tonnes for job in jobs) * self.least_min_per_t
        self.first_fill = min((self._earliest_fill(s) for s in silos if problem.fillable[s]), default=inf)
        self.heels_t = sorted(
            (problem.silos[s].refill_below_t for s in silos if problem.fillable[s]), reverse=True
        )

    def _earliest_fill(self, s: int) -> float:
        """Unless it may be topped up, a silo must first be drawn down through its own feeder."""
        schedule = self.schedule
        excess = schedule.tonnes[s] - self.problem.silos[s].refill_below_t
        if self.plant.tripper.top_up or schedule.is_empty(s):
            return schedule.fill_start(s)
        if excess > self.demand_t.get(schedule.material[s], 0.0) + 1e-3:
            return inf
        drained = max(self.line_free, schedule.ready_at[s]) + excess * self.problem.feeder_min_per_t[s]
        return max(drained, schedule.fill_start(s))

    def _supply_bound(self, lacking_t: float) -> float:
        """The earliest end of a blend that needs `lacking_t` from the tripper first."""
        if lacking_t <= 1e-3 or self.first_fill == inf:
            return 0.0
        tonnes = max(lacking_t, self.plant.tripper.min_fill_t)
        assayed = self.first_fill + tonnes * self.problem.tripper_min_per_t + self.plant.assay_min
        return assayed + self.shortest_blend

    def _lacking_t(self) -> float:
        """Demand minus stock. A surplus helps another material only as the heel under a new fill."""
        shortage, heels = self.demand_t.copy(), defaultdict[int, float](float)
        for s, m in enumerate(self.schedule.material):
            shortage[m] -= self.spare_t[s]
            heels[m] += min(self.spare_t[s], self.problem.silos[s].refill_below_t)
        return sum(max(tonnes, -heels[m]) for m, tonnes in shortage.items())

    def _line_bound(self, count: int, minutes: float) -> float:
        """The earliest end of `count` blends that take `minutes` in total."""
        lines = self.plant.lines
        return self.line_free + minutes / lines + (ceil(count / lines) - 1) * self.plant.changeover_min

    def makespan(self) -> float:
        total_t = sum(self.demand_t.values())
        released, minutes = 0.0, 0.0
        for count, job in enumerate(sorted(self.jobs, key=lambda job: -job.release_min), start=1):
            minutes += job.tonnes * self.least_min_per_t
            rest = self._line_bound(count, minutes) + max(0.0, job.release_min - self.line_free)
            released = max(released, rest, self._job_bound(job))
        low = max(released, self._supply_bound(self._lacking_t()), total_t / self.all_tpm)
        # A later end lets the tripper change more silos, which shortens the blends. So bisect.
        high = max(low, self._needed_by(low))
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if self._needed_by(middle) > middle else (low, middle)
        return low

    def _needed_by(self, end: float) -> float:
        """A lower bound on the time that the lines need, in any plan that ends by `end`.

        A material flows no faster than its own feeders run. The exception is what comes from silos that were
        changed over to it: the tripper's tonnes and the heels under them. These count as taking no time.
        """
        filled_t = max(0.0, end - self.first_fill - self.plant.assay_min) / self.problem.tripper_min_per_t
        fills = int(filled_t / self.problem.least_fill_t + 1e-6)
        free_t = filled_t + sum(self.heels_t[:fills]) if fills else 0.0
        minutes = 0.0
        for m in sorted(self.demand_t, key=lambda m: self.own_tpm[m]):
            changed = min(free_t, self.demand_t[m])
            free_t -= changed
            if self.own_tpm[m]:
                minutes += (self.demand_t[m] - changed) / self.own_tpm[m]
        return self._line_bound(len(self.jobs), minutes)

    def _job_bound(self, job: Job) -> float:
        return max(job.release_min, self.line_free) + job.tonnes * self.least_min_per_t

    def tardiness(self, makespan: float) -> float:
        """The k-th blend ends no sooner than the k smallest orders could. Pair these ends with due times."""
        spare_t = sum(self.spare_t)
        ends = [
            max(self._line_bound(count, tonnes * self.least_min_per_t), self._supply_bound(tonnes - spare_t))
            for count, tonnes in enumerate(accumulate(sorted(job.tonnes for job in self.jobs)), start=1)
        ]
        ends[-1] = max(ends[-1], makespan)
        dues = sorted(job.due_min for job in self.jobs)
        paired = sum(max(0.0, end - due) for end, due in zip(ends, dues, strict=True))
        return max(paired, sum(max(0.0, self._job_bound(job) - job.due_min) for job in self.jobs))
