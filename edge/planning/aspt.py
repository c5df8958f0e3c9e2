"""DSS_ASPT: Algorithms 2 to 4 of Bacharel, Souza and Cota, under every plant rule.

The study keeps a priority for each rejected order. Every retry either makes an order or raises its priority
by one, so the ranking is always that of the shifts in which the orders were first rejected. The rejected
orders are therefore kept as a list of groups, oldest first, and a retry reads only as far as stock lasts.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from math import ceil, inf

from edge.planning.dispatch import earliest_finish
from edge.planning.floor import Floor
from edge.planning.problem import TRACE, Job, Problem, Recipe
from edge.planning.recipe_book import RecipeBook, Supply

SHIFTS_AHEAD = 3
"""The study's "next day", whose demand chooses the material of a fill."""


def dss_aspt(problem: Problem, book: RecipeBook | None = None) -> Floor:
    return _Run(problem, book or RecipeBook(problem)).run()


class _Run:
    def __init__(self, problem: Problem, book: RecipeBook) -> None:
        scenario = problem.scenario
        self.problem, self.book, self.floor = problem, book, Floor(problem)
        self.now = self.floor.next_start()
        self.shift = 0
        self.due_in: dict[int, list[Job]] = defaultdict(list)
        self.smallest_t: dict[int, float] = {}
        for job in problem.jobs:
            shifts = (job.due_min + scenario.outset.shift_elapsed_min) / scenario.shift_min
            self.due_in[max(0, ceil(shifts - 1e-9) - 1)].append(job)
            self.smallest_t[job.material] = min(job.tonnes, self.smallest_t.get(job.material, inf))
        self.rejected: list[list[Job]] = []
        self.rejected_count: Counter[int] = Counter()
        self.rejected_t: dict[int, float] = defaultdict(float)
        self.fills = [0] * len(problem.silos)
        self.supplies: dict[int, Supply] = {}

    def run(self) -> Floor:
        """Algorithm 2."""
        shifts = sorted(self.due_in)
        while shifts and self.shift <= shifts[-1]:
            steps = len(self.floor.steps)
            self._retry_rejected()
            self._make_own(self.due_in.get(self.shift, []))
            following = self.shift + 1
            if len(self.floor.steps) == steps and self.shift < shifts[-1]:
                # Shifts without orders would change nothing either, until one sees the next orders ahead.
                following = max(following, shifts[bisect_right(shifts, self.shift)] - SHIFTS_AHEAD)
            self.shift = following
        while self.rejected:
            made = self.floor.made
            self._retry_rejected()
            if self.floor.made == made:
                self._feed()
                if not self._wait() and not self._top_up():
                    break
        return self.floor

    def _make_own(self, jobs: list[Job]) -> None:
        rejected: list[Job] = []
        while jobs:
            self._feed()
            candidates, later = [], []
            for job in jobs:
                if job.release_min > self.now + TRACE:
                    later.append(job)
                elif self.book.possible(job, self._supply(job.material)):
                    candidates.append(job)
                else:
                    rejected.append(job)
                    self.rejected_count[job.material] += 1
                    self.rejected_t[job.material] += job.tonnes
            if candidates:
                candidates.remove(self._make_shortest(candidates))
            elif later:
                self._feed()
                self._wait(min(job.release_min for job in later))
            jobs = sorted(candidates + later, key=lambda job: job.index)
        if rejected:
            self.rejected.append(rejected)

    def _retry_rejected(self) -> None:
        """Algorithm 3, RPT: those that can be made when it begins, by priority and then shortest first."""
        at_first = {m: self._supply(m) for m, count in self.rejected_count.items() if count}
        emptied = False
        for group in self.rejected:
            stocked = {
                m
                for m, supply in at_first.items()
                if self.rejected_count[m]
                and min(supply.total_t, self._supply(m).total_t) >= self.smallest_t[m] - TRACE
            }
            if not stocked:
                break
            jobs = [j for j in group if j.material in stocked and self.book.possible(j, at_first[j.material])]
            while jobs:
                self._feed()
                if jobs := [job for job in jobs if self.book.possible(job, self._supply(job.material))]:
                    job = self._make_shortest(jobs)
                    jobs.remove(job)
                    group.remove(job)
                    self.rejected_count[job.material] -= 1
                    self.rejected_t[job.material] -= job.tonnes
            emptied = emptied or not group
        if emptied:
            self.rejected = [group for group in self.rejected if group]

    def _make_shortest(self, jobs: list[Job]) -> Job:
        floor = self.floor
        recipes: dict[Job, Recipe] = {}

        def finish(job: Job, line_free: float) -> float:
            recipe = self.book.recipe(job, self._supply(job.material))
            assert recipe is not None, "the book said that it is possible"
            recipes[job] = recipe
            # On several lines, a feeder that serves another one is waited for.
            return max(line_free, *[floor.idle_at[s] for s in recipe]) + self.problem.minutes(job, recipe)

        def at_best(job: Job) -> float:
            return self.now + job.tonnes * self._supply(job.material).least_min_per_t - 1e-6

        # The lines are alike, so the one that is free now is the best for every order.
        job, _ = earliest_finish(jobs, [self.now], finish, at_best)
        floor.blend(job, recipes[job], self.now)
        del self.supplies[job.material]
        self._advance(floor.next_start())
        return job

    def _feed(self) -> None:
        """Algorithm 4, RMF: a free tripper fills the first empty silo with the most wanted material."""
        floor = self.floor
        if floor.tripper_free > self.now + TRACE:
            return
        empty = [s for s, idle in enumerate(floor.idle_at) if floor.is_empty(s) and idle <= self.now + TRACE]
        if empty and (wanted := self._wanted()):
            self._fill_first(empty, wanted[0])

    def _top_up(self) -> bool:
        """The study knows no top-ups, so they come only where it would give up."""
        silos = sorted(range(len(self.fills)), key=self.floor.usable_t)
        return self.problem.plant.tripper.top_up and any(self._fill_first(silos, m) for m in self._wanted())

    def _fill_first(self, silos: list[int], material: int) -> bool:
        for s in silos:
            if room := self.floor.room_t(s, material):
                self.supplies.pop(self.floor.material[s], None)
                self.floor.fill(s, material, room, self.now)
                self.fills[s] += 1
                return True
        return False

    def _wanted(self) -> list[int]:
        """Materials by the tonnes that the rejected orders and the next shifts want, most first."""
        tonnes = defaultdict(float, {m: t for m, t in self.rejected_t.items() if self.rejected_count[m]})
        for shift in range(self.shift + 1, self.shift + 1 + SHIFTS_AHEAD):
            for job in self.due_in.get(shift, ()):
                tonnes[job.material] += job.tonnes
        return sorted(tonnes, key=lambda m: (-tonnes[m], m))

    def _wait(self, at_most_until: float = inf) -> bool:
        """Go on to the next moment at which something changes, if there is one."""
        floor = self.floor
        moments = (at_most_until, floor.tripper_free, *floor.ready_at, *floor.idle_at)
        until = min((moment for moment in moments if moment > self.now + TRACE), default=inf)
        if until < inf:
            self._advance(until)
        return until < inf

    def _advance(self, until: float) -> None:
        for s, ready in enumerate(self.floor.ready_at):
            if self.now + TRACE < ready <= until + TRACE:
                self.supplies.pop(self.floor.material[s], None)
        self.now = max(self.now, until)

    def _supply(self, material: int) -> Supply:
        if material not in self.supplies:
            sources = self.floor.sources(material, self.now)
            self.supplies[material] = Supply(self.problem, sources, self.fills)
        return self.supplies[material]
