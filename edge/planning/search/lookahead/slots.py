"""The sequence of the next orders, and the time in which each can run without delaying anything."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job, ProblemData
from edge.planning.search.lookahead.scales import Scales

SLOW = 1.5
"""A blend is allowed this multiple of its typical minutes."""


class Slot(NamedTuple):
    job: Job
    earliest: float
    latest: float
    """A later start makes this order or another late, or lengthens the plan."""
    end_by: float
    delay_weight: float
    """The minutes of the objective that later orders lose with each minute past `end_by`."""


def next_slots(
    schedule: PartialSchedule, scales: Scales, queue: Sequence[Job], waits: Mapping[Job, float], count: int
) -> list[Slot]:
    """Slots for `count` orders from the front of `queue`. `waits` are times that some must wait for."""
    problem, now = schedule.problem, schedule.next_start()
    lines, changeover = problem.plant.lines, problem.plant.changeover_min
    timed = _earliest_starts(
        schedule, scales, _by_urgency(queue[: 4 * count], scales, now, lines), waits, count
    )
    slots: list[Slot] = []
    last_end, late = max(start + scales.minutes(job) for job, start in timed), 0.0
    for job, earliest in reversed(timed):
        minutes = scales.minutes(job)
        deadline = pinned_deadline(problem, job, minutes)
        end_by = min(
            deadline if deadline >= earliest + minutes else job.due_min,
            slots[-lines].latest - changeover if len(slots) >= lines else last_end,
        )
        latest = max(stops.latest(end_by - SLOW * minutes, SLOW * minutes) for stops in problem.line_stops)
        weight = scales.alpha + (1 - scales.alpha) * (late + bool(slots))
        slots.append(
            Slot(job, earliest, max(earliest, latest), max(earliest, latest + SLOW * minutes), weight / lines)
        )
        late = late + job.priority if earliest + minutes > job.due_min else 0.0
    return slots[::-1]


def pinned_deadline(problem: ProblemData, job: Job, minutes: float) -> float:
    """An order's due time, or the start of a stop that would then keep it from a pinned silo."""
    ends = [
        problem.silo_stops[s].latest(job.due_min - SLOW * minutes, SLOW * minutes) + SLOW * minutes
        for s in problem.least_draws(job)
    ]
    return min(ends, default=job.due_min)


def _by_urgency(queue: Sequence[Job], scales: Scales, now: float, lines: int) -> list[Job]:
    """The queue, but where orders would be late, those that lose most for their minutes move forward."""

    def loss(first: Job, second: Job, start: float) -> float:
        end = start + scales.minutes(first)
        late = max(0.0, end - first.due_min), max(0.0, end + scales.minutes(second) / lines - second.due_min)
        return first.priority * late[0] + second.priority * late[1]

    jobs: list[Job] = []
    end = now
    for job in queue:
        position, start = len(jobs), end
        while position:
            before = jobs[position - 1]
            start -= scales.minutes(before) / lines
            if loss(job, before, start) >= loss(before, job, start) - EPSILON:
                break
            position -= 1
        jobs.insert(position, job)
        end += scales.minutes(job) / lines
    return jobs


def _earliest_starts(
    schedule: PartialSchedule, scales: Scales, jobs: list[Job], waits: Mapping[Job, float], count: int
) -> list[tuple[Job, float]]:
    """While the first order waits, a later one runs if it leaves the line and a product silo free in time."""
    problem, now = schedule.problem, schedule.last_start
    line_free, product_free = list(schedule.line_free), sorted(schedule.product_free) or [-inf]
    timed: list[tuple[Job, float]] = []

    def release(job: Job) -> float:
        return max(job.release_min, waits.get(job, 0.0))

    def fits_before(job: Job, until: float) -> bool:
        spare_silo = not schedule.product_free or min([*product_free[1:2], job.due_min]) <= until
        return spare_silo and max(now, release(job)) + scales.minutes(job) <= until

    while jobs and len(timed) < count:
        now = max(now, min(line_free), product_free[0])
        job = jobs[0]
        if release(job) > now:
            until = max(release(job), job.due_min - 2 * SLOW * scales.minutes(job))
            job = next((o for o in jobs if release(o) < release(job) and fits_before(o, until)), job)
        jobs.remove(job)
        minutes = scales.minutes(job)
        now, line = min(
            (stops.earliest(max(now, free, release(job)), minutes), n)
            for n, (free, stops) in enumerate(zip(line_free, problem.line_stops, strict=True))
        )
        line_free[line] = now + minutes + problem.plant.changeover_min
        if schedule.product_free:
            product_free = sorted([*product_free[1:], max(now + minutes, job.due_min)])
        timed.append((job, now))
    return timed
