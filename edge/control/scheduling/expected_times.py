"""When each step will run, counted from now.

A plan's own times hold only while every step starts as soon as it may. Here its steps keep their order and
their durations, and follow the offers and the running steps as those really stand.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from heapq import heapify, heappop, heappush
from math import inf

from edge.control.availability import Availability
from edge.control.commands.approval import Work
from edge.control.records.steps import TRIPPER, BlendWork, FillWork, Step
from edge.control.scheduling import fills, shift_list
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.replan import orders_to_plan
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.scheduling.worth_asking import asked_from_min
from edge.control.transaction import Transaction
from edge.plant.duration import blend_minutes, fill_minutes
from edge.plant.model import Order
from edge.plant.plan import Blend, Fill, Plan

_ROUNDING_T = 0.0015


class ExpectedTimes:
    """Times are plant time. Nothing is computed until it is asked for."""

    def __init__(self, tx: Transaction, progress: PlanProgress, waits: Waits) -> None:
        self.tx, self.progress, self._waits = tx, progress, waits

    @cached_property
    def live(self) -> dict[int, Blend | Fill]:
        """By id, the steps that are offered or under way."""
        tx, periods = self.tx, Timeline(self.tx, self._waits).periods
        return {
            n: _timed(tx.steps[n], tx.now_min + start, tx.now_min + end)
            for n, (start, end) in periods.items()
        }

    @cached_property
    def queued(self) -> Plan:
        """The steps that are still to be offered. Those of the shift's list come first."""
        tx, progress = self.tx, self.progress
        listed, later_min = shift_list.to_come(tx, progress), {}
        if tx.retained.approval and progress.draft is None:
            names = {work.order.id for work in listed if isinstance(work, BlendWork)}
            asked = asked_from_min(tx, progress, orders_to_plan(tx))
            later = [name for name in asked if name not in names and name != self._chosen]
            later_min = dict.fromkeys(later, min((asked[name] for name in later), default=-inf))
        return retimed(tx, self._waits, self._in_turn(listed), later_min)

    @cached_property
    def end_min(self) -> dict[str, float]:
        """By order. One that no plan has is left out."""
        steps = [*self.live.values(), *self.queued.blends]
        return {step.order: step.end_min for step in steps if isinstance(step, Blend)}

    @property
    def _chosen(self) -> str | None:
        """The order that an operator has put next."""
        chosen = self.tx.retained.next_order
        return chosen.order if chosen and not chosen.failure else None

    def _in_turn(self, listed: Iterable[Work]) -> Iterator[Blend | Fill]:
        tx, planned = self.tx, [blend for blend, _ in self.progress.blends]
        planned_fills = list(self.progress.fills)
        yield from (blend for blend in planned if blend.order == self._chosen)
        for work in listed:
            if isinstance(work, BlendWork):
                draws = {name: kg / 1000 for name, kg in work.kg.items()}
                yield Blend(work.order.id, 0.0, blend_minutes(tx.settings.plant, draws), draws)
                continue
            if replaced := shift_list.planned_like(planned_fills, work):
                planned_fills.remove(replaced)
            yield Fill(work.silo, work.material, work.kg / 1000, 0.0, 0.0)
        yield from in_order(planned, planned_fills)


def in_order(blends: Iterable[Blend], planned_fills: Iterable[Fill]) -> list[Blend | Fill]:
    steps: list[Blend | Fill] = [*blends, *planned_fills]
    return sorted(steps, key=lambda step: step.start_min)


def retimed(
    tx: Transaction, waits: Waits, steps: Iterable[Blend | Fill], not_before_min: Mapping[str, float]
) -> Plan:
    """Each step as early as it can follow the book's steps. A blend whose order needs none is left out."""
    orders, timetable = orders_to_plan(tx), _Timetable(tx, Timeline(tx, waits))
    blends, timed_fills = [], []
    for step in steps:
        if isinstance(step, Fill):
            timed_fills.append(timetable.add_fill(step))
        elif order := orders.pop(step.order, None):
            blends.append(timetable.add_blend(step, order, not_before_min.get(order.id, -inf)))
    return Plan(tuple(sorted(blends, key=lambda blend: blend.start_min)), tuple(timed_fills))


