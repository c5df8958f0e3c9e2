"""Mode `shift`: one approval of the shift's plan replaces the acknowledgement of each step in it.

An approval covers each listed step once, at the masses and grades that were shown. It ends with its shift,
when it is revoked, and when the plant changes in a way that the controller cannot explain.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from edge.control import wording
from edge.control.commands.actions import Refused
from edge.control.handshake.acknowledgement import acknowledge
from edge.control.handshake.site_change import renumbering
from edge.control.records.retained import Approval, CheckCause
from edge.control.records.steps import BlendWork, FillWork, Phase
from edge.control.settings import Settings
from edge.control.transaction import Transaction
from edge.plant.grades import window
from edge.plant.text import Text, joined

Work = BlendWork | FillWork

_LONGEST_SHIFT_S = 25 * 3600


@dataclass(frozen=True, slots=True)
class Proposal:
    """In mode `shift`: what `ApproveShift(plan)` would approve."""

    plan: int
    until_min: float
    work: tuple[Work, ...]


def covers(settings: Settings, approved: Work, work: Work) -> bool:
    """The same order or fill. No mass differs by more than `stray_pct` of the whole, and no grade by more
    than its leeway. A risk over the accepted one must have been shown, and an offer with a waiver
    always needs a press of its own."""
    share = settings.stray_pct / 100
    if isinstance(approved, FillWork) and isinstance(work, FillWork):
        same = (approved.silo, approved.material) == (work.silo, work.material)
        return same and abs(approved.kg - work.kg) <= share * approved.kg
    if isinstance(approved, BlendWork) and isinstance(work, BlendWork) and approved.order == work.order:
        if work.waiver or (settings.is_too_risky(work.risk) and (work.risk or 0.0) > (approved.risk or 0.0)):
            return False
        return _largest_difference(approved.kg, work.kg) <= share * sum(approved.kg.values()) and all(
            abs(approved.grades[name] - work.grades[name]) <= grade_leeway(settings, approved, name) + 1e-6
            for name in work.order.spec
        )
    return False


def grade_leeway(settings: Settings, approved: BlendWork, name: str) -> float:
    """How far a predicted grade may be from the approved one. The approval's dialog shows it.

    A change that is smaller than the prediction's own uncertainty is not worth a press.
    """
    of_window = settings.stray_pct / 100 * window(approved.order.spec[name])
    return max(of_window, approved.sd.get(name, 0.0)) if settings.stray_pct else 0.0


def _largest_difference(one: Mapping[str, int], other: Mapping[str, int]) -> int:
    return max(abs(one.get(silo, 0) - other.get(silo, 0)) for silo in one.keys() | other.keys())


def approve(tx: Transaction, proposal: Proposal, user: str) -> None:
    number = tx.retained.last_id + 1
    tx.retain(
        last_id=number, approval=Approval(number, user, proposal.until_min, proposal.work, tx.now, tx.now_min)
    )
    until = tx.settings.calendar.local(proposal.until_min)
    steps = joined("; ", (wording.masses(work) for work in proposal.work))
    tx.log(
        "shift_approved",
        Text(
            "Approval {number}, until {until:%Y-%m-%d %H:%M}: {steps}",
            number=number,
            until=until,
            steps=steps,
        ),
        user,
    )


def revoke(tx: Transaction, user: str) -> str:
    if tx.retained.approval is None:
        raise Refused(Text("No plan is approved"))
    _end(tx, tx.retained.approval, Text("it was revoked"), user)
    return Text("The approval was revoked")


def end_if_restored(tx: Transaction) -> None:
    """Once, when the journal is opened. A backup's approval may have been spent or revoked since."""
    if tx.retained.from_backup and tx.retained.approval is not None:
        _end(tx, tx.retained.approval, Text("the journal has been restored from a backup"))


def update(tx: Transaction) -> None:
    """End the approval if it is over. Else take off it each changed order and each rejected fill."""
    if (approval := tx.retained.approval) is None:
        return
    if why := _reason_to_end(tx, approval):
        _end(tx, approval, why)
        return
    orders = tx.revised_orders()
    silos = {step.work.silo for step in tx.moved_to(Phase.REJECTED) if isinstance(step.work, FillWork)}
    left = [
        w
        for w in approval.work
        if (w.order.id not in orders if isinstance(w, BlendWork) else w.silo not in silos)
    ]
    tx.retain(approval=replace(approval, work=tuple(left)))


def take_off(tx: Transaction, order: str) -> None:
    """An operator has replaced the order's approved masses, so they must not come back without a press."""
    if (approval := tx.retained.approval) is not None:
        left = (w for w in approval.work if not (isinstance(w, BlendWork) and w.order.id == order))
        tx.retain(approval=replace(approval, work=tuple(left)))


def spend(tx: Transaction) -> None:
    """Each release uses up one approved step. To run it again takes an acknowledgement of its own."""
    if (approval := tx.retained.approval) is None:
        return
    left = list(approval.work)
    for step in tx.moved_to(Phase.RELEASED):
        if isinstance(step.work, BlendWork):
            left = [w for w in left if not (isinstance(w, BlendWork) and w.order.id == step.order_id)]
        elif spent := next((work for work in left if covers(tx.settings, work, step.work)), None):
            left.remove(spent)
    tx.retain(approval=replace(approval, work=tuple(left)))


def apply(tx: Transaction) -> None:
    """Acknowledge the offers that the approval covers."""
    if (approval := tx.retained.approval) is None:
        return
    for step in list(tx.steps.values()):
        if step.phase is Phase.OFFERED and any(covers(tx.settings, w, step.work) for w in approval.work):
            acknowledge(tx, step, approval.user, approval.id)


def _reason_to_end(tx: Transaction, approval: Approval) -> str | None:
    settings, retained = tx.settings, tx.retained
    if settings.mode != "shift":
        return Text("the site is no longer in mode shift")
    if settings.calendar.shift_at(tx.now_min).end_min != approval.until_min:
        return Text("its shift is over")
    if approval.given and approval.given.seconds_until(tx.now) > _LONGEST_SHIFT_S:
        return Text("the box has restarted, or its clock has jumped")
    if retained.book_doubt or renumbering(retained, settings.plant):
        return Text("the order book or the site file must be checked")
    if any(check.cause is CheckCause.CHANGED for check in tx.new_silo_checks()):
        return Text("a silo has changed with no step to explain it")
    return None


def _end(tx: Transaction, approval: Approval, why: str, user: str = "") -> None:
    tx.retain(approval=None)
    tx.log(
        "approval_ended", Text("Approval {approval} has ended, as {why}", approval=approval.id, why=why), user
    )
