"""Mode `shift`: one approval of the shift's plan stands in for the acknowledgement of each step in it."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import replace

from edge.control import explain
from edge.control.course import Course
from edge.control.draft import Draft
from edge.control.outcome import remainder
from edge.control.records import Approval, BlendWork, Book, FillWork, Phase, Status, Step
from edge.control.setpoints import whole_kg
from edge.control.settings import Settings
from edge.control.tracking import acknowledge
from edge.control.view import Proposal
from edge.plant.grades import mix

Work = BlendWork | FillWork


def covers(settings: Settings, approved: Work, work: Work) -> bool:
    """The same order or fill, with no mass further from the approved one than `stray_pct` of the whole."""
    share = settings.stray_pct / 100
    if isinstance(approved, FillWork) and isinstance(work, FillWork):
        same = (approved.silo, approved.material) == (work.silo, work.material)
        return same and abs(approved.kg - work.kg) <= share * approved.kg
    if isinstance(approved, BlendWork) and isinstance(work, BlendWork) and approved.order == work.order:
        return _furthest(approved.kg, work.kg) <= share * sum(approved.kg.values())
    return False


def _furthest(one: Mapping[str, int], other: Mapping[str, int]) -> int:
    return max(abs(one.get(silo, 0) - other.get(silo, 0)) for silo in one.keys() | other.keys())


def propose(settings: Settings, book: Book, course: Course, now_min: float) -> Proposal | None:
    """The rest of this shift, while it has no approval or while a step that strays from it is waiting."""
    waiting = [step.work for step in book.steps.values() if step.phase is Phase.OFFERED]
    if settings.mode != "shift" or course.planned is None or book.standing.doubt:
        return None
    if book.standing.approval is not None and not waiting:
        return None
    until_min = settings.calendar.shift_at(now_min).end_min
    horizon = until_min - course.planned.origin_min
    work: list[Work] = list(waiting)
    for blend, stock in course.blends:
        entry = book.entries.get(blend.order)
        if blend.start_min < horizon and entry is not None and entry.status is Status.OPEN:
            grades = mix((tonnes, stock[name].grades) for name, tonnes in blend.draws.items())
            work.append(BlendWork(remainder(entry), whole_kg(blend.draws), grades))
    work += [
        FillWork(f.silo, f.material, round(f.tonnes * 1000)) for f in course.fills if f.start_min < horizon
    ]
    # The number stands for the content, so a page that shows anything else cannot approve this.
    number = zlib.crc32(repr((until_min, work)).encode()) % 999_999_999 + 1
    return Proposal(number, until_min, tuple(work)) if work else None


def approve(draft: Draft, proposal: Proposal, user: str) -> None:
    number = draft.standing.last_id + 1
    draft.set_standing(last_id=number, approval=Approval(number, user, proposal.until_min, proposal.work))
    until = draft.settings.calendar.local(proposal.until_min)
    steps = "; ".join(explain.masses(work) for work in proposal.work)
    draft.log("shift_approved", f"Approval {number}, until {until:%Y-%m-%d %H:%M}: {steps}", user)


def apply(draft: Draft) -> None:
    """End an approval with its shift, and acknowledge the offers that it covers."""
    approval = draft.standing.approval
    if approval is None:
        return
    settings = draft.settings
    if settings.mode != "shift" or settings.calendar.shift_at(draft.now_min).end_min != approval.until_min:
        draft.set_standing(approval=None)
        draft.log("approval_ended", f"Approval {approval.id} has ended")
        return
    for step in list(draft.steps.values()):
        if step.phase is Phase.OFFERED and any(covers(settings, work, step.work) for work in approval.work):
            acknowledge(draft, step, approval.user, approval.id)


def spend(draft: Draft, step: Step) -> None:
    """An approved step is released once. To run it again takes an acknowledgement of its own."""
    if (approval := draft.standing.approval) is not None:
        left = tuple(work for work in approval.work if not covers(draft.settings, work, step.work))
        draft.set_standing(approval=replace(approval, work=left))
