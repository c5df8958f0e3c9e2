"""Mode `shift`: the steps that are proposed for the rest of the shift. This runs in the worker.

A plan's recipes are not yet those that would be offered: they lack the margins for risk, and may rest on feed
that nobody has assayed. So the shift's offers are made here in advance, each on the stock that the earlier
ones leave, and from assayed stock wherever that can make the order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from edge.control.availability import Availability
from edge.control.commands.approval import Work
from edge.control.records.steps import TRIPPER, BlendWork, FillWork, Step
from edge.control.scheduling import calendar, fills, risk
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.early_fill import early_fill, kept_small
from edge.control.scheduling.jobs import DraftJob
from edge.control.scheduling.progress import QueuedBlend
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.recipe_request import recipe_requests
from edge.control.scheduling.replan import orders_to_plan
from edge.control.scheduling.setpoints import whole_kg
from edge.control.scheduling.timeline import Timeline
from edge.control.scheduling.worth_asking import shift_end_min
from edge.plant.duration import blend_minutes
from edge.plant.model import Order
from edge.plant.plan import Blend, Draws, RecipeRequest

Solver = Callable[[tuple[RecipeRequest, ...]], Draws | str]

MOST_STEPS = 200
"""Nobody can review more. The rest is asked for when these have run."""
_MOST_FAILURES = 40
_SLACK_MIN = 90.0
"""A blend goes before others that are due sooner only while they have this much time to spare."""
_RISK_SHOWN = 1.2
"""A risk over the accepted one is listed this much higher, as the approval allows no more than it shows."""
_RESERVE_MIN = 180.0
"""Samples will put some approved blends out of reach. So much more work is listed to take their place."""


class _Turn(NamedTuple):
    queued: QueuedBlend
    off_plan: bool


def draft_steps(job: DraftJob, solve: Solver) -> tuple[Work, ...]:
    drafter = _Drafter(job, solve)
    while len(drafter.work) < MOST_STEPS and drafter.add_step():
        pass
    return (*drafter.work, *_reserve_fills(job, drafter.work))


def _reserve_fills(job: DraftJob, listed: list[Work]) -> Iterator[FillWork]:
    """An assay may call for more of an uncertain feed, or for another silo. Each such feed gets one fill."""
    tx, projected = job.tx, ProjectedStock.after_steps(job.tx, job.image)
    taken = {work.silo for work in listed if isinstance(work, FillWork)}
    for cover in Covers(tx, projected, orders_to_plan(tx)).short:
        if work := early_fill(tx, projected, [cover], 0.0, taken):
            taken.add(work.silo)
            yield work


class _Drafter:
    """Each step joins a copy of the book, so the next one sees its stock, its feed and its time as taken."""

    def __init__(self, job: DraftJob, solve: Solver) -> None:
        self._tx, self._job, self._solve = job.tx.without(()), job, solve
        self._projected = ProjectedStock.after_steps(self._tx, job.image)
        self._progress, self._shift_end_min = job.progress, shift_end_min(job.tx)
        self._until_min = self._shift_end_min + (_RESERVE_MIN if self._projected.estimates else 0.0)
        self._failed: set[str] = set()
        self.work: list[Work] = []

    def add_step(self) -> bool:
        """On the channel that is free first, or else on the other."""
        tx = self._tx
        timeline = Timeline(tx, self._job.waits)
        line = min(timeline.lines, key=timeline.channel_free.__getitem__)
        orders = {n: o for n, o in orders_to_plan(tx).items() if not tx.entries[n].dosed}
        covers = Covers(tx, self._projected, orders)
        for channel in sorted((line, TRIPPER), key=timeline.channel_free.__getitem__):
            if tx.now_min + timeline.channel_free[channel] >= self._until_min:
                return False
            if channel == TRIPPER:
                found: Iterator[Work] = self._fills(timeline, covers)
            else:
                found = self._blends(timeline, covers, orders, line)
            if any(self._add(timeline, channel, work) for work in found):
                return True
        return False

    def _add(self, timeline: Timeline, channel: int, work: Work) -> bool:
        tx, progress = self._tx, self._progress
        if isinstance(work, FillWork):
            stock, release_min = self._projected.stock_of([work.silo]), -inf
            minutes = fills.minutes(tx, work, timeline.tripper_goes_to or self._job.image.tripper_at)
        else:
            stock, release_min = self._projected.stock_of(work.kg), work.order.release_min
            minutes = blend_minutes(tx.settings.plant, {name: kg / 1000 for name, kg in work.kg.items()})
        assays = (timeline.silo_assayed.get(name, 0.0) for name in stock if channel != TRIPPER)
        free_min = max(tx.now_min + max([timeline.start(channel, stock), *assays]), release_min)
        start = Availability(tx).start(channel, work, minutes, free_min)
        follows_on = channel != TRIPPER and start.at_min <= tx.now_min + timeline.channel_free[channel]
        if start.at_min >= (self._until_min if follows_on else self._shift_end_min):
            return False
        step = Step(tx.retained.last_id + len(self.work) + 1, channel, work, stock, "", minutes, tx.now_min)
        tx.steps[step.id] = step
        self._projected.take(step)
        self.work.append(work)
        if progress.fills and isinstance(work, FillWork) and progress.fills[0].silo == work.silo:
            progress = replace(progress, fills=progress.fills[1:])
        self._progress = replace(
            progress, blends=tuple(q for q in progress.blends if q.blend.order != step.order_id)
        )
        return True

    def _fills(self, timeline: Timeline, covers: Covers) -> Iterator[FillWork]:
        tx, projected, progress = self._tx, self._projected, self._progress
        free_min = timeline.channel_free[TRIPPER]
        taken = {n for n, at in timeline.silo_free.items() if at > free_min + tx.settings.offer_lead_min}
        if early := early_fill(tx, projected, covers.short, free_min, taken):
            yield early
        elif progress.fills and progress.planned:
            fill = progress.fills[0]
            earlier = (
                b for b, _ in progress.blends if b.start_min <= fill.start_min and b.order not in self._failed
            )
            if fill.silo in projected.usable and not any(fill.silo in blend.draws for blend in earlier):
                work = fills.planned(tx, projected, fill, progress.planned.origin_min)
                if not projected.violation(work := kept_small(tx, projected, covers, work)):
                    yield work
        elif spare := fills.spare(tx, projected, progress):
            yield kept_small(tx, projected, covers, spare)

    def _blends(
        self, timeline: Timeline, covers: Covers, orders: dict[str, Order], line: int
    ) -> Iterator[BlendWork]:
        free_min = self._tx.now_min + timeline.channel_free[line]
        turns = list(self._turns(covers, orders, free_min + self._tx.settings.offer_lead_min))
        for queued, off_plan in self._same_material_first(turns, orders, free_min):
            yield from self._recipe(
                timeline, queued, orders[queued.blend.order], line, covers if off_plan else None
            )

    def _turns(self, covers: Covers, orders: dict[str, Order], soon_min: float) -> Iterator[_Turn]:
        """In the plan's order. While that rests on uncertain feed, assayed stock makes what is due first."""
        queue = [(q, orders[q.blend.order]) for q in self._progress.blends if q.blend.order in orders]
        yields_min = next((o.due_min for _, o in queue if o.material not in covers.by_material), inf)
        for order in sorted(covers.makeable() if covers.short else (), key=lambda order: order.due_min):
            if order.release_min <= soon_min and order.due_min <= yields_min:
                yield _Turn(QueuedBlend(Blend(order.id, -inf, -inf, {}), {}), off_plan=True)
        for queued, order in queue:
            unfilled = {fill.silo for fill in self._progress.fills if fill.start_min < queued.blend.start_min}
            if unfilled.isdisjoint(queued.blend.draws):
                yield from [_Turn(queued, off_plan=False)] if order.release_min < self._shift_end_min else ()
            elif not covers.short:
                return

    def _same_material_first(
        self, turns: list[_Turn], orders: dict[str, Order], free_min: float
    ) -> list[_Turn]:
        """Blends of one material follow each other, to run before a sample moves their grades."""
        tx, blends = self._tx, [work for work in self.work if isinstance(work, BlendWork)]
        untried = [
            orders[turn.queued.blend.order] for turn in turns if turn.queued.blend.order not in self._failed
        ]
        stated = tx.settings.plant.instruments
        if not (blends and untried and stated and stated.sample_sd) or tx.settings.plant.product_silos:
            return turns
        first, material = untried[0], blends[-1].order.material
        has_time = min(risk.may_wait_until(tx, orders).values()) > free_min + _SLACK_MIN

        def goes_first(order: Order) -> bool:
            in_turn = has_time or (order.due_min <= first.due_min and order.priority >= first.priority)
            return order.material == material and order.release_min <= free_min and in_turn

        return sorted(turns, key=lambda turn: not goes_first(orders[turn.queued.blend.order]))

    def _recipe(
        self, timeline: Timeline, planned: QueuedBlend, order: Order, line: int, covers: Covers | None
    ) -> Iterator[BlendWork]:
        """One or none. Each order is tried once."""
        tx, projected = self._tx, self._projected
        if order.id in self._failed or len(self._failed) >= _MOST_FAILURES:
            return
        stopped = calendar.stopped_silos(tx, timeline, order, planned.blend, line)
        held = {
            n: s for n, s in projected.usable.items() if s.stock.material in order.shares and n not in stopped
        }
        assayed = [name for name, silo in held.items() if silo.assayed]
        expected = [name for name, silo in held.items() if silo.assayed or name in planned.blend.draws]
        choices = [assayed, expected] if projected.estimates and assayed != expected else [expected]
        for silos in filter(None, choices):
            requests = recipe_requests(tx, projected, self._progress, planned, order, silos, covers)
            if silos != assayed:
                requests = tuple(replace(request, uncertainty=None) for request in requests)
            if isinstance(draws := self._solve(requests), str):
                continue
            work = projected.predict(order, whole_kg(draws))
            if not work.kg.keys() <= set(assayed):  # Its risk is not known before the assay.
                yield replace(work, risk=None, sd={})
                break
            if not tx.settings.is_too_risky(work.risk):
                yield work
                break
            must_run = risk.may_wait_until(tx, orders_to_plan(tx))[order.id] < self._shift_end_min
            if must_run and not risk.is_left_to_the_plan(tx.settings, work):
                yield replace(work, risk=min(_RISK_SHOWN * (work.risk or 0.0), 1.0))
                break
        self._failed.add(order.id)