def _timed(step: Step, start_min: float, end_min: float) -> Blend | Fill:
    work = step.work
    if isinstance(work, FillWork):
        return Fill(work.silo, work.material, work.kg / 1000, start_min, end_min)
    return Blend(work.order.id, start_min, end_min, {n: kg / 1000 for n, kg in work.kg.items()}, step.channel)


class _Timetable:
    """When each channel, silo and product silo is free, as steps are added."""

    def __init__(self, tx: Transaction, timeline: Timeline) -> None:
        now = tx.now_min
        self._tx, self._plant, self._availability = tx, tx.settings.plant, Availability(tx)
        self._lines, self._tripper_at = timeline.lines, timeline.tripper_goes_to
        self._channel_free = {channel: now + at for channel, at in timeline.channel_free.items()}
        self._silo_free = {name: now + at for name, at in timeline.silo_free.items()}
        self._assayed = {name: now + at for name, at in timeline.silo_assayed.items()}
        self._fed_t: dict[str, float] = {}
        self._product_silos = [until for _, until in self._availability.product_silos()]
        heapify(self._product_silos)

    def add_blend(self, blend: Blend, order: Order, not_before_min: float) -> Blend:
        minutes, own_line = blend.end_min - blend.start_min, self._tx.entries[order.id].line
        times = [at.get(name, -inf) for name in blend.draws for at in (self._silo_free, self._assayed)]
        count = self._plant.product_silos
        while count and len(self._product_silos) >= count:
            times.append(heappop(self._product_silos))
        ready_min = max([order.release_min, not_before_min, *times])
        work = BlendWork(order, dict.fromkeys(blend.draws, 0), {})
        lines = [own_line] if own_line and own_line in self._channel_free else self._lines
        start_min, line = min((self._start(n, work, minutes, ready_min), n) for n in lines)
        end_min = start_min + minutes
        self._channel_free[line] = end_min + self._plant.changeover_min
        self._silo_free |= dict.fromkeys(blend.draws, end_min)
        if count:
            heappush(self._product_silos, max(end_min, order.due_min))
        return Blend(order.id, start_min, end_min, blend.draws, line)

    def add_fill(self, fill: Fill) -> Fill:
        work = FillWork(fill.silo, fill.material, round(1000 * fill.tonnes))
        minutes = fills.minutes(self._tx, work, self._tripper_at)
        ready_min = max(self._silo_free.get(fill.silo, -inf), self._feed_comes_min(fill))
        end_min = self._start(TRIPPER, work, minutes, ready_min) + minutes
        self._channel_free[TRIPPER] = self._silo_free[fill.silo] = end_min
        self._assayed[fill.silo], self._tripper_at = end_min + self._plant.assay_min, fill.silo
        return replace(fill, start_min=end_min - fill_minutes(self._plant, fill.tonnes), end_min=end_min)

    def _start(self, channel: int, work: BlendWork | FillWork, minutes: float, ready_min: float) -> float:
        free_min = max(self._channel_free[channel], ready_min)
        allowed_min = self._availability.start(channel, work, minutes, free_min).at_min
        return allowed_min if allowed_min < inf else free_min

    def _feed_comes_min(self, fill: Fill) -> float:
        lacking_t = self._fed_t[fill.material] = self._fed_t.get(fill.material, 0.0) + fill.tonnes
        at_min = -inf
        for load in self._availability.deliveries(fill.material) or ():
            if lacking_t > _ROUNDING_T:
                at_min, lacking_t = load.at_min, lacking_t - load.tonnes
        return at_min
