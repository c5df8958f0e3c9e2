"""The tripper's next offer: an early fill, the plan's next one, or a spare one."""

from __future__ import annotations

from dataclasses import replace
from itertools import takewhile
from math import inf

from edge.control.availability import Availability
from edge.control.records.steps import TRIPPER, FillPurpose
from edge.control.scheduling import fills
from edge.control.scheduling.early_fill import assay_to_wait_for, early_fill, kept_small
from edge.control.scheduling.offers import Offers
from edge.plant.text import Text


class FillOffers(Offers):
    def run(self, holds_up_blend: bool) -> str:
        """Why the tripper got no offer."""
        if not self._may_offer(TRIPPER) or self._early_fill():
            return ""
        tx, projected = self._tx, self._projected
        while self.progress.fills and not fills.is_ordered(tx, self.progress.fills[0].material):
            self.progress = replace(self.progress, fills=self.progress.fills[1:])
        progress = self.progress
        if progress.fills:
            fill = progress.fills[0]
            earlier = takewhile(lambda planned: planned.blend.start_min <= fill.start_min, progress.blends)
            if drawing := [blend.order for blend, _ in earlier if fill.silo in blend.draws]:
                return Text(
                    "{silo} is next, once {drawing} has drawn from it", silo=fill.silo, drawing=drawing[-1]
                )
            work = fills.planned(tx, projected, fill, self._origin_min)
        elif spare := fills.spare(tx, projected, progress):
            work = spare
        else:
            return Text("No fill is needed")
        if awaited := assay_to_wait_for(tx, projected, work.silo, self._timeline.overdue_assays):
            return Text("The next fill waits for the assay of {silo}", silo=awaited)
        wanted_kg, work = work.kg, kept_small(tx, projected, self._covers(), work)
        minutes = fills.minutes(tx, work, self._timeline.tripper_goes_to or self._image.tripper_at)
        free_min = tx.now_min + self._timeline.start(TRIPPER, {work.silo: work.kg})
        start = Availability(tx).start(TRIPPER, work, minutes, free_min)
        if wait := self._calendar_wait(start, holds_up_blend):
            self._notice_lost_turn(
                Text("the fill of {silo}", silo=work.silo),
                start,
                progress.fills[0].start_min if progress.fills else inf,
            )
            return Text("{silo} {wait}", silo=work.silo, wait=wait)
        if self._too_early(TRIPPER, {work.silo: work.kg}):
            return Text("{silo} is next, and will be offered nearer its start", silo=work.silo)
        if why := projected.violation(work):
            self.progress = replace(progress, stuck=Text("the planned fill no longer fits: {why}", why=why))
            return why
        self.progress = replace(progress, fills=progress.fills[1:])
        if work.kg < wanted_kg and progress.fills:
            self.progress = replace(
                self.progress, stuck=Text("the fill of {silo} was kept small", silo=work.silo)
            )
        self._offer(TRIPPER, work, minutes, FillPurpose.PLANNED if progress.fills else FillPurpose.SPARE)
        return ""

    def _early_fill(self) -> bool:
        tx, progress, timeline = self._tx, self.progress, self._timeline
        if (
            self._projected.estimates is None
            or progress.supply_checked == progress.jobs
            or self._too_early(TRIPPER, {})
        ):
            return False
        later_min = timeline.channel_free[TRIPPER] + tx.settings.offer_lead_min
        taken = {name for name, at in timeline.silo_free.items() if at > later_min}
        work = early_fill(tx, self._projected, self._covers().short, timeline.channel_free[TRIPPER], taken)
        if work is None:
            self.progress = replace(progress, supply_checked=progress.jobs)
            return False
        minutes = fills.minutes(tx, work, timeline.tripper_goes_to or self._image.tripper_at)
        self._offer(TRIPPER, work, minutes, FillPurpose.EARLY)
        return True
