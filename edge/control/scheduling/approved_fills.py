"""Mode `shift`: the tripper's next offer while an approval holds."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace

from edge.control.availability import Availability
from edge.control.commands import approval
from edge.control.records.steps import TRIPPER, BlendWork, FillPurpose, FillWork
from edge.control.scheduling import fills, shift_list, worth_asking
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.early_fill import assay_to_wait_for, early_fill
from edge.control.scheduling.fill_offers import FillOffers
from edge.plant.text import Text


class ApprovedFills(FillOffers):
    """Approved fills run while they are needed. Any other is offered only if it is worth a press."""

    _only: Container[str] = ()
    """The materials for which the offers of mode `each` are let through."""

    def run(self, holds_up_blend: bool) -> str:
        tx = self._tx
        if not self._may_offer(TRIPPER) or self._too_early(TRIPPER, {}):
            return ""
        if worth_asking.is_for_next_shift(tx, tx.now_min + self._timeline.channel_free[TRIPPER]):
            return Text("The next fill waits for the next shift's plan")
        covers = self._covers()
        needed = list(self._needed(covers))
        urgent = worth_asking.urgent_materials(tx, self.progress, covers)
        if urgent and not any(work.material in urgent for work, _ in needed):
            before, self._only = self.progress, urgent
            super().run(holds_up_blend)
            if tx.offer_on(TRIPPER):
                return ""
            self.progress = replace(self.progress, fills=before.fills, stuck=before.stuck)
        if needed:
            return self._offer_approved(
                *min(needed, key=lambda fill: fill[0].material not in urgent), holds_up_blend
            )
        if covers.short or self.progress.fills:
            return Text("No approved fill is left. Another is asked for once it is urgent")
        return Text("No fill is needed")

    def _offer(
        self, channel: int, work: BlendWork | FillWork, minutes: float, purpose: FillPurpose | None = None
    ) -> None:
        if isinstance(work, FillWork) and work.material in self._only:
            super()._offer(channel, work, minutes, purpose)

    def _early_fill(self) -> bool:
        """One of a material that can wait is not offered, and leaves the turn to the plan's fill."""
        return super()._early_fill() and self._tx.offer_on(TRIPPER) is not None

    def _needed(self, covers: Covers) -> Iterator[tuple[FillWork, FillPurpose]]:
        """The approved fills that the orders still call for. Those for uncertain feed come first."""
        tx, projected, progress = self._tx, self._projected, self.progress
        listed = [
            w
            for w in shift_list.approved(tx, progress)
            if isinstance(w, FillWork) and w.silo in projected.usable
        ]
        free = [work for work in listed if not self._drawing_first(work) and self._fitted(work)]
        for cover in covers.short:
            by_silo = {work.silo: work for work in reversed(free) if work.material == cover.material}
            others = projected.usable.keys() - by_silo.keys()
            if best := early_fill(tx, projected, [cover], self._timeline.channel_free[TRIPPER], others):
                yield by_silo[best.silo], FillPurpose.EARLY
        short = {cover.material for cover in covers.short}
        spare = fills.spare(tx, projected, progress) if listed and not progress.fills else None
        for work in listed:
            if work not in free and not self._drawing_first(work):
                continue
            planned = shift_list.planned_like(progress.fills, work)
            ordered = fills.is_ordered(tx, work.material)
            if planned and ordered and (planned.silo == work.silo or work.material not in short):
                yield work, FillPurpose.PLANNED
            elif spare and spare.material == work.material and self._is_empty(work.silo):
                yield work, FillPurpose.SPARE

    def _is_empty(self, silo: str) -> bool:
        return self._projected.usable[silo].stock.tonnes <= self._projected.silos[silo].refill_below_t

    def _drawing_first(self, fill: FillWork) -> str:
        """The last approved order that must draw on the silo before this fill changes its grades.

        A risky blend holds up no fill, which may be what makes it safe.
        """
        last, is_risky = "", self._tx.settings.is_too_risky
        for work in shift_list.approved(self._tx, self.progress):
            if work is fill:
                break
            if isinstance(work, BlendWork) and fill.silo in work.kg and not is_risky(work.risk):
                last = work.order.id
        return last

    def _fitted(self, shown: FillWork) -> FillWork | None:
        """As it was shown, or as much less as the approval allows."""
        work = replace(shown, kg=min(shown.kg, fills.room_kg(self._projected, shown.silo)))
        fits = approval.covers(self._tx.settings, shown, work) and not self._projected.violation(work)
        return work if fits else None

    def _offer_approved(self, shown: FillWork, purpose: FillPurpose, holds_up_blend: bool) -> str:
        tx, work = self._tx, self._fitted(shown)
        if (order := self._drawing_first(shown)) or work is None:
            return Text("{silo} is next, once {order} has drawn from it", silo=shown.silo, order=order)
        awaited = assay_to_wait_for(tx, self._projected, work.silo, self._timeline.overdue_assays)
        if awaited and purpose is not FillPurpose.EARLY:
            return Text("The next fill waits for the assay of {silo}", silo=awaited)
        minutes = fills.minutes(tx, work, self._timeline.tripper_goes_to or self._image.tripper_at)
        free_min = tx.now_min + self._timeline.start(TRIPPER, {work.silo: work.kg})
        start = Availability(tx).start(TRIPPER, work, minutes, free_min)
        if wait := self._calendar_wait(start, holds_up_blend):
            return Text("{silo} {wait}", silo=work.silo, wait=wait)
        if worth_asking.is_for_next_shift(tx, start.at_min):
            return Text("The next fill waits for the next shift's plan")
        if self._too_early(TRIPPER, {work.silo: work.kg}):
            return Text("{silo} is next, and will be offered nearer its start", silo=work.silo)
        planned = self.progress.fills[:1]
        if planned and approval.covers(
            tx.settings, work, fills.planned(tx, self._projected, planned[0], self._origin_min)
        ):
            self.progress = replace(self.progress, fills=self.progress.fills[1:])
        elif purpose is FillPurpose.PLANNED:
            self.progress = replace(
                self.progress, stuck=Text("the approved fill of {silo} went first", silo=work.silo)
            )
        super()._offer(TRIPPER, work, minutes, purpose)
        return ""
