"""A proven lower bound on the objective of every plan that makes a given set of orders.

Each part relaxes the plant rules, and none looks at grades, so the bound also holds for plans that spend any
amount of deviation. If any order has a mix, the bounds on stock and feeders treat all materials as one.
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
        self.mixed = any(len(job.materials) > 1 for job in jobs)
        self.material = [0] * len(silos) if self.mixed else schedule.material
        self.demand_t: dict[int, float] = defaultdict(float)
        for job in jobs:
            self.demand_t[0 if self.mixed else job.material] += job.tonnes
        self.spare_t = [max(0.0, schedule.tonnes[s] - problem.silos[s].reserve_t) for s in silos]
        self.own_tpm: dict[int, float] = defaultdict(float)
        """Tonnes a minute from all the feeders that hold a material at the outset."""
        for s in silos:
            self.own_tpm[self.material[s]] += 1 / problem.feeder_min_per_t[s]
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
        if excess > self.demand_t.get(self.material[s], 0.0) + 1e-3:
            return inf
        drained = max(self.line_free, schedule.ready_at[s]) + excess * self.problem.feeder_min_per_t[s]
        return max(drained, schedule.fill_start(s))

    def _supply_bound(self, lacking_t: float) -> float:
        """The earliest end of a blend that needs `lacking_t` from the tripper first."""
        if lacking_t <= 1e-3 or self.first_fill == inf:
            return 0.0
        tonnes = max(lacking_t, self.plant.tripper.min_fill_t)
        filled = self.problem.tripper_stops.finish(self.first_fill, tonnes * self.problem.tripper_min_per_t)
        return filled + self.plant.assay_min + self.shortest_blend

    def _delivery_bound(self, m: int) -> float:
        """The earliest end of a blend after the last delivery of `m` that the orders need."""
        problem, schedule = self.problem, self.schedule
        if problem.plant.materials[m].name not in problem.scenario.deliveries:
            return 0.0
        lacking_t = sum(job.tonnes * _least_share(job, m) for job in self.jobs)
        heel_t = 0.0
        for s, (silo, takes) in enumerate(zip(problem.silos, problem.takes, strict=True)):
            lacking_t -= self.spare_t[s] * (schedule.material[s] == m)
            if takes[m] and (schedule.material[s] != m or sum(takes) > 1):
                heel_t = max(heel_t, silo.refill_below_t)
        # Each fill may also turn another material's heel into this one.
        come = problem.feeds[m].arrivals.time_of(lacking_t / (1 + heel_t / problem.least_fill_t) - 1e-2)
        if lacking_t <= 2e-2 * (1 + heel_t / problem.least_fill_t) or come == inf:
            return 0.0
        return (
            come
            + problem.least_fill_t * problem.tripper_min_per_t
            + self.plant.assay_min
            + self.shortest_blend
        )

    def _product_silo_bounds(self) -> list[float]:
        """The earliest end of the k-th blend to start: with n product silos, k − n batches have left."""
        if (count := self.problem.product_silos) is None:
            return [0.0] * len(self.jobs)
        held = self.problem.scenario.outset.product_silo_free_min
        leaving = sorted([*held, *(job.due_min for job in self.jobs)])
        waits = range(len(held) - count, len(held) - count + len(self.jobs))
        return [self._after_stops(leaving[k] if k >= 0 else 0.0, self.shortest_blend) for k in waits]

    def _after_stops(self, start: float, minutes: float) -> float:
        """The earliest end of a blend on any line."""
        return min(stops.earliest(start, minutes) for stops in self.problem.line_stops) + minutes

    def _lacking_t(self) -> float:
        """Demand minus stock. A surplus helps another material only as the heel under a new fill."""
        shortage, heels = self.demand_t.copy(), defaultdict[int, float](float)
        for s, m in enumerate(self.material):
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
        low = max(
            low, self._product_silo_bounds()[-1], *map(self._delivery_bound, range(len(self.problem.feeds)))
        )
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
        return self._after_stops(max(job.release_min, self.line_free), job.tonnes * self.least_min_per_t)

    def tardiness(self, makespan: float) -> float:
        """The k-th blend ends no sooner than the k smallest orders could. Pair these ends with due times."""
        spare_t = sum(self.spare_t)
        ends = [
            max(self._line_bound(count, tonnes * self.least_min_per_t), self._supply_bound(tonnes - spare_t))
            for count, tonnes in enumerate(accumulate(sorted(job.tonnes for job in self.jobs)), start=1)
        ]
        ends = list(map(max, ends, self._product_silo_bounds()))
        ends[-1] = max(ends[-1], makespan)
        dues = sorted(job.due_min for job in self.jobs)
        paired = sum(max(0.0, end - due) for end, due in zip(ends, dues, strict=True))
        alone = sum(job.priority * max(0.0, self._job_bound(job) - job.due_min) for job in self.jobs)
        return max(min(job.priority for job in self.jobs) * paired, alone)


def _least_share(job: Job, m: int) -> float:
    return 1.0 if job.materials == (m,) else next((least for n, least, _ in job.shares if n == m), 0.0)
