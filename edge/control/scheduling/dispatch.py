"""Turning the plan's next steps into offers, in the plan's order."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile
from math import inf

from edge.control import wording
from edge.control.availability import Availability, Start
from edge.control.inputs.process_image import ProcessImage
from edge.control.records import TRIPPER, BlendWork, FillWork, Phase, Step
from edge.control.scheduling import calendar, completion, explain, fills, risk
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.early_fill import early_fill, small_fill_t
from edge.control.scheduling.jobs import RecipeJob
from edge.control.scheduling.progress import Backoff, PendingJob, PlanProgress, QueuedBlend
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.recipe_request import recipe_requests
from edge.control.scheduling.replan import SOLVER_GRACE_S, orders_to_plan, passed_over, without_recipe
from edge.control.scheduling.setpoints import whole_kg
from edge.control.scheduling.timeline import GRACE_MIN, Timeline, Waits
from edge.control.transaction import Transaction
from edge.plant.duration import blend_minutes
from edge.plant.model import Order
from edge.plant.plan import Blend, Draws

_MAX_ANSWER_LEAD = 100_000
"""An AckId further past the journal's ids is a wrong value, and is not counted on from."""


class Dispatch:
    """One scan's offers. Afterwards `progress` is up to date, and `waiting` says why a channel got none."""

    def __init__(
        self,
        tx: Transaction,
        image: ProcessImage,
        projected: ProjectedStock,
        waits: Waits,
        progress: PlanProgress,
    ) -> None:
        self._tx, self._image, self._projected, self._waits = tx, image, projected, waits
        self._timeline = Timeline(tx, waits)
        self.progress = replace(progress, waits_until_min=-inf)
        self._origin_min = progress.planned.origin_min if progress.planned else 0.0
        self._waits_for_fill = False
        self.waiting: dict[int, str] = {}

    def run(self) -> None:
        why = self._next_blend()
        self.waiting = dict.fromkeys(range(1, self._tx.settings.plant.lines + 1), why)
        for line, order_id in self._timeline.reserved.items():
            self.waiting[line] = f"Holds the unfinished batch of {order_id}"
        self.waiting[TRIPPER] = self._next_fill()

    def _next_blend(self) -> str:
        orders = orders_to_plan(self._tx)
        recipe, self.progress = self.progress.recipe, replace(self.progress, recipe=None)
        for line, order_id in self._timeline.reserved.items():
            if order_id in orders and self._complete_batch(orders[order_id], line, recipe):
                return f"Solving the recipe of {order_id}"
        if why := self._ahead_of_the_plan(orders, recipe):
            return why
        while self.progress.blends:
            planned = self.progress.blends[0]
            if (order := orders.get(planned.blend.order)) is None or self._tx.entries[order.id].line:
                self.progress = replace(self.progress, blends=self.progress.blends[1:])
                continue
            if not (free := self._free_lines()):
                return f"{order.id} is next"
            starts = {
                n: calendar.blend_start(self._tx, self._timeline, order, planned.blend, n) for n in free
            }
            line = min(free, key=lambda n: (starts[n].at_min, self._timeline.channel_free[n]))
            if blocked := self._blocked(planned, order, line):
                self._notice_stall(planned, line)
                if planned.blend.line in free:
                    self._notice_lost_turn(order.id, starts[line], planned.blend.start_min)
                return blocked
            if recipe is None or recipe[0] != order:
                self._ask_for_recipe(planned, order, line)
                return f"Solving the recipe of {order.id}"
            if not self._offer_blend(order, recipe[1], line):
                return self.progress.stuck
        return "No order is planned"

    def _free_lines(self) -> list[int]:
        return [n for n in self._timeline.lines if n not in self._timeline.reserved and self._may_offer(n)]

    def _covers(self) -> Covers:
        return Covers(self._tx, self._projected, orders_to_plan(self._tx))

    def _ahead_of_the_plan(self, orders: Mapping[str, Order], recipe: tuple[Order, Draws] | None) -> str:
        """While the plan rests on uncertain feed, assayed stock makes what is due first."""
        tx, free = self._tx, self._free_lines()
        if self._projected.estimates is None or not free:
            return ""
        line = min(free, key=self._timeline.channel_free.__getitem__)
        if self._too_early(line, {}) or not (covers := self._covers()).short:
            return ""
        head = next((queued for queued in self.progress.blends if queued.blend.order in orders), None)
        yields_min = inf
        if head and not self._blocked(head, first := orders[head.blend.order], line):
            if tx.settings.mode == "shift":  # An approval covers only the plan's own steps.
                return ""
            yields_min = inf if first.material in covers.by_material else first.due_min
        for order in covers.makeable():
            on_present_stock = QueuedBlend(Blend(order.id, -inf, -inf, {}), {})
            passed = 0 < self.progress.passed_over.get(order.material, -inf) - tx.now_min <= GRACE_MIN
            if (
                passed
                or order.due_min > yields_min
                or tx.entries[order.id].line
                or self._blocked(on_present_stock, order, line)
            ):
                continue
            if recipe is None or recipe[0] != order:
                self._ask_for_recipe(on_present_stock, order, line, covers)
                return f"Solving the recipe of {order.id}"
            if self._offer_blend(order, recipe[1], line, off_plan=True):
                return f"{order.id} is offered"
        return ""

    def _complete_batch(self, order: Order, line: int, recipe: tuple[Order, Draws] | None) -> bool:
        """The rest of a batch goes next on its line, whatever the plan says. True while it is solved."""
        on_present_stock = QueuedBlend(Blend(order.id, -inf, -inf, {}), {})
        if not self._may_offer(line) or self._blocked(on_present_stock, order, line):
            return False
        if recipe is None or recipe[0] != order:
            self._ask_for_recipe(on_present_stock, order, line)
            return True
        self._offer_blend(order, recipe[1], line)
        return False

    def _blocked(self, planned: QueuedBlend, order: Order, line: int) -> str | None:
        tx, blend = self._tx, planned.blend
        filled_first = self._filled_before(blend.start_min)
        if wait := self._calendar_wait(calendar.blend_start(tx, self._timeline, order, blend, line)):
            return f"{order.id} {wait}"
        for name in blend.draws:
            if name in filled_first:
                self._waits_for_fill = True
                return f"{order.id} waits for the fill of {name}"
            if name in self._projected.usable and not self._projected.usable[name].assayed:
                return f"{order.id} waits for {name} to be filled and assayed"
        lead = tx.settings.offer_lead_min
        if order.release_min - tx.now_min > lead:
            return f"{order.id} is not released before {wording.when(tx, order.release_min)}"
        failure = self.progress.no_recipe.get(order.id)
        if failure and 0 < failure.not_before_min - tx.now_min <= GRACE_MIN:
            return f"{order.id} has no recipe on measured stock: {failure.why}"
        deferred = risk.is_deferred(tx, self.progress.deferred.get(order.material, -inf))
        if deferred and risk.may_wait(tx, orders_to_plan(tx), order):
            return f"{order.id} waits for a safer recipe"
        if self._too_early(line, blend.draws):
            return f"{order.id} is next, and will be offered nearer its start"
        return None

    def _calendar_wait(self, start: Start, holds_up_blend: bool = True) -> str:
        """Why it is too soon for an offer, if the calendar is the cause."""
        if not start.why or start.at_min - self._tx.now_min <= self._tx.settings.offer_lead_min:
            return ""
        if holds_up_blend and start.at_min < inf:
            self.progress = replace(self.progress, waits_until_min=start.at_min)
        return start.why

    def _notice_lost_turn(self, what: str, start: Start, planned_min: float) -> None:
        """A step that no longer fits before a stop must not hold up those that do."""
        if start.why and start.at_min - self._origin_min - planned_min > GRACE_MIN:
            self.progress = replace(self.progress, stuck=f"{what} {start.why}")

    def _filled_before(self, minute: float) -> set[str]:
        return {fill.silo for fill in takewhile(lambda fill: fill.start_min < minute, self.progress.fills)}

    def _notice_stall(self, planned: QueuedBlend, line: int) -> None:
        late = self._tx.now_min - self._origin_min - planned.blend.start_min
        if late > GRACE_MIN and self._timeline.channel_free[line] == 0:
            self.progress = replace(self.progress, stuck=f"{planned.blend.order} was held up")

    def _ask_for_recipe(
        self, planned: QueuedBlend, order: Order, line: int, covers: Covers | None = None
    ) -> None:
        """With `covers`, the order goes ahead of the plan."""
        tx, progress = self._tx, self.progress
        if progress.pending_job or progress.stuck or tx.tick < progress.solver_backoff.until_tick:
            return
        projected, filled_first = self._projected, self._filled_before(planned.blend.start_min)
        stopped = calendar.stopped_silos(tx, self._timeline, order, planned.blend, line)
        names = [
            n
            for n in projected.usable
            if n not in filled_first and n not in stopped and not projected.draw_violation(n, order)
        ]
        requests = recipe_requests(tx, projected, progress, planned, order, names, covers)
        job = RecipeJob(progress.jobs + 1, requests)
        self.progress = replace(
            progress,
            pending_job=PendingJob(
                job, tx.tick + SOLVER_GRACE_S, tx.now_min, order=order, off_plan=covers is not None
            ),
            jobs=job.id,
        )

    def _offer_blend(self, order: Order, draws: Draws, line: int, off_plan: bool = False) -> bool:
        """The solver's answer is checked like any offer: the plant may have changed since it was asked."""
        kg, projected = whole_kg({n: t for n, t in draws.items() if n != completion.DOSED}), self._projected
        why = next(filter(None, (projected.draw_violation(name, order) for name in kg)), None)
        if not why and (not kg or abs(sum(kg.values()) - 1000 * order.tonnes) > 2):
            why = f"the recipe weighs {sum(kg.values())} kg"
        if not why:
            work = projected.predict(order, kg)
            minutes = blend_minutes(self._tx.settings.plant, {name: mass / 1000 for name, mass in kg.items()})
            start = Availability(self._tx).start(
                line, work, minutes, self._tx.now_min + self._timeline.start(line, kg)
            )
            wait = self._calendar_wait(start)
            why = projected.violation(work) or (wait and f"its recipe {wait}")
        if off_plan and (
            why or risk.is_far_too_risky(self._tx.settings, work) or self._is_worth_waiting(work)
        ):
            self.progress = passed_over(self._tx, self.progress, order)
            return False
        if why:
            self.progress = without_recipe(self._tx, self.progress, order.id, why)
            return False
        if self._is_worth_waiting(work):
            self._defer(work)
            return False
        end_min = start.at_min + minutes
        no_recipe = {name: failure for name, failure in self.progress.no_recipe.items() if name != order.id}
        blends = tuple(queued for queued in self.progress.blends if queued.blend.order != order.id)
        self.progress = replace(self.progress, blends=blends, no_recipe=no_recipe)
        self._offer(line, work, explain.blend(self._tx, projected, self.progress, work, end_min), minutes)
        return True

    def _is_worth_waiting(self, work: BlendWork) -> bool:
        tx, order = self._tx, work.order
        if not tx.settings.is_too_risky(work.risk) or not risk.may_wait(tx, orders_to_plan(tx), order):
            return False
        silos = self._projected.usable.values()
        return risk.is_worth_waiting(
            tx, work, any(s.stock.material in order.shares and not s.assayed for s in silos)
        )

    def _defer(self, work: BlendWork) -> None:
        tx, order = self._tx, work.order
        why = f"{order.id} waits for a safer recipe: the safest has a risk of {work.risk:.1%}"
        tx.log("deferred", why, order=order.id)
        deferred = {**self.progress.deferred, order.material: tx.now_min + risk.TURN_MIN}
        self.progress = replace(self.progress, stuck=why, deferred=deferred)

    def _early_fill(self) -> bool:
        tx, progress, timeline = self._tx, self.progress, self._timeline
        if (
            self._projected.estimates is None
            or progress.supply_checked == progress.jobs
            or self._too_early(TRIPPER, {})
        ):
            return False
        self.progress = replace(progress, supply_checked=progress.jobs)
        later_min = timeline.channel_free[TRIPPER] + tx.settings.offer_lead_min
        taken = {name for name, at in timeline.silo_free.items() if at > later_min}
        work = early_fill(tx, self._projected, self._covers().short, timeline.channel_free[TRIPPER], taken)
        if work is None:
            return False
        why = f"Assayed stock of {work.material} cannot make all its orders, and its feed may be off grade."
        self._offer(
            TRIPPER, work, why, fills.minutes(tx, work, timeline.tripper_goes_to or self._image.tripper_at)
        )
        # Otherwise the new plan can wait for its assay, since blends go ahead of the plan meanwhile.
        if tx.settings.mode == "shift":
            self.progress = replace(self.progress, stuck=f"{work.silo} is filled early")
        return True

    def _next_fill(self) -> str:
        if not self._may_offer(TRIPPER) or self._early_fill():
            return ""
        tx, progress, projected = self._tx, self.progress, self._projected
        if progress.fills:
            fill = progress.fills[0]
            earlier = takewhile(lambda planned: planned.blend.start_min <= fill.start_min, progress.blends)
            if drawing := [blend.order for blend, _ in earlier if fill.silo in blend.draws]:
                return f"{fill.silo} is next, once {drawing[-1]} has drawn from it"
            work = fills.planned(tx, projected, fill, self._origin_min)
        elif spare := fills.spare(tx, projected, progress):
            work = spare
        else:
            return "No fill is needed"
        wanted_kg, work = work.kg, self._kept_small(work)
        minutes = fills.minutes(tx, work, self._timeline.tripper_goes_to or self._image.tripper_at)
        free_min = tx.now_min + self._timeline.start(TRIPPER, {work.silo: work.kg})
        start = Availability(tx).start(TRIPPER, work, minutes, free_min)
        if wait := self._calendar_wait(start, self._waits_for_fill):
            self._notice_lost_turn(
                f"the fill of {work.silo}", start, progress.fills[0].start_min if progress.fills else inf
            )
            return f"{work.silo} {wait}"
        if self._too_early(TRIPPER, {work.silo: work.kg}):
            return f"{work.silo} is next, and will be offered nearer its start"
        if why := projected.violation(work):
            self.progress = replace(progress, stuck=f"the planned fill no longer fits: {why}")
            return why
        self.progress = replace(progress, fills=progress.fills[1:])
        if work.kg < wanted_kg and progress.fills:
            self.progress = replace(self.progress, stuck=f"the fill of {work.silo} was kept small")
        self._offer(TRIPPER, work, explain.fill(tx, projected, progress, work), minutes)
        return ""

    def _kept_small(self, work: FillWork) -> FillWork:
        """A long fill would hold the tripper and its silo for hours before its assay."""
        plant = self._tx.settings.plant
        small_kg = round(1000 * small_fill_t(plant, self._projected.silos[work.silo]))
        if self._projected.estimates is None or not plant.tripper.top_up or work.kg <= 1.5 * small_kg:
            return work
        uncertain = any(cover.feed_is_uncertain for cover in self._covers().by_material.values())
        return replace(work, kg=small_kg) if uncertain else work

    def _may_offer(self, channel: int) -> bool:
        """The payload of a released step stays in the PLC until the step has started."""
        tx = self._tx
        under_way = tx.under_way_on(channel)
        clear = tx.offer_on(channel) is None and (under_way is None or under_way.phase is Phase.RUNNING)
        paused = tx.tick < self.progress.offer_backoffs.get(channel, Backoff()).until_tick
        return clear and not paused

    def _too_early(self, channel: int, silos: Draws) -> bool:
        return self._timeline.start(channel, silos) > self._tx.settings.offer_lead_min

    def _offer(self, channel: int, work: BlendWork | FillWork, why: str, minutes: float) -> None:
        tx, projected = self._tx, self._projected
        stock = projected.stock_of(work.kg if isinstance(work, BlendWork) else [work.silo])
        step = Step(_next_id(tx, self._image), channel, work, stock, why, minutes, tx.now_min, offered=tx.now)
        tx.retain(last_id=step.id)
        tx.put_step(step, f"offered: {wording.masses(work)}")
        projected.take(step)
        self._timeline = Timeline(tx, self._waits)
        if (basis := self.progress.basis) is not None:
            orders = {name: order for name, order in basis.orders.items() if name != step.order_id}
            silos = {**basis.silos, **{name: projected.usable[name] for name in stock}}
            basis = replace(basis, orders=orders, silos=silos)
        self.progress = replace(self.progress, basis=basis, plan_backoff=Backoff())


def _next_id(tx: Transaction, image: ProcessImage) -> int:
    """Past the journal's ids and the plant HMI's answers, so that no acknowledgement waits for it."""
    last_id = tx.retained.last_id
    answers = {n for plc in image.channels.values() for n in (plc.ack_id, plc.reject_id)}
    number = max(last_id, *(n if n <= last_id + _MAX_ANSWER_LEAD else 0 for n in answers)) + 1
    while number in answers:
        number += 1
    return number
