"""Turning the plan's next steps into offers, in the plan's order."""

from __future__ import annotations

from dataclasses import replace
from itertools import takewhile

from edge.control import explain, filling
from edge.control.course import Asked, Course, Pause, PlannedBlend
from edge.control.draft import Draft
from edge.control.image import Image
from edge.control.jobs import RecipeJob
from edge.control.outlook import Outlook
from edge.control.records import TRIPPER, BlendWork, FillWork, Phase, Step
from edge.control.replan import SOLVER_GRACE_S, orders_to_plan, without_recipe
from edge.control.setpoints import cautious_order, cautious_plant, whole_kg
from edge.control.timeline import PATIENCE_MIN, Timeline, Waits
from edge.plant.duration import blend_minutes, fill_minutes
from edge.plant.model import Order
from edge.plant.plan import Draws, RecipeRequest

MOST_ID = 2**31 - 1
_SANE_ID = 2_000_000_000
"""An AckId past this is a slip at the plant's HMI. Counting on from it would use up the ids."""


class Dispatch:
    """One scan's offers. Afterwards `course` is the new course, and `waiting` says why a channel got none."""

    def __init__(self, draft: Draft, image: Image, outlook: Outlook, waits: Waits, course: Course) -> None:
        self._draft, self._image, self._outlook, self._waits = draft, image, outlook, waits
        self._timeline = Timeline(draft, waits)
        self.course = course
        self.waiting: dict[int, str] = {}

    def run(self) -> None:
        why = self._next_blend()
        self.waiting = dict.fromkeys(range(1, self._draft.settings.plant.lines + 1), why)
        self.waiting[TRIPPER] = self._next_fill()

    def _next_blend(self) -> str:
        orders = orders_to_plan(self._draft)
        recipe, self.course = self.course.recipe, replace(self.course, recipe=None)
        while self.course.blends:
            planned = self.course.blends[0]
            if (order := orders.get(planned.blend.order)) is None:
                self.course = replace(self.course, blends=self.course.blends[1:])
                continue
            free = [line for line in self._timeline.lines if self._may_offer(line)]
            if not free:
                return f"{order.id} is next"
            line = min(free, key=self._timeline.channel_free.__getitem__)
            if blocked := self._blocked(planned, order, line):
                self._notice_stall(planned, line)
                return blocked
            if recipe is None or recipe[0] != order:
                self._ask_for_recipe(planned, order)
                return f"Solving the recipe of {order.id}"
            if not self._offer_blend(order, recipe[1], line):
                return f"{order.id} has no recipe on measured stock"
        return "No order is planned"

    def _blocked(self, planned: PlannedBlend, order: Order, line: int) -> str | None:
        draft, blend = self._draft, planned.blend
        filled_first = self._filled_before(blend.start_min)
        for name in blend.draws:
            if name in filled_first:
                return f"{order.id} waits for the fill of {name}"
            if name in self._outlook.usable and not self._outlook.usable[name].assayed:
                return f"{order.id} waits for {name} to be filled and assayed"
        lead = draft.settings.offer_lead_min
        if order.release_min - draft.now_min > lead:
            return f"{order.id} is not released before {explain.when(draft, order.release_min)}"
        failure = self.course.no_recipe.get(order.id)
        if failure and 0 < failure.not_before_min - draft.now_min <= PATIENCE_MIN:
            return f"{order.id} has no recipe on measured stock: {failure.why}"
        if self._too_early(line, blend.draws):
            return f"{order.id} is next, and will be offered nearer its start"
        return None

    def _filled_before(self, minute: float) -> set[str]:
        return {fill.silo for fill in takewhile(lambda fill: fill.start_min < minute, self.course.fills)}

    def _notice_stall(self, planned: PlannedBlend, line: int) -> None:
        origin = self.course.planned.origin_min if self.course.planned else 0.0
        late = self._draft.now_min - origin - planned.blend.start_min
        if late > PATIENCE_MIN and self._timeline.channel_free[line] == 0:
            self.course = replace(self.course, stuck=f"{planned.blend.order} was held up")

    def _ask_for_recipe(self, planned: PlannedBlend, order: Order) -> None:
        draft, course, settings = self._draft, self.course, self._draft.settings
        if course.asked or course.stuck or draft.tick < course.solver_pause.until_tick:
            return
        outlook, filled_first = self._outlook, self._filled_before(planned.blend.start_min)
        names = [
            n for n in outlook.usable if n not in filled_first and not outlook.draw_misfit(n, order.material)
        ]
        plant, stock = cautious_plant(settings, names), outlook.stock_of(names)
        careful = cautious_order(settings, order)
        requests = tuple(
            RecipeRequest(plant, wanted, stock, settings.method, planned.blend.draws, planned.stock)
            for wanted in ([order] if careful == order else [careful, order])
        )
        job = RecipeJob(course.jobs + 1, requests)
        self.course = replace(
            course, asked=Asked(job, draft.tick + SOLVER_GRACE_S, draft.now_min), jobs=job.id
        )

    def _offer_blend(self, order: Order, draws: Draws, line: int) -> bool:
        """The solver's answer is checked like any offer: the plant may have changed since it was asked."""
        kg, outlook = whole_kg(draws), self._outlook
        why = next(filter(None, (outlook.draw_misfit(name, order.material) for name in kg)), None)
        if not why and (not kg or abs(sum(kg.values()) - 1000 * order.tonnes) > 2):
            why = f"the recipe weighs {sum(kg.values())} kg"
        if not why:
            work = BlendWork(order, kg, outlook.grades_of(kg))
            why = outlook.misfit(work)
        if why:
            self.course = without_recipe(self._draft, self.course, order.id, why)
            return False
        minutes = blend_minutes(self._draft.settings.plant, {name: mass / 1000 for name, mass in kg.items()})
        end_min = self._draft.now_min + self._timeline.start(line, kg) + minutes
        no_recipe = {name: failure for name, failure in self.course.no_recipe.items() if name != order.id}
        self.course = replace(self.course, blends=self.course.blends[1:], no_recipe=no_recipe)
        self._offer(line, work, explain.blend(self._draft, outlook, self.course, work, end_min), minutes)
        return True

    def _next_fill(self) -> str:
        draft, course, outlook = self._draft, self.course, self._outlook
        if not self._may_offer(TRIPPER):
            return ""
        if course.fills:
            fill = course.fills[0]
            earlier = takewhile(lambda planned: planned.blend.start_min <= fill.start_min, course.blends)
            if drawing := [blend.order for blend, _ in earlier if fill.silo in blend.draws]:
                return f"{fill.silo} is next, once {drawing[-1]} has drawn from it"
            work = filling.planned(draft.settings, outlook, fill)
        elif spare := filling.spare(draft, outlook, course):
            work = spare
        else:
            return "No fill is needed"
        if self._too_early(TRIPPER, {work.silo: work.kg}):
            return f"{work.silo} is next, and will be offered nearer its start"
        if why := outlook.misfit(work):
            self.course = replace(course, stuck=f"the planned fill no longer fits: {why}")
            return why
        plant, at = draft.settings.plant, self._timeline.tripper_goes_to or self._image.tripper_at
        minutes = fill_minutes(plant, work.kg / 1000) + (0.0 if at == work.silo else plant.tripper.travel_min)
        self.course = replace(course, fills=course.fills[1:])
        self._offer(TRIPPER, work, explain.fill(draft, outlook, course, work), minutes)
        return ""

    def _may_offer(self, channel: int) -> bool:
        """The payload of a released step stays in the PLC until the step has started."""
        draft = self._draft
        under_way = draft.under_way_on(channel)
        clear = draft.offer_on(channel) is None and (under_way is None or under_way.phase is Phase.RUNNING)
        paused = draft.tick < self.course.offer_pauses.get(channel, Pause()).until_tick
        return clear and not paused and next_id(draft, self._image) <= MOST_ID

    def _too_early(self, channel: int, silos: Draws) -> bool:
        return self._timeline.start(channel, silos) > self._draft.settings.offer_lead_min

    def _offer(self, channel: int, work: BlendWork | FillWork, why: str, minutes: float) -> None:
        draft, outlook = self._draft, self._outlook
        stock = outlook.stock_of(work.kg if isinstance(work, BlendWork) else [work.silo])
        step = Step(next_id(draft, self._image), channel, work, stock, why, minutes, draft.now_min)
        draft.set_standing(last_id=step.id)
        draft.put_step(step, f"offered: {explain.masses(work)}")
        outlook.take(step)
        self._timeline = Timeline(draft, self._waits)
        if (basis := self.course.basis) is not None:
            orders = {name: order for name, order in basis.orders.items() if name != step.order_id}
            silos = {**basis.silos, **{name: outlook.usable[name] for name in stock}}
            basis = replace(basis, orders=orders, silos=silos)
        self.course = replace(self.course, basis=basis, plan_pause=Pause())


def next_id(draft: Draft, image: Image) -> int:
    """Greater than any id in the journal or in the PLC, so that no acknowledgement can be waiting for it."""
    channels = image.channels.values()
    answers = {n for plc in channels for n in (plc.ack_id, plc.reject_id)}
    used = [n for plc in channels for n in (plc.offer_id, plc.release_id, plc.started_id, plc.done_id)]
    number = max(draft.standing.last_id, *used, *(n for n in answers if n < _SANE_ID)) + 1
    while number in answers:
        number += 1
    return number
