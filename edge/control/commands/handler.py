"""Carrying out operators' commands."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar

from edge.control.commands import (
    actions,
    approval,
    bookings,
    new_orders,
    order_book,
    recovery,
    restore,
    samples,
    site_limits,
    uploads,
)
from edge.control.commands.actions import Refused, Reply
from edge.control.commands.approval import Proposal
from edge.control.handshake import outcome
from edge.control.handshake.acknowledgement import acknowledge
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.records.book import ClosedRecords
from edge.control.records.calendar import Shortage
from edge.control.records.orders import OrderEntry
from edge.control.records.steps import PENDING, FillWork, Phase, Step
from edge.control.transaction import Transaction
from edge.plant.text import Text, joined

A = TypeVar("A", bound=actions.Action)


def answer(
    tx: Transaction, journal_fault: str, carry_out: Callable[[str, A], str | Reply], user: str, action: A
) -> Reply:
    # An alarm can be silenced while the journal is down, since that very alarm says so.
    if journal_fault and not isinstance(action, actions.AcknowledgeAlarm):
        return Reply(
            False,
            Text(
                "{journal_fault}. Once that alarm has cleared, look whether it was saved",
                journal_fault=journal_fault,
            ),
        )
    try:
        done = carry_out(user, action)
        return done if isinstance(done, Reply) else Reply(True, done)
    except Refused as refusal:
        tx.log(
            "refused",
            Text("{action} refused: {why}", action=type(action).__name__, why=str(refusal)),
            user,
        )
        return Reply(False, str(refusal))


def waiting_offer(tx: Transaction, offer: int) -> Step:
    step = tx.steps.get(offer)
    if step is None:
        raise Refused(Text("Offer {offer} no longer stands", offer=offer))
    if step.phase not in PENDING:
        raise Refused(Text("Offer {offer} has already been released to the PLC", offer=offer))
    return step


class AlarmList(Protocol):
    def acknowledge(self, key: str, user: str) -> str: ...

    def shelve(self, key: str, minutes: float, user: str) -> str: ...


@dataclass(frozen=True, slots=True)
class CommandHandler:
    """Carries out the commands of one scan."""

    tx: Transaction
    monitor: PlcMonitor
    propose: Callable[[], Proposal | None]
    """What the operator is asked to approve at this moment."""
    alarms: AlarmList
    closed: Mapping[str, OrderEntry]
    stored: ClosedRecords

    def carry_out(self, user: str, action: actions.Routine) -> str | Reply:
        tx = self.tx
        match action:
            case actions.Acknowledge(offer):
                return self._acknowledge(user, offer)
            case actions.Reject():
                return self._reject(user, action)
            case actions.ApproveShift(plan):
                return self._approve(user, plan)
            case actions.RevokeApproval():
                return approval.revoke(tx, user)
            case actions.AddOrders():
                return new_orders.add(tx, user, action, self.closed)
            case actions.UndoUpload():
                return uploads.undo(tx, user, action)
            case actions.RestoreOrder():
                return restore.restore(tx, user, action, self.stored)
            case actions.ApplySiteLimits():
                return site_limits.apply(tx, user, action)
            case actions.KeepOldLimits():
                return site_limits.keep(tx, user, action)
            case actions.ChangeOrder():
                return order_book.change(tx, user, action)
            case actions.HoldOrder():
                return order_book.hold(tx, user, action)
            case actions.ResumeOrder():
                return order_book.resume(tx, user, action)
            case actions.CancelOrder():
                return order_book.cancel(tx, user, action)
            case actions.MadeByHand():
                return order_book.made_by_hand(tx, user, action)
            case actions.Resolve():
                return order_book.resolve(tx, user, action)
            case actions.ConfirmBook():
                return recovery.confirm_book(tx, user, action)
            case actions.ConfirmSite():
                return recovery.confirm_site(tx, user)
            case actions.AbandonStep():
                return recovery.abandon_step(tx, user, action, self.monitor.shown)
            case actions.SetSiloUse():
                return recovery.set_silo_use(tx, user, action)
            case actions.AddSamples():
                return samples.add(tx, user, action, self.stored)
            case actions.WithdrawSample():
                return samples.withdraw(tx, user, action, self.stored)
            case actions.AddBookings():
                return bookings.add(tx, user, action)
            case actions.RemoveBooking():
                return bookings.remove(tx, user, action)
            case actions.SetFeed():
                return bookings.set_feed(tx, user, action)
            case actions.EmptyProductSilo():
                return bookings.empty_product_silo(tx, user, action)
            case actions.AcknowledgeAlarm(key):
                return self.alarms.acknowledge(key, user)
            case actions.ShelveAlarm(key, minutes):
                return self.alarms.shelve(key, minutes, user)
            case actions.Note(kind, text):
                tx.log(kind, text, user)
                return Text("Noted")

    def _acknowledge(self, user: str, offer: int) -> str:
        step = self.tx.steps.get(offer)
        if step is not None and step.ack is not None and step.phase is not Phase.RECALLED:
            text = Text("Offer {offer} was already acknowledged by {user}", offer=offer, user=step.ack.user)
            self.tx.log("acknowledged_again", text, user, step.order_id, offer)
            return text
        step = waiting_offer(self.tx, offer)
        self._need_plc()
        acknowledge(self.tx, step, user)
        return Text("Offer {offer} was acknowledged", offer=offer)

    def _reject(self, user: str, action: actions.Reject) -> str:
        step, text = (
            waiting_offer(self.tx, action.offer),
            Text("Offer {offer} was rejected", offer=action.offer),
        )
        if (until_min := action.no_feed_until_min) is not None:
            if not isinstance(step.work, FillWork):
                raise Refused(Text("Only a fill can be rejected for lack of feed"))
            shortage = Shortage("", step.work.material, until_min, action.reason)
            text = joined(". ", [text, bookings.add(self.tx, user, actions.AddBookings((shortage,)))])
        outcome.reject(self.tx, step, action.reason, user, block_silo=until_min is None)
        return text

    def _need_plc(self) -> None:
        if self.monitor.shown is None:
            raise Refused(
                Text("The controller has no trustworthy values from the PLC, so nothing can be approved")
            )

    def _approve(self, user: str, plan: int) -> str:
        self._need_plc()
        proposal = self.propose()
        if proposal is None or proposal.plan != plan:
            raise Refused(Text("The plan has changed since it was shown; look at it again"))
        approval.approve(self.tx, proposal, user)
        return Text("The shift's plan was approved")
