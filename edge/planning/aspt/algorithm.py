"""DSS_ASPT: Algorithms 1 to 4 of Bacharel, Souza and Cota ("the study"), under every plant rule.

The study keeps a priority for each rejected order. Every retry either makes an order or raises its priority
by one, so an order that was rejected in an earlier shift always ranks higher. The rejected orders are
therefore kept as a list of groups, oldest first. A retry stops when the stock runs out.

The study has orders of one material and no calendar. Here an order's materials take the place of its
material, a silo counts as absent while it is stopped, and a fill brings no more than has been delivered.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import ceil, inf
from typing import TypeVar

from edge.planning.aspt.recipe_cache import MaterialSupply, RecipeCache
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job, ProblemData, Recipe

JobT = TypeVar("JobT")
MachineT = TypeVar("MachineT")

Materials = tuple[int, ...]

SHIFTS_AHEAD = 3
"""The study's "next day", whose demand chooses the material of a fill."""


def dss_aspt(
    problem: ProblemData, cache: RecipeCache | None = None, stop: Callable[[int], bool] = lambda _: False
) -> PartialSchedule:
    """`stop` gets the count of orders made. Once it returns true, the plan so far is returned."""
    return _Run(problem, cache or RecipeCache(problem), stop).run()


class _Run:
    def __init__(self, problem: ProblemData, cache: RecipeCache, stop: Callable[[int], bool]) -> None:
        scenario = problem.scenario
        self.problem, self.cache, self.schedule = problem, cache, PartialSchedule(problem)
        self.stop, self.now = stop, self.schedule.next_start()
        self.shift = 0
        self.due_in: dict[int, list[Job]] = defaultdict(list)
        self.smallest_t: dict[Materials, float] = {}
        for job in problem.jobs:
            shifts = (job.due_min + scenario.outset.shift_elapsed_min) / scenario.shift_min
            self.due_in[max(0, ceil(shifts - 1e-9) - 1)].append(job)
            self.smallest_t[job.materials] = min(job.tonnes, self.smallest_t.get(job.materials, inf))
        self.rejected: list[list[Job]] = []
        self.rejected_count: Counter[Materials] = Counter()
        self.rejected_t: dict[int, float] = defaultdict(float)
        self.fills = [0] * len(problem.silos)
        self.supplies: dict[Materials, MaterialSupply] = {}
        self.supplies_of = [[key for key in self.smallest_t if m in key] for m in range(len(problem.feeds))]
        self.demand_t = {job: _demand_t(job) for job in problem.jobs}

    def run(self) -> PartialSchedule:
        """Algorithm 2."""
        shifts = sorted(self.due_in)
        while shifts and self.shift <= shifts[-1] and not self.stop(self.schedule.made):
            steps = len(self.schedule.steps)
            self._retry_rejected()
            self._make_shift_orders(self.due_in.get(self.shift, []))
            following = self.shift + 1
            if len(self.schedule.steps) == steps and self.shift < shifts[-1]:
                # Skip empty shifts until the next orders are within SHIFTS_AHEAD: nothing would change.
                following = max(following, shifts[bisect_right(shifts, self.shift)] - SHIFTS_AHEAD)
            self.shift = following
        while self.rejected and not self.stop(self.schedule.made):
            made = self.schedule.made
            self._retry_rejected()
            if self.schedule.made == made:
                self._feed()
                if not (self._wait() or self._top_up() or self._wait(self.problem.next_change(self.now))):
                    break
        return self.schedule

    def _make_shift_orders(self, jobs: list[Job]) -> None:
        """Make the orders that are due in this shift, shortest first. Reject those that have no recipe."""
        rejected: list[Job] = []
        while jobs and not self.stop(self.schedule.made):
            self._feed()
            candidates, later = [], []
            for job in jobs:
                if job.release_min > self.now + EPSILON:
                    later.append(job)
                elif self.cache.possible(job, self._supply(job.materials)):
                    candidates.append(job)
                else:
                    rejected.append(job)
                    self._count_rejected(job, 1)
            if candidates:
                candidates.remove(self._make_shortest(candidates))
            elif later:
                self._feed()
                self._wait(min(self.problem.next_change(self.now), *(job.release_min for job in later)))
            jobs = sorted(candidates + later, key=lambda job: job.index)
        if rejected:
            self.rejected.append(rejected)

    def _count_rejected(self, job: Job, change: int) -> None:
        self.rejected_count[job.materials] += change
        for m, tonnes in self.demand_t[job]:
            self.rejected_t[m] += change * tonnes

    def _retry_rejected(self) -> None:
        """Algorithm 3, RPT: make the rejected orders that are feasible now, by priority, shortest first."""
        at_first = {m: self._supply(m) for m, count in self.rejected_count.items() if count}
        emptied = False
        for group in self.rejected:
            stocked = {
                m
                for m, supply in at_first.items()
                if self.rejected_count[m]
                and min(supply.total_t, self._supply(m).total_t) >= self.smallest_t[m] - EPSILON
            }
            if not stocked or self.stop(self.schedule.made):
                break
            jobs = [
                j for j in group if j.materials in stocked and self.cache.possible(j, at_first[j.materials])
            ]
            while jobs and not self.stop(self.schedule.made):
                self._feed()
                if jobs := [job for job in jobs if self.cache.possible(job, self._supply(job.materials))]:
                    job = self._make_shortest(jobs)
                    jobs.remove(job)
                    group.remove(job)
                    self._count_rejected(job, -1)
            emptied = emptied or not group
        if emptied:
            self.rejected = [group for group in self.rejected if group]

    def _make_shortest(self, jobs: list[Job]) -> Job:
        schedule = self.schedule
        recipes: dict[Job, Recipe] = {}

        def finish(job: Job, line_free: float) -> float:
            recipe = self.cache.recipe(job, self._supply(job.materials))
            assert recipe is not None, "the cache reported it as feasible"
            recipes[job] = recipe
            if self.problem.has_stops:
                return schedule.blend_times(job, recipe, line_free)[1]
            # With several lines, the blend waits for any feeder that another line is using.
            return max(line_free, *[schedule.idle_at[s] for s in recipe]) + self.problem.minutes(job, recipe)

        def finish_bound(job: Job) -> float:
            return self.now + job.tonnes * self._supply(job.materials).least_min_per_t - 1e-6

        # The lines are alike, so the one that is free now is the best for every order.
        job, _ = earliest_finish(jobs, [self.now], finish, finish_bound)
        schedule.blend(job, recipes[job], self.now)
        self._forget(*job.materials)
        self._advance(schedule.next_start())
        return job

    def _feed(self) -> None:
        """Algorithm 4, RMF: a free tripper fills the first empty silo with the most wanted material."""
        schedule = self.schedule
        if schedule.tripper_free > self.now + EPSILON:
            return
        empty = [
            s
            for s, idle in enumerate(schedule.idle_at)
            if schedule.is_empty(s) and idle <= self.now + EPSILON
        ]
        for material in self._materials_by_demand() if empty else ():
            if self._fill_first(empty, material):
                return

    def _top_up(self) -> bool:
        """The study has no top-ups, so they are used only where its algorithm cannot continue."""
        silos = sorted(range(len(self.fills)), key=self.schedule.usable_t)
        return self.problem.plant.tripper.top_up and any(
            self._fill_first(silos, m) for m in self._materials_by_demand()
        )

    def _fill_first(self, silos: list[int], material: int) -> bool:
        problem, schedule = self.problem, self.schedule
        delivered_t = problem.feeds[material].arrivals.tonnes_by(self.now) - schedule.fed_t[material]
        for s in silos if delivered_t >= problem.least_fill_t - EPSILON else ():
            if (room := schedule.room_t(s, material)) and not self._is_stopped(s):
                self._forget(schedule.material[s])
                schedule.fill(s, material, min(room, delivered_t), self.now)
                self.fills[s] += 1
                return True
        return False

    def _materials_by_demand(self) -> list[int]:
        """Materials, sorted by the demand of the rejected orders and the next shifts, largest first."""
        wanted = {m for materials, count in self.rejected_count.items() if count for m in materials}
        tonnes = defaultdict(float, {m: t for m, t in self.rejected_t.items() if m in wanted})
        for shift in range(self.shift + 1, self.shift + 1 + SHIFTS_AHEAD):
            for job in self.due_in.get(shift, ()):
                for m, part in self.demand_t[job]:
                    tonnes[m] += part
        return sorted(tonnes, key=lambda m: (-tonnes[m], m))

    def _wait(self, at_most_until: float = inf) -> bool:
        """Advance to the next event. Return False if there is none."""
        schedule = self.schedule
        moments = (at_most_until, schedule.tripper_free, *schedule.ready_at, *schedule.idle_at)
        until = min((moment for moment in moments if moment > self.now + EPSILON), default=inf)
        if until < inf:
            self._advance(until)
        return until < inf

    def _advance(self, until: float) -> None:
        for s, ready in enumerate(self.schedule.ready_at):
            if self.now + EPSILON < ready <= until + EPSILON:
                self._forget(self.schedule.material[s])
        if self.problem.has_stops:
            self.supplies.clear()
        self.now = max(self.now, until)

    def _supply(self, materials: Materials) -> MaterialSupply:
        if materials not in self.supplies:
            sources = self.schedule.sources_of(materials, self.now)
            if self.problem.has_stops:
                sources = [source for source in sources if not self._is_stopped(source.silo)]
            self.supplies[materials] = MaterialSupply(self.problem, sources, self.fills)
        return self.supplies[materials]

    def _forget(self, *changed: int) -> None:
        for m in changed:
            for key in self.supplies_of[m]:
                self.supplies.pop(key, None)

    def _is_stopped(self, s: int) -> bool:
        return self.problem.silo_stops[s].next_stop(self.now + EPSILON) <= self.now + EPSILON


