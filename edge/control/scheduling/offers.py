"""What the offers of the lines and of the tripper have in common."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from edge.control import wording
from edge.control.availability import Start
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.steps import BlendWork, FillPurpose, FillWork, Phase, Step
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.progress import Backoff, PlanProgress
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.replan import orders_to_plan
from edge.control.scheduling.timeline import GRACE_MIN, Timeline, Waits
from edge.control.transaction import Transaction
from edge.plant.plan import Draws
from edge.plant.text import Text

_MAX_ANSWER_LEAD = 100_000
"""An AckId further past the journal's ids is a wrong value, and is not counted on from."""


class Offers:
    """One scan's working state. Afterwards `progress` is up to date."""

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
        self.progress = progress
        self._origin_min = progress.planned.origin_min if progress.planned else 0.0

    def _covers(self) -> Covers:
        return Covers(self._tx, self._projected, orders_to_plan(self._tx))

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
            self.progress = replace(self.progress, stuck=Text("{what} {why}", what=what, why=start.why))

    def _may_offer(self, channel: int) -> bool:
        """The payload of a released step stays in the PLC until the step has started."""
        tx = self._tx
        under_way = tx.under_way_on(channel)
        clear = tx.offer_on(channel) is None and (under_way is None or under_way.phase is Phase.RUNNING)
        paused = tx.tick < self.progress.offer_backoffs.get(channel, Backoff()).until_tick
        return clear and not paused

    def _too_early(self, channel: int, silos: Draws) -> bool:
        return self._timeline.start(channel, silos) > self._tx.settings.offer_lead_min

    def _offer(
        self, channel: int, work: BlendWork | FillWork, minutes: float, purpose: FillPurpose | None = None
    ) -> None:
        """Its reason is added at the end of the scan."""
        tx, projected = self._tx, self._projected
        stock = projected.stock_of(work.kg if isinstance(work, BlendWork) else [work.silo])
        number = next_id(tx, self._image)
        step = Step(number, channel, work, stock, "", minutes, tx.now_min, offered=tx.now, purpose=purpose)
        tx.retain(last_id=step.id)
        tx.put_step(step, Text("offered: {masses}", masses=wording.masses(work)))
        projected.take(step)
        self._timeline = Timeline(tx, self._waits)
        if (basis := self.progress.basis) is not None:
            orders = {name: order for name, order in basis.orders.items() if name != step.order_id}
            silos = {**basis.silos, **{name: projected.usable[name] for name in stock}}
            basis = replace(basis, orders=orders, silos=silos)
        self.progress = replace(self.progress, basis=basis, plan_backoff=Backoff())


def next_id(tx: Transaction, image: ProcessImage) -> int:
    """Past the journal's ids and the plant HMI's answers, so that no acknowledgement waits for it."""
    last_id = tx.retained.last_id
    answers = {n for plc in image.channels.values() for n in (plc.ack_id, plc.reject_id)}
    number = max(last_id, *(n if n <= last_id + _MAX_ANSWER_LEAD else 0 for n in answers)) + 1
    while number in answers:
        number += 1
    return number
