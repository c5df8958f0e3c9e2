"""Mode `shift`: one approval of the shift's plan replaces the acknowledgement of each step in it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from edge.control import wording
from edge.control.handshake.tracking import acknowledge
from edge.control.records import Approval, BlendWork, FillWork, Phase, Step
from edge.control.settings import Settings
from edge.control.transaction import Transaction

Work = BlendWork | FillWork


@dataclass(frozen=True, slots=True)
class Proposal:
    """In mode `shift`: what `ApproveShift(plan)` would approve."""

    plan: int
    until_min: float
    work: tuple[BlendWork | FillWork, ...]


def covers(settings: Settings, approved: Work, work: Work) -> bool:
    """The same order or fill, with no mass further from the approved one than `stray_pct` of the whole."""
    share = settings.stray_pct / 100
    if isinstance(approved, FillWork) and isinstance(work, FillWork):
        same = (approved.silo, approved.material) == (work.silo, work.material)
        return same and abs(approved.kg - work.kg) <= share * approved.kg
    if isinstance(approved, BlendWork) and isinstance(work, BlendWork) and approved.order == work.order:
        return _largest_difference(approved.kg, work.kg) <= share * sum(approved.kg.values())
    return False


def _largest_difference(one: Mapping[str, int], other: Mapping[str, int]) -> int:
    return max(abs(one.get(silo, 0) - other.get(silo, 0)) for silo in one.keys() | other.keys())


def approve(tx: Transaction, proposal: Proposal, user: str) -> None:
    number = tx.retained.last_id + 1
    tx.retain(last_id=number, approval=Approval(number, user, proposal.until_min, proposal.work))
    until = tx.settings.calendar.local(proposal.until_min)
    steps = "; ".join(wording.masses(work) for work in proposal.work)
    tx.log("shift_approved", f"Approval {number}, until {until:%Y-%m-%d %H:%M}: {steps}", user)


def apply(tx: Transaction) -> None:
    """End an approval with its shift, and acknowledge the offers that it covers."""
    approval = tx.retained.approval
    if approval is None:
        return
    settings = tx.settings
    if settings.mode != "shift" or settings.calendar.shift_at(tx.now_min).end_min != approval.until_min:
        tx.retain(approval=None)
        tx.log("approval_ended", f"Approval {approval.id} has ended")
        return
    for step in list(tx.steps.values()):
        if step.phase is Phase.OFFERED and any(covers(settings, work, step.work) for work in approval.work):
            acknowledge(tx, step, approval.user, approval.id)


def spend(tx: Transaction, step: Step) -> None:
    """An approved step is released once. To run it again takes an acknowledgement of its own."""
    if (approval := tx.retained.approval) is not None:
        left = tuple(work for work in approval.work if not covers(tx.settings, work, step.work))
        tx.retain(approval=replace(approval, work=left))
