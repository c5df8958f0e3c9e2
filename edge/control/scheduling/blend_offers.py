"""The lines' next offers: in the plan's order, unless the plan rests on uncertain feed."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import replace
from itertools import takewhile
from math import inf

from edge.control import wording
from edge.control.availability import Availability
from edge.control.records.steps import BlendWork
from edge.control.scheduling import calendar, completion, risk
from edge.control.scheduling.answers import passed_over, without_recipe
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.jobs import RecipeJob
from edge.control.scheduling.offers import Offers
from edge.control.scheduling.progress import PendingJob, QueuedBlend
from edge.control.scheduling.recipe_request import recipe_requests
from edge.control.scheduling.replan import SOLVER_GRACE_S, orders_to_plan
from edge.control.scheduling.setpoints import whole_kg
from edge.control.scheduling.timeline import GRACE_MIN
from edge.plant.duration import blend_minutes
from edge.plant.model import Order
from edge.plant.plan import Blend, Draws
from edge.plant.risk import chance_text
from edge.plant.text import Text


class BlendOffers(Offers):
    waits_for_fill = False

    def run(self) -> dict[int, str]:
        """Why each line got no offer."""
        return self._by_line(self._next_blend())

    def _by_line(self, why: str) -> dict[int, str]:
        waiting = dict.fromkeys(range(1, self._tx.settings.plant.lines + 1), why)
        for line, order_id in self._timeline.reserved.items():
            waiting[line] = Text("Holds the unfinished batch of {order_id}", order_id=order_id)
        return waiting

    def _next_blend(self, only: Container[str] | None = None) -> str:
        orders = {n: order for n, order in orders_to_plan(self._tx).items() if only is None or n in only}
        recipe, self.progress = self.progress.recipe, replace(self.progress, recipe=None)
        for line, order_id in self._timeline.reserved.items():
            if order_id in orders and self._complete_batch(orders[order_id], line, recipe):
                return Text("Solving the recipe of {order_id}", order_id=order_id)
        if why := self._ahead_of_the_plan(orders, recipe):
            return why
        while self.progress.blends:
            planned = self.progress.blends[0]
            if (order := orders.get(planned.blend.order)) is None or self._tx.entries[order.id].line:
                self.progress = replace(self.progress, blends=self.progress.blends[1:])
                continue
            if not (free := self._free_lines()):
                return Text("{order} is next", order=order.id)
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
                return Text("Solving the recipe of {order}", order=order.id)
            if not self._offer_blend(order, recipe[1], line):
                return self.progress.stuck
        return Text("No order is planned")

    def _free_lines(self) -> list[int]:
        return [n for n in self._timeline.lines if n not in self._timeline.reserved and self._may_offer(n)]

    def _ahead_of_the_plan(self, orders: Mapping[str, Order], recipe: tuple[Order, Draws] | None) -> str:
        """While the plan rests on uncertain feed or awaits a safer recipe, stock makes what is due first."""
        tx, free = self._tx, self._free_lines()
        if self._projected.estimates is None or not free:
            return ""
        line = min(free, key=self._timeline.channel_free.__getitem__)
        if self._too_early(line, {}):
            return ""
        head = next((queued for queued in self.progress.blends if queued.blend.order in orders), None)
        covers = self._covers()
        if not (covers.short or (head and self._waits_for_safer_recipe(orders[head.blend.order]))):
            return ""
        yields_min = inf
        if head and not self._blocked(head, first := orders[head.blend.order], line):
            yields_min = inf if first.material in covers.by_material else first.due_min
        for order in covers.makeable():
            on_present_stock = QueuedBlend(Blend(order.id, -inf, -inf, {}), {})
            passed = 0 < self.progress.passed_over.get(order.material, -inf) - tx.now_min <= GRACE_MIN
            if (
                passed
                or order.id not in orders
                or order.due_min > yields_min
                or tx.entries[order.id].line
                or self._blocked(on_present_stock, order, line)
            ):
                continue
            if recipe is None or recipe[0] != order:
                self._ask_for_recipe(on_present_stock, order, line, covers)
                return Text("Solving the recipe of {order}", order=order.id)
            if self._offer_blend(order, recipe[1], line, off_plan=True):
                return Text("{order} is offered", order=order.id)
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
            return Text("{order} {wait}", order=order.id, wait=wait)
        for name in blend.draws:
            if name in filled_first:
                self.waits_for_fill = True
                return Text("{order} waits for the fill of {name}", order=order.id, name=name)
            if name in self._projected.usable and not self._projected.usable[name].assayed:
                return Text("{order} waits for {name} to be filled and assayed", order=order.id, name=name)
        lead = tx.settings.offer_lead_min
        if order.release_min - tx.now_min > lead:
            return Text(
                "{order} is not released before {time}",
                order=order.id,
                time=wording.when(tx, order.release_min),
            )
        failure = self.progress.no_recipe.get(order.id)
        if failure and 0 < failure.not_before_min - tx.now_min <= GRACE_MIN:
            return Text("{order} has no recipe on measured stock: {why}", order=order.id, why=failure.why)
        if self._waits_for_safer_recipe(order):
            return Text("{order} waits for a safer recipe", order=order.id)
        if self._too_early(line, blend.draws):
            return Text("{order} is next, and will be offered nearer its start", order=order.id)
        return None

    def _waits_for_safer_recipe(self, order: Order) -> bool:
        tx, on_trial = self._tx, self.progress.on_trial.get(order.material)
        if on_trial and not tx.entries[order.id].line and on_trial <= risk.being_sampled(tx):
            return True
        deferred = risk.is_deferred(tx, self.progress.deferred.get(order.material, -inf))
        return deferred and risk.may_wait(tx, orders_to_plan(tx), order)

    def _filled_before(self, minute: float) -> set[str]:
        return {fill.silo for fill in takewhile(lambda fill: fill.start_min < minute, self.progress.fills)}

    def _notice_stall(self, planned: QueuedBlend, line: int) -> None:
        late = self._tx.now_min - self._origin_min - planned.blend.start_min
        if late > GRACE_MIN and self._timeline.channel_free[line] == 0:
            self.progress = replace(
                self.progress, stuck=Text("{order} was held up", order=planned.blend.order)
            )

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
            why = Text("the recipe weighs {values} kg", values=sum(kg.values()))
        if not why:
            work = projected.predict(order, kg)
            minutes = blend_minutes(self._tx.settings.plant, {name: mass / 1000 for name, mass in kg.items()})
            start = Availability(self._tx).start(
                line, work, minutes, self._tx.now_min + self._timeline.start(line, kg)
            )
            wait = self._calendar_wait(start)
            why = projected.violation(work) or (wait and Text("its recipe {wait}", wait=wait))
        if off_plan and (
            why or risk.is_left_to_the_plan(self._tx.settings, work) or self._is_worth_waiting(work)
        ):
            self.progress = passed_over(self._tx, self.progress, order)
            return False
        if why:
            self.progress = without_recipe(self._tx, self.progress, order.id, why)
            return False
        if self._is_worth_waiting(work):
            self._defer(work)
            return False
        no_recipe = {name: failure for name, failure in self.progress.no_recipe.items() if name != order.id}
        blends = tuple(queued for queued in self.progress.blends if queued.blend.order != order.id)
        silos = frozenset(kg if risk.is_trial(self._tx.settings, work) else ())
        on_trial = {**self.progress.on_trial, order.material: silos}
        self.progress = replace(self.progress, blends=blends, no_recipe=no_recipe, on_trial=on_trial)
        self._offer(line, work, minutes)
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
        why = Text(
            "{order} waits for a safer recipe: the safest has a risk of {risk}",
            order=order.id,
            risk=chance_text(work.risk or 0.0),
        )
        tx.log("deferred", why, order=order.id)
        deferred = {**self.progress.deferred, order.material: tx.now_min + risk.TURN_MIN}
        self.progress = replace(self.progress, stuck=why, deferred=deferred)
