"""What the next orders can count on: the silos' stock, and the feed that the tripper could still bring."""

from __future__ import annotations

from bisect import bisect_right
from math import inf
from typing import NamedTuple

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Source

IN_FEED = -1
"""The silo number of a source that is not in a silo yet."""

_MOST_PARCELS = 4


class Supply(NamedTuple):
    source: Source
    ready: float
    cost_per_t: float
    fed_from_t: float = 0.0
    """For a parcel of feed, how much of its material comes before it."""


def stock(schedule: PartialSchedule) -> list[Supply]:
    problem = schedule.problem
    return [
        Supply(source, schedule.ready_at[source.silo], problem.cost_per_t[source.silo])
        for source in schedule.sources_of(range(len(problem.feeds)), inf)
    ]


def silos_for(schedule: PartialSchedule, m: int) -> list[int]:
    problem = schedule.problem
    return [s for s, takes in enumerate(problem.takes) if takes[m] and problem.fillable[s]]


def silo_to_empty(schedule: PartialSchedule, m: int) -> int | None:
    """If no silo has room for a material, the one that can be emptied soonest."""
    silos, places = schedule.problem.silos, silos_for(schedule, m)
    if any(schedule.room_t(s, m) for s in places):
        return None
    places = [s for s in places if not schedule.is_empty(s) and silos[s].reserve_t <= silos[s].refill_below_t]
    return min(places, key=lambda s: schedule.tonnes[s] - silos[s].refill_below_t, default=None)


def parcels(schedule: PartialSchedule, m: int, wanted_t: float, first_fill_t: float) -> list[Supply]:
    """The next feed of a material, cut where a lot or a delivery ends. Its times assume a free tripper."""
    problem, places = schedule.problem, silos_for(schedule, m)
    feed, least_t = problem.feeds[m], problem.least_fill_t
    if not places or schedule.feed_left_t(m) < least_t - EPSILON:
        return []
    position, clock = schedule.fed_t[m], schedule.tripper_free
    last_t = min(feed.arrivals.total_t, position + sum(problem.silos[s].capacity_t for s in places))
    if (s := silo_to_empty(schedule, m)) is not None:
        excess_t = schedule.tonnes[s] - problem.silos[s].refill_below_t
        clock = max(clock, schedule.next_start() + excess_t * problem.feeder_min_per_t[s])
    cost_per_t = min(problem.cost_per_t[s] for s in places)
    found: list[Supply] = []
    while len(found) < _MOST_PARCELS and position < last_t - 1e-4:
        lot = bisect_right(feed.ends, position + 1e-5)
        load = bisect_right(feed.arrivals.totals_t, position + 1e-5)
        tonnes = min(feed.ends[lot], feed.arrivals.totals_t[load], last_t) - position
        first_t = max(least_t, min(tonnes, first_fill_t))
        come = feed.arrivals.time_of(min(feed.arrivals.total_t, position + first_t))
        minutes = problem.plant.tripper.travel_min + first_t * problem.tripper_min_per_t
        start = problem.tripper_stops.earliest(max(clock, come), minutes)
        source = Source(IN_FEED, tonnes, feed.grades[lot], m)
        found.append(Supply(source, start + minutes + problem.plant.assay_min, cost_per_t, position))
        position += tonnes
        clock = problem.tripper_stops.finish(start, tonnes * problem.tripper_min_per_t)
        if len(found) > 1 and position - schedule.fed_t[m] > wanted_t:
            break
    return found
