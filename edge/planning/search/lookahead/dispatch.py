"""One pass through the order book: solve a window, make its first orders, and move on."""

from __future__ import annotations

from bisect import insort
from collections import Counter, defaultdict
from math import inf

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job, Recipe
from edge.planning.search.lookahead.feeding import Feeder
from edge.planning.search.lookahead.placing import Placer
from edge.planning.search.lookahead.scales import Scales, Tactics
from edge.planning.search.lookahead.slots import SLOW, Slot, next_slots, pinned_deadline
from edge.planning.search.lookahead.window_model import WindowModel

_WATCH_HORIZONS = 3
_MOST_WATCHED = 8
_MOST_WAITS = 8
"""How often an order's start is put off before it is set aside."""
_ALIKE_WAITS = 3
"""When this many orders of the same materials are put off in a row, the next ones wait with them."""


class Dispatch:
    """Completes a schedule. An order with no recipe is set aside, for twice as many blends each time."""

    def __init__(self, schedule: PartialSchedule, scales: Scales, tactics: Tactics) -> None:
        self.schedule, self._scales, self.tactics = schedule, scales, tactics
        self._waits: dict[Job, float] = {}
        self._put_off: Counter[Job] = Counter()
        self._in_a_row: Counter[tuple[int, ...]] = Counter()
        self._failures: Counter[Job] = Counter()
        self._aside: dict[Job, int] = {}
        """For each order that is set aside, the count of blends at which it returns."""
        self._made_at_last_return = -1.0
        self._place = {job: self._urgency(job) for job in schedule.unmade()}
        self.queue = sorted(self._place, key=self._place.__getitem__)
        self._pinned_t: Recipe = defaultdict(float)
        for job in self.queue:
            self._count_pins(job, 1)

    def step(self, *, hurry: bool = False) -> bool:
        """Plan one window. False once nothing more can be made. With `hurry`, orders get one more try."""
        schedule, tactics = self.schedule, self.tactics
        if not hurry:
            self._bring_back()
        elif not self.queue and self._made_at_last_return < inf:
            self._bring_back()
            self._made_at_last_return = inf
        if not self.queue:
            return False
        slots = next_slots(schedule, self._scales, self.queue, self._waits, tactics.horizon)
        seen = [*slots, *self._watched_slots(slots)]
        outlook = WindowModel(schedule, self._scales, tactics, seen, self._pinned_t).solve()
        feeder = Feeder(schedule, self._scales, tactics, seen, outlook.needs, len(self.queue) / len(slots))
        placer = Placer(schedule, self._scales, tactics, outlook)
        for position, slot in enumerate(slots[: tactics.stride]):
            job, steps = slot.job, len(schedule.steps)
            awaits_feed = any(need.job is job for need in outlook.needs)
            while feeder.fill(slot.latest, job) if awaits_feed else feeder.fill(slot.earliest):
                pass
            if awaits_feed and (position or len(schedule.steps) > steps) and tactics.horizon > tactics.stride:
                break  # The LP must see the feed as it lies in the silos.
            placed = placer.place(slot, seen[position + 1 :])
            start = placed.start if placed else feeder.start_for(job)
            if start is not None and start > slot.latest + EPSILON and self._put_back(job, start):
                break
            self.queue.remove(job)
            feeder.made(job)
            if placed:
                schedule.blend(job, placed.recipe)
                self._count_pins(job, -1)
                self._in_a_row.clear()
            else:
                self._aside[job] = schedule.made + 2 ** self._failures[job]
                self._failures[job] += 1
        return True

    def _urgency(self, job: Job) -> tuple[float, float, int]:
        ready = max(job.release_min, self._waits.get(job, -inf))
        soonest = ready + self._scales.minutes(job) if ready > 0 else -inf
        deadline = pinned_deadline(self.schedule.problem, job, self._scales.minutes(job))
        deadline = deadline if deadline > max(soonest, self.schedule.last_start) else job.due_min
        return max(deadline - self.tactics.advance_min.get(job, 0.0), soonest), job.due_min, job.index

    def _put_back(self, job: Job, start: float) -> bool:
        """Let other orders go first while this one waits."""
        if start <= self._waits.get(job, 0.0) + EPSILON or self._put_off[job] >= _MOST_WAITS:
            return False
        self._put_off[job] += 1
        self._in_a_row[job.materials] += 1
        near = self.queue[: 4 * self.tactics.horizon] if self._in_a_row[job.materials] >= _ALIKE_WAITS else []
        for other in [
            job,
            *(o for o in near if o.materials == job.materials and self._waits.get(o, 0.0) < start),
        ]:
            self._waits[other] = start
            self.queue.remove(other)
            self._enqueue(other)
        return True

    def _enqueue(self, job: Job) -> None:
        self._place[job] = self._urgency(job)
        insort(self.queue, job, key=self._place.__getitem__)

    def _bring_back(self) -> None:
        made = self.schedule.made
        last_chance = not self.queue and made > self._made_at_last_return
        if last_chance:
            self._made_at_last_return = made
        for job in [job for job, at in self._aside.items() if last_chance or at <= made]:
            del self._aside[job]
            self._put_off[job] = 0
            self._enqueue(job)

    def _watched_slots(self, slots: list[Slot]) -> list[Slot]:
        near, found = {slot.job for slot in slots}, []
        for job in self.queue[: _WATCH_HORIZONS * self.tactics.horizon]:
            if job in self.tactics.watched and job not in near:
                start = max(slots[-1].latest, job.release_min, job.due_min - SLOW * self._scales.minutes(job))
                found.append(Slot(job, start, start, start, 0.0))
        return found[:_MOST_WATCHED]

    def _count_pins(self, job: Job, sign: int) -> None:
        for s, tonnes in self.schedule.problem.least_draws(job).items():
            self._pinned_t[s] += sign * tonnes
