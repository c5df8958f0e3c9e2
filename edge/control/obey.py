"""Carrying out operators' commands."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from edge.control import approval, commands, order_book, outcome, tracking
from edge.control.alarms import Annunciator
from edge.control.commands import Command, Refused, Reply
from edge.control.course import Course
from edge.control.draft import Draft
from edge.control.records import PENDING, Entry, Phase, Step
from edge.control.watch import Watch


@dataclass(frozen=True, slots=True)
class Desk:
    """What commands act on, within one scan."""

    draft: Draft
    watch: Watch
    course: Course
    alarms: Annunciator
    closed: Mapping[str, Entry]
    journal_fault: str

    def obey(self, command: Command) -> Reply:
        action = command.action
        # An alarm can be silenced while the journal is down, since that very alarm says so.
        if self.journal_fault and not isinstance(action, commands.AcknowledgeAlarm):
            return Reply(False, f"{self.journal_fault}. Try again once that alarm has cleared")
        try:
            return Reply(True, self._carry_out(command.user, action))
        except Refused as refusal:
            self.draft.log("refused", f"{type(action).__name__} refused: {refusal}", command.user)
            return Reply(False, str(refusal))

    def _carry_out(self, user: str, action: commands.Action) -> str:
        draft = self.draft
        match action:
            case commands.Acknowledge(offer):
                return self._acknowledge(user, offer)
            case commands.Reject(offer, reason):
                outcome.reject(draft, self._pending(offer), reason, user)
                return f"Offer {offer} was rejected"
            case commands.ApproveShift(plan):
                return self._approve(user, plan)
            case commands.AddOrders():
                return order_book.add(draft, user, action, self.closed)
            case commands.ChangeOrder():
                return order_book.change(draft, user, action)
            case commands.HoldOrder():
                return order_book.hold(draft, user, action)
            case commands.ResumeOrder():
                return order_book.resume(draft, user, action)
            case commands.CancelOrder():
                return order_book.cancel(draft, user, action)
            case commands.Resolve():
                return order_book.resolve(draft, user, action)
            case commands.ConfirmBook():
                return self._confirm(user)
            case commands.SetSiloUse():
                return self._set_silo_use(user, action)
            case commands.AcknowledgeAlarm(key):
                return self.alarms.acknowledge(key, user)
            case commands.ShelveAlarm(key, minutes):
                return self.alarms.shelve(key, minutes, user)
            case commands.Note(kind, text):
                draft.log(kind, text, user)
                return "Noted"

    def _acknowledge(self, user: str, offer: int) -> str:
        step = self.draft.steps.get(offer)
        if step is not None and step.ack is not None and step.phase is not Phase.RECALLED:
            text = f"Offer {offer} was already acknowledged by {step.ack.user}"
            self.draft.log("acknowledged_again", text, user, step.order_id, offer)
            return text
        step = self._pending(offer)
        self._need_plc()
        tracking.acknowledge(self.draft, step, user)
        return f"Offer {offer} was acknowledged"

    def _pending(self, offer: int) -> Step:
        step = self.draft.steps.get(offer)
        if step is None:
            raise Refused(f"Offer {offer} no longer stands")
        if step.phase not in PENDING:
            raise Refused(f"Offer {offer} has already been released to the PLC")
        return step

    def _need_plc(self) -> None:
        if self.watch.shown is None:
            raise Refused("The controller has no trustworthy values from the PLC, so nothing can be approved")

    def _approve(self, user: str, plan: int) -> str:
        self._need_plc()
        proposal = approval.propose(self.draft.settings, self.draft.book(), self.course, self.draft.now_min)
        if proposal is None or proposal.plan != plan:
            raise Refused("The plan has changed since it was shown; look at it again")
        approval.approve(self.draft, proposal, user)
        return "The shift's plan was approved"

    def _confirm(self, user: str) -> str:
        if not self.draft.standing.doubt:
            raise Refused("The order book is not in doubt")
        self.draft.set_standing(doubt="")
        self.draft.log("book_confirmed", "Confirmed that no open order has been made already", user)
        return "The order book was confirmed"

    def _set_silo_use(self, user: str, action: commands.SetSiloUse) -> str:
        draft, name = self.draft, action.silo
        if all(silo.name != name for silo in draft.settings.plant.silos):
            raise Refused(f"There is no silo {name}")
        out_of_use = {silo: why for silo, why in draft.standing.out_of_use.items() if silo != name}
        if action.in_use:
            bars = {silo: until for silo, until in draft.standing.no_fill_until_min.items() if silo != name}
            draft.set_standing(out_of_use=out_of_use, no_fill_until_min=bars)
        else:
            draft.set_standing(out_of_use={**out_of_use, name: action.reason})
        text = f"{name} is in use" if action.in_use else f"{name} is out of use"
        draft.log("silo_use", f"{text}. {action.reason}".strip(), user)
        return text
