"""Mode `shift`: the steps that the operator is asked to approve."""

from __future__ import annotations

import zlib

from edge.control.commands.approval import Proposal, Work
from edge.control.handshake.batch import remainder
from edge.control.handshake.site_change import renumbering
from edge.control.records import BlendWork, Book, FillWork, OrderStatus, Phase
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.setpoints import whole_kg
from edge.control.settings import Settings
from edge.plant.grades import blended, with_ratios


def propose(settings: Settings, book: Book, progress: PlanProgress, now_min: float) -> Proposal | None:
    """The rest of this shift, while it has no approval or while a step that it does not cover is waiting."""
    waiting = [step.work for step in book.steps.values() if step.phase is Phase.OFFERED and not step.waiver]
    if (
        settings.mode != "shift"
        or progress.planned is None
        or book.retained.book_doubt
        or renumbering(book.retained, settings.plant)
    ):
        return None
    if book.retained.approval is not None and not waiting:
        return None
    until_min = settings.calendar.shift_at(now_min).end_min
    horizon = until_min - progress.planned.origin_min
    work: list[Work] = list(waiting)
    for blend, stock in progress.blends:
        entry = book.entries.get(blend.order)
        if blend.start_min < horizon and entry is not None and entry.status is OrderStatus.OPEN:
            grades = with_ratios(settings.plant, blended((t, stock[name]) for name, t in blend.draws.items()))
            work.append(BlendWork(remainder(entry), whole_kg(blend.draws), grades))
    work += [
        FillWork(f.silo, f.material, round(f.tonnes * 1000)) for f in progress.fills if f.start_min < horizon
    ]
    # The number stands for the content, so a page that shows anything else cannot approve this.
    number = zlib.crc32(repr((until_min, work)).encode()) % 999_999_999 + 1
    return Proposal(number, until_min, tuple(work)) if work else None
