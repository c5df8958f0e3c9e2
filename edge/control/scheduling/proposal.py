"""Mode `shift`: the steps that the operator is asked to approve."""

from __future__ import annotations

import zlib
from dataclasses import replace

from edge.control.commands.approval import Proposal, Work
from edge.control.handshake.site_change import renumbering
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.steps import Phase
from edge.control.scheduling import shift_list
from edge.control.scheduling.jobs import DraftJob
from edge.control.scheduling.progress import PendingJob, PlanProgress
from edge.control.scheduling.replan import SOLVER_GRACE_S
from edge.control.scheduling.timeline import Waits
from edge.control.transaction import Transaction


def propose(tx: Transaction, progress: PlanProgress) -> Proposal | None:
    """The rest of this shift, while it has no approval or while a step that it does not cover is waiting."""
    if not _is_asking(tx) or (drafted := shift_list.drafted(tx, progress)) is None:
        return None
    work = (*_waiting(tx), *drafted)
    until_min = tx.settings.calendar.shift_at(tx.now_min).end_min
    # The number stands for the content, so a page that shows anything else cannot approve this.
    number = zlib.crc32(repr((until_min, work)).encode()) % 999_999_999 + 1
    return Proposal(number, until_min, work) if work else None


def draft_if_needed(
    tx: Transaction, progress: PlanProgress, image: ProcessImage, waits: Waits
) -> PlanProgress:
    """After this scan's offers, which the draft follows."""
    if not _is_asking(tx):
        return replace(progress, draft=None) if progress.draft else progress
    draft, planned = progress.draft, progress.planned
    if draft and planned and draft.plan == planned.number and shift_list.drafted(tx, progress) is not None:
        return progress
    if progress.pending_job or tx.tick < progress.solver_backoff.until_tick:
        return progress
    job = DraftJob(progress.jobs + 1, tx.without(()), image, waits, progress)
    return replace(progress, pending_job=PendingJob(job, tx.tick + SOLVER_GRACE_S, tx.now_min), jobs=job.id)


def _is_asking(tx: Transaction) -> bool:
    settings, retained = tx.settings, tx.retained
    if settings.mode != "shift" or retained.book_doubt or renumbering(retained, settings.plant):
        return False
    steps = (step for step in tx.steps.values() if not step.waiver)
    return retained.approval is None or any(shift_list.needs_press(tx, step) for step in steps)


def _waiting(tx: Transaction) -> list[Work]:
    """An offer with a waiver needs a press of its own."""
    return [step.work for step in tx.steps.values() if step.phase is Phase.OFFERED and not step.waiver]
