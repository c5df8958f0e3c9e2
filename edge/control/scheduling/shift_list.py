"""Mode `shift`: what is left of the list of steps that is approved, or proposed."""

from __future__ import annotations

from collections.abc import Iterable

from edge.control.commands.approval import Work, covers
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import PENDING, BlendWork, FillWork, Phase, Step
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.timeline import GRACE_MIN
from edge.control.transaction import Transaction
from edge.plant.plan import Fill


def drafted(tx: Transaction, progress: PlanProgress) -> list[Work] | None:
    """The steps that would follow the open offers. None if the draft is older than those or the shift."""
    draft = progress.draft
    until_min = tx.settings.calendar.shift_at(tx.now_min).end_min
    if draft is None or (draft.last_id, draft.until_min) != (tx.retained.last_id, until_min):
        return None
    return _still_open(tx, draft.work)


def approved(tx: Transaction, progress: PlanProgress) -> list[Work]:
    """The approved steps that are still to be offered, without the blends that no longer hold."""
    left = _still_open(tx, tx.retained.approval.work if tx.retained.approval else ())
    for step in tx.steps.values():
        if step.phase in PENDING and (
            same := next((w for w in left if covers(tx.settings, w, step.work)), None)
        ):
            left.remove(same)
    strayed = {name for name, until in progress.strayed.items() if 0 < until - tx.now_min <= GRACE_MIN}
    return [work for work in left if not (isinstance(work, BlendWork) and work.order.id in strayed)]


def needs_press(tx: Transaction, step: Step) -> bool:
    shown = tx.retained.approval.work if tx.retained.approval else ()
    return step.phase is Phase.OFFERED and not any(covers(tx.settings, work, step.work) for work in shown)


def to_come(tx: Transaction, progress: PlanProgress) -> list[Work]:
    proposed = drafted(tx, progress)
    return approved(tx, progress) if proposed is None else proposed


def planned_like(planned: Iterable[Fill], work: FillWork) -> Fill | None:
    """The plan's fill that a listed one stands for: of its material, and if possible of its silo."""
    alike = (fill for fill in planned if fill.material == work.material)
    return min(alike, key=lambda fill: fill.silo != work.silo, default=None)


def _still_open(tx: Transaction, listed: Iterable[Work]) -> list[Work]:
    def is_open(work: BlendWork) -> bool:
        entry = tx.entries.get(work.order.id)
        unchanged = entry is not None and entry.status is OrderStatus.OPEN and entry.order == work.order
        return unchanged and not tx.entries[work.order.id].dosed and tx.step_of(work.order.id) is None

    return [work for work in listed if isinstance(work, FillWork) or is_open(work)]
