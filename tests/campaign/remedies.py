"""What the operator does about each alarm: what its remedy says, after a walk through the plant.

The audit's record of the batches stands for what lies in the product silos, which anyone can go and see.
"""

import re
from collections import Counter
from dataclasses import replace

from edge.control.commands import actions
from edge.control.records.orders import Hold, OrderStatus
from edge.plant.label import plc_label
from tests.campaign.plants import plc_name

LOOKS_BEFORE_ABANDONING = 5
LOOKS_BEFORE_GIVING_IN = 12
"""For so long an order that cannot be made is left alone, as the cause may pass."""


class Remedies:
    def __init__(self, shift, send):
        self.shift, self.plc, self.chance, self.send = shift, shift.plc, shift.chance, send
        self.audit, self.batches = shift.audit, shift.audit.batches
        self.done = Counter()
        """How often the controller has carried out each remedy."""
        self._looks, self._seen = Counter(), set()
        self._decided = {}
        """A press that got no answer may have been saved, so the next one must be the same."""

    def follow(self, view, alarms):
        self._seen = set()
        for condition in alarms.values():
            subject = condition.key.partition(":")[2]
            match condition.kind:
                case "doubt":
                    self._check_the_book(view)
                case "check":
                    self._check_silos(view, condition)
                case "order" if subject in view.book.entries:
                    self._tend(view.book.entries[subject])
                case "overdue" | "unstarted" | "foreign":
                    self._look_at_channel(view, subject)
                case "flagged" | "just_past" | "misfit":
                    self.send(actions.AcknowledgeAlarm(condition.key))
                case "date":
                    self.shift.host.wall_s = self.plc.start.timestamp() + self.shift.true_s
                    self.done["Box's clock put right"] += 1
                case "site":
                    self._compare_site_with_plc(view)
            if "cannot be made" in condition.title + condition.cause:
                self._help_unplanned(view, condition)
        for entry in view.book.entries.values():
            if entry.hold in (Hold.OPERATOR, Hold.REJECTED) and self.chance.random() < 0.3:
                self._tend(entry)
        self._looks = Counter({what: self._looks[what] for what in self._seen})

    def _has_lasted(self, what, looks):
        self._looks[what] += what not in self._seen
        self._seen.add(what)
        return self._looks[what] > looks

    def _do(self, what, action):
        self.send(action, lambda reply, _: self.done.update([what] * reply.done))

    def _tend(self, entry):
        order, label = entry.order, plc_label(entry.order.id)
        if self.batches.running(label):
            return
        if entry.hold not in (Hold.FAULTY, Hold.UNKNOWN):
            self.audit.permission.withheld.discard(label)
            self.send(actions.ResumeOrder(order.id))
            return
        tonnes, shown_t = self.batches.tonnes(label), entry.dosed.tonnes if entry.dosed else 0.0
        known = entry.hold is Hold.FAULTY and abs(tonnes - shown_t) < 0.05 * order.tonnes
        if tonnes > 0.97 * order.tonnes:
            action = "accept"
        else:
            action = "complete" if known and self.chance.random() < 0.7 else "remake"
        action = self._decided.setdefault((order.id, entry.revision, entry.hold, tonnes), action)
        # A reply may never come, so the batch is dealt with before the button is pressed, and for good.
        self.batches.dealt_with(label, thrown_away=action == "remake")
        if action == "complete":
            self.batches.to_complete.add(label)
        self.audit.permission.withheld.discard(label)
        what = {"accept": "accepted", "complete": "completed", "remake": "made again"}[action]
        self._do(f"Held batches {what}", actions.Resolve(order.id, entry.revision, action))

    def _book_is_right(self, view):
        """If not, mark what has been made, and throw away part batches that the book does not know."""
        right = not any(step.result is None for step in self.plc.hand_ledger)
        for name, entry in view.book.entries.items():
            label, followed = plc_label(name), any(s.order_id == name for s in view.book.steps.values())
            tonnes, shown_t = self.batches.tonnes(label), entry.dosed.tonnes if entry.dosed else 0.0
            if entry.hold in (Hold.FAULTY, Hold.UNKNOWN):
                continue
            if self.batches.running(label):
                right &= followed
            elif tonnes > 0.97 * entry.order.tonnes:
                right = False
                self.batches.dealt_with(label)
                self._do("Orders marked as made", actions.MadeByHand(name))
            elif abs(tonnes - shown_t) > 0.05 * entry.order.tonnes and entry.dosed:
                right = False
                self.send(actions.HoldOrder(name, "the batch is not as the book says"))
            elif tonnes and entry.dosed:
                self.batches.to_complete.add(label)
            elif tonnes and followed:
                right = False
            elif tonnes:
                self.batches.dealt_with(label, thrown_away=True)
        for label in set(self.batches.unfinished.values()) - set(map(plc_label, view.book.entries)):
            self.batches.dealt_with(label)
        return right

    def _check_the_book(self, view):
        if self._book_is_right(view):
            self.audit.data.mixed.clear()  # "See that each silo holds the material that is shown."
            self.batches.by_hand.answered_for(*self.audit.evidence.silos)
            self._do("Order books confirmed", actions.ConfirmBook(view.book.retained.book_doubt))

    def _check_silos(self, view, condition):
        if condition.key == "check" and not self._book_is_right(view):  # "Find out what was done."
            return
        for silo in view.silos:
            if plc_name(silo.name) in condition.cause:
                self.audit.data.mixed.pop(plc_name(silo.name), None)
                self.batches.by_hand.answered_for(plc_name(silo.name))
                self._do("Silos checked and put back", actions.SetSiloUse(silo.name, in_use=True))

    def _look_at_channel(self, view, name):
        number = int(name.partition(" ")[2] or 0)
        shown, channel = view.channels[number], self.plc.channels[number - 1]
        step = shown.running.id if shown.running else shown.foreign_id
        running = any(ran.result is None and ran.channel == channel for ran in self.plc.ledger)
        if step and not (running or view.plc_fault) and self._has_lasted(step, LOOKS_BEFORE_ABANDONING):
            self._do("Steps declared not running", actions.AbandonStep(step, "nothing moves"))

    def _compare_site_with_plc(self, view):
        site, plc = view.settings.plant, self.plc.scenario.plant
        if all(
            [plc_name(item.name) for item in getattr(site, part)]
            == [item.name for item in getattr(plc, part)]
            for part in ("silos", "materials", "parameters")
        ):
            self.batches.by_hand.answered_for(*self.audit.evidence.silos)
            self._do("Site files confirmed", actions.ConfirmSite())

    def _help_unplanned(self, view, condition):
        """Lift pins and limits that the stock cannot meet. Cancel an order that cannot be made even so."""
        names = [u.order for u in view.planned.plan.unplanned] if view.planned else []
        for name, entry in view.book.entries.items():
            named = name in names or re.search(rf"(^|\. ){re.escape(name)}: ", condition.cause)
            if not named or entry.status is not OrderStatus.OPEN:
                continue
            if not self._has_lasted((name, entry.revision), LOOKS_BEFORE_GIVING_IN):
                continue
            if entry.dosed is not None:
                self.send(actions.HoldOrder(name, "its rest cannot be made"))
            elif entry.order.draws:
                self._do("Pins lifted", actions.ChangeOrder(replace(entry.order, draws={}), entry.revision))
            elif entry.order.spec:
                self._do("Limits lifted", actions.ChangeOrder(replace(entry.order, spec={}), entry.revision))
            elif self._has_lasted((name, "hopeless"), LOOKS_BEFORE_GIVING_IN):
                self._do("Orders cancelled", actions.CancelOrder(name, "it cannot be made", entry.revision))