def _demand_t(job: Job) -> list[tuple[int, float]]:
    """By material: each gets its least share, and the rest in proportion to how much more it may have."""
    if len(job.materials) == 1:
        return [(job.material, job.tonnes)]
    shares = dict.fromkeys(job.materials, (0.0, 1.0)) | {m: (least, most) for m, least, most in job.shares}
    rest = 1 - sum(least for least, _ in shares.values())
    room = sum(most - least for least, most in shares.values()) or 1.0
    return [(m, job.tonnes * (low + rest * (high - low) / room)) for m, (low, high) in shares.items() if high]


def earliest_finish(
    jobs: Sequence[JobT],
    machines: Iterable[MachineT],
    finish: Callable[[JobT, MachineT], float],
    finish_bound: Callable[[JobT], float] = lambda _: -inf,
) -> tuple[JobT, MachineT]:
    """Algorithm 1, Adaptive Shortest Processing Time: the job and machine that would finish first.

    Ties go to the first job, then the first machine. `at_best` is a lower bound on a job's finish. It saves
    calls of `finish`, which may solve an LP.
    """
    options = list(machines)
    best = (inf, 0, 0)
    for bound, j in sorted((finish_bound(job), j) for j, job in enumerate(jobs)):
        if bound > best[0]:
            break
        best = min(best, *[(finish(jobs[j], machine), j, m) for m, machine in enumerate(options)])
    return jobs[best[1]], options[best[2]]
