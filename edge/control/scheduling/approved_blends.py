"""Mode `shift`: the lines' next offers while an approval holds."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from math import inf

from edge.control.commands.approval import covers, grade_leeway
from edge.control.records.steps import BlendWork, FillWork
from edge.control.scheduling import calendar, risk, shift_list, worth_asking
from edge.control.scheduling.answers import strayed
from edge.control.scheduling.blend_offers import BlendOffers
from edge.control.scheduling.jobs import RecipeJob
from edge.control.scheduling.progress import PendingJob, QueuedBlend
from edge.control.scheduling.replan import SOLVER_GRACE_S, orders_to_plan
from edge.control.scheduling.setpoints import order_with_margins, whole_kg
from edge.plant.duration import blend_minutes
from edge.plant.model import Limits, Order, Pin
from edge.plant.plan import Blend, RecipeRequest
from edge.plant.risk import bounds
from edge.plant.text import Text

_SAFER = 0.7
_INSIDE = 0.98
"""A correction uses this much of what the approval allows, since it is then rounded to whole kilograms."""


class ApprovedBlends(BlendOffers):
    """Approved blends run as they were shown. Any other is offered only if it is worth a press."""

    def run(self) -> dict[int, str]:
        return self._by_line(self._next_approved())

    def _next_approved(self) -> str:
        tx, orders = self._tx, orders_to_plan(self._tx)
        batches = {name for name in self._timeline.reserved.values() if name in orders}
        listed = [work for work in shift_list.approved(tx, self.progress) if isinstance(work, BlendWork)]
        line = min(self._free_lines(), key=self._timeline.channel_free.__getitem__, default=None)
        if (
            line is None
            or self._too_early(line, {})
            or self._is_for_next_shift(self._timeline.channel_free[line])
        ):
            if why := self._ask_for(batches):
                return why
            if line is not None and not self._too_early(line, {}):
                return Text("The next blend waits for the next shift's plan")
            return Text("{order} is next", order=listed[0].order.id) if listed else ""
        waits = dict(self._waits_of(listed, line))
        ready = next((work for work in listed if waits.get(work.order.id) == ""), None)
        others = {
            n: o
            for n, o in orders.items()
            if n not in waits and o.release_min < worth_asking.shift_end_min(tx)
        }
        urgent = {
            n
            for n in worth_asking.urgent_orders(tx, self.progress, orders) & others.keys()
            if _outranks(others[n], ready)
        }
        if why := self._ask_for(batches | urgent):
            return why
        if ready is not None:
            return self._offer_approved(ready, line)
        if waits:
            return next(iter(waits.values()))
        if any(order.release_min <= tx.now_min for order in others.values()):
            return Text("No approved blend is left. Another is asked for once it is urgent and can be made")
        return Text("No more blends are planned in this shift")

    def _is_for_next_shift(self, in_min: float) -> bool:
        return worth_asking.is_for_next_shift(self._tx, self._tx.now_min + in_min)

    def _ask_for(self, names: Container[str]) -> str:
        """Offer one of these orders as mode `each` would. Empty if none can be offered now."""
        if not names:
            return ""
        before, last_id = self.progress, self._tx.retained.last_id
        why = self._next_blend(only=names)
        blends = tuple(queued for queued in before.blends if not self._tx.step_of(queued.blend.order))
        self.progress = replace(self.progress, blends=blends)
        if self._tx.retained.last_id != last_id or self.progress.pending_job is not before.pending_job:
            return why
        self.progress = replace(self.progress, recipe=before.recipe)
        return ""

    def _waits_of(self, listed: list[BlendWork], line: int) -> Iterator[tuple[str, str]]:
        """What each approved blend waits for, or nothing. One that cannot start in this shift is left out."""
        tx, held_up = self._tx, ""
        for work in listed:
            order, draws = work.order, {name: kg / 1000 for name, kg in work.kg.items()}
            blend = Blend(order.id, 0.0, blend_minutes(tx.settings.plant, draws), draws)
            start = calendar.blend_start(tx, self._timeline, order, blend, line)
            if self._is_for_next_shift(max(start.at_min, order.release_min) - tx.now_min):
                continue
            why = held_up or self._blocked(QueuedBlend(blend, {}), order, line) or self._awaited_fill(work)
            if (
                not why
                and tx.settings.is_too_risky(work.risk)
                and risk.may_wait(tx, orders_to_plan(tx), order)
            ):
                why = Text("{order} waits for a safer recipe", order=order.id)
            # A blend that went ahead would take the product silo that this one is waiting for.
            held_up = why if tx.settings.plant.product_silos else ""
            yield order.id, why

    def _awaited_fill(self, work: BlendWork) -> str:
        for earlier in shift_list.approved(self._tx, self.progress):
            if earlier is work:
                break
            if (
                isinstance(earlier, FillWork)
                and earlier.silo in work.kg
                and shift_list.planned_like(self.progress.fills, earlier)
                and not self._holds(work, work.kg)
            ):
                self.waits_for_fill = True
                return Text("{order} waits for the fill of {silo}", order=work.order.id, silo=earlier.silo)
        return ""

    def _holds(self, shown: BlendWork, kg: Mapping[str, int]) -> bool:
        projected = self._projected
        if any(projected.draw_violation(name, shown.order) for name in kg):
            return False
        now = projected.predict(shown.order, kg)
        fits = all(
            mass / 1000 <= projected.usable[n].stock.tonnes - projected.silos[n].reserve_t
            for n, mass in kg.items()
        )
        return fits and covers(self._tx.settings, shown, now) and not projected.violation(now)

    def _offer_approved(self, shown: BlendWork, line: int) -> str:
        """A risky one is solved afresh, since a clearly safer recipe is worth a press."""
        order, recipe, risky = shown.order, self.progress.recipe, self._tx.settings.is_too_risky(shown.risk)
        self.progress = replace(self.progress, recipe=None)
        solved = whole_kg(recipe[1]) if recipe and recipe[0] == order else None
        holds = self._holds(shown, shown.kg)
        if solved is None and (risky or not holds):
            self._ask_for_correction(shown, line)
            return Text("Solving the recipe of {order}", order=order.id)
        kg = solved if solved and (not holds or self._is_clearly_safer(order, solved, shown.kg)) else shown.kg
        draws = {name: mass / 1000 for name, mass in kg.items()}
        if not ((risky or self._holds(shown, kg)) and self._offer_blend(order, draws, line)):
            self.progress = strayed(self._tx, self.progress, order.id)
            return self._next_approved()
        self.progress = replace(self.progress, supply_checked=-1)
        return ""

    def _is_clearly_safer(self, order: Order, kg: Mapping[str, int], than_kg: Mapping[str, int]) -> bool:
        projected = self._projected
        if any(projected.draw_violation(name, order) for name in kg):
            return False
        return (projected.predict(order, kg).risk or 0.0) < _SAFER * (
            projected.predict(order, than_kg).risk or 0.0
        )

    def _ask_for_correction(self, shown: BlendWork, line: int) -> None:
        """The masses may move as far as the approval allows, to bring back the grades that it shows."""
        tx, projected, progress, order = self._tx, self._projected, self.progress, shown.order
        if progress.pending_job or tx.tick < progress.solver_backoff.until_tick:
            return
        stopped = calendar.stopped_silos(tx, self._timeline, order, Blend(order.id, -inf, -inf, {}), line)
        silos = [
            n
            for n in projected.usable
            if not projected.draw_violation(n, order) and (n in shown.kg or n not in stopped)
        ]
        if not silos:
            self.progress = strayed(tx, progress, order.id)
            return
        leeway_t = _INSIDE * order.tonnes * tx.settings.stray_pct / 100
        pins = {n: _near(order.draws.get(n, Pin()), shown.kg.get(n, 0) / 1000, leeway_t) for n in silos}
        limits = order if projected.estimates else order_with_margins(tx.settings, order)
        within = {
            name: _around(own, shown.grades[name], _INSIDE * grade_leeway(tx.settings, shown, name))
            for name, own in limits.spec.items()
        }
        uncertainty = projected.estimates.uncertainty if projected.estimates else None
        request = RecipeRequest(
            projected.plant_with_margins(silos),
            replace(order, draws=pins),
            projected.stock_of(silos),
            tx.settings.method,
            {},
            {},
            uncertainty and uncertainty.of(silos),
            tx.settings.accepted_risk,
            within,
        )
        if tx.settings.is_too_risky(shown.risk):
            request = replace(request, order=order, within=None)
        job = RecipeJob(progress.jobs + 1, (request,))
        pending = PendingJob(job, tx.tick + SOLVER_GRACE_S, tx.now_min, order=order, approved=True)
        self.progress = replace(progress, pending_job=pending, jobs=job.id)


def _outranks(order: Order, approved: BlendWork | None) -> bool:
    return (
        approved is None or order.due_min < approved.order.due_min or order.priority > approved.order.priority
    )


def _around(own: Limits, shown: float, leeway: float) -> Limits:
    low, high = bounds(own.min, own.max)
    return Limits(max(low, shown - leeway, 0.0), own.target, min(high, shown + leeway))


def _near(own: Pin, shown_t: float, leeway_t: float) -> Pin:
    return Pin(
        max(own.min_t, shown_t - leeway_t), min(inf if own.max_t is None else own.max_t, shown_t + leeway_t)
    )
