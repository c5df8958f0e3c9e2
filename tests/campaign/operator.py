"""An operator who reads the screens, walks out to see what the plant really did, and keeps a notebook."""

from dataclasses import replace

from edge.control.commands import actions
from edge.control.commands.actions import Command
from edge.control.records import Hold, OrderStatus, Phase
from edge.plant.label import plc_label
from simulators.interlocks import check_word

PATIENCE_SCANS = 60


class Operator:
    def __init__(self, bench, audit, traps):
        self.bench, self.audit, self.traps, self.chance, self.plc = (
            bench,
            audit,
            traps,
            traps.chance,
            bench.plc,
        )
        self.uses_web = self.chance.random() < 0.6
        self.scans = 0
        self.to_press = []
        """The scan, the screen (`web` or a channel of the plant's HMI), the offer and what was shown."""
        self.noticed, self.unplanned_since = set(), {}
        self.to_send = []
        """Actions, each with what to note if it is carried out."""

    def send(self, action, then=None):
        self.to_send.append((action, then))

    def act(self):
        self.scans += 1
        if not self.plc.value("Hmi.Remote") and self.chance.random() < 0.2:
            self.plc.write("Hmi.Remote", True)
        if not self.uses_web:
            self._watch_plant_hmi()
        if self.bench.scanner is not None:
            self._watch_web()
        for press in [press for press in self.to_press if press[0] <= self.scans]:
            self.to_press.remove(press)
            self._press(*press[1:])

    def commands(self):
        """What is sent with this scan, and a function that takes the replies."""
        sending, self.to_send = self.to_send, []

        def on_replies(replies):
            for (_, then), reply in zip(sending, replies, strict=True):
                if reply.done and then:
                    then()

        return [Command("ana", action) for action, _ in sending], on_replies

    def _watch_plant_hmi(self):
        value = self.plc.value
        for channel in self.plc.channels:
            if (offer_id := value(f"Edge.{channel}.OfferId")) and offer_id not in self.noticed:
                kg = [f"Kg[{n}]" for n in range(1, len(self.audit.plant.silos) + 1)]
                members = ("Silo", "Material", "Kg") if channel == "Tripper" else kg
                payload = tuple(value(f"Edge.{channel}.{member}") for member in members)
                order = "" if channel == "Tripper" else value(f"Edge.{channel}.Order")
                if value(f"Edge.{channel}.Check") == check_word(offer_id, payload):
                    self._decide(channel, channel, offer_id, (order, payload))

    def _watch_web(self):
        book = self.bench.book
        if (
            self.bench.settings.mode == "shift"
            and self.scans % 10 == 0
            and (proposal := self.bench.view.proposal)
        ):
            self.audit.approved += map(self.audit.shown, proposal.work)
            self.send(actions.ApproveShift(proposal.plan))
        for step in book.steps.values():
            # An offer that has waited long is pressed again: the first press may have gone astray.
            if step.phase is Phase.OFFERED and (
                (self.uses_web and step.id not in self.noticed) or self.scans % PATIENCE_SCANS == 0
            ):
                channel = self.plc.channels[step.channel - 1]
                self._decide("web", channel, step.id, self.audit.shown(step.work))
        if self.scans % 4 == 0:
            self._tend_the_book(book)

    def _decide(self, screen, channel, offer_id, shown):
        self.noticed.add(offer_id)
        springs, when = self.traps.springs, self.scans + self.chance.randrange(3)
        if springs("offer rejected"):
            if screen == "web":
                self.send(actions.Reject(offer_id, "not now"))
            else:
                self.plc.write(f"Hmi.{channel}.RejectId", offer_id)
            return
        if springs("acknowledgement late"):
            when += self.chance.randrange(10, 80)
        self.to_press.append((when, screen, offer_id, shown))
        if springs("acknowledgement doubled"):
            self.to_press.append((when + self.chance.randrange(40), screen, offer_id, shown))
        if springs("acknowledgement from both HMIs"):
            self.to_press.append((when, channel if screen == "web" else "web", offer_id, shown))

    def _press(self, screen, offer_id, shown):
        self.audit.acknowledged[offer_id].add(shown)
        if screen == "web":
            self.send(actions.Acknowledge(offer_id), lambda: self.audit.promised.append(offer_id))
        else:
            self.plc.write(f"Hmi.{screen}.AckId", offer_id)

    def _tend_the_book(self, book):
        if book.retained.book_doubt:
            self._check_the_book(book)
            return
        for silo in book.retained.silo_checks:
            self.send(actions.SetSiloUse(silo, in_use=True))
        for entry in book.entries.values():
            name = entry.order.id
            if entry.hold in (Hold.FAULTY, Hold.UNKNOWN):
                self._resolve(entry)
            elif entry.status is OrderStatus.HELD and self.chance.random() < 0.3:
                self.audit.withheld.discard(plc_label(name))
                self.send(actions.ResumeOrder(name))
        self._help_unplanned(book)

    def _resolve(self, entry):
        order, label = entry.order, plc_label(entry.order.id)
        whole = self.audit.batch_t[label] > 0.98 * order.tonnes
        action = "accept" if whole else self.chance.choice(["complete", "complete", "remake", "cancel"])
        if entry.hold is Hold.UNKNOWN and action == "complete":
            action = "remake"
        # A reply may never come, so the batch is dealt with before the button is pressed, and for good.
        if action == "remake":
            self.audit.batch_t[label] = 0.0
        elif action == "complete" and (entry.dosed is None or self.audit.batch_t[label] > 0):
            self.audit.may_dose_again.add(label)
        elif action == "complete":
            action = "remake"
        if action in ("complete", "remake"):
            self.audit.withheld.discard(label)
        self.send(actions.Resolve(order.id, entry.revision, action))

    def _check_the_book(self, book):
        """Cancel whatever the plant has begun, and confirm the rest."""
        begun = {step.order for step in self.plc.ledger if not step.refused}
        followed = {step.order_id for step in book.steps.values()}
        made = [name for name in book.entries if plc_label(name) in begun and name not in followed]
        for name in made:
            self.send(actions.CancelOrder(name, "made already"))
        if not made and not followed - {None}:
            self.send(actions.ConfirmBook())

    def _help_unplanned(self, book):
        """Lift limits that the stock cannot meet. Drop an order with no stock and no empty silo."""
        planned = self.bench.scanner.latest[0].progress.planned
        names = [u.order for u in planned.plan.unplanned if u.order in book.entries] if planned else []
        self.unplanned_since = {name: self.unplanned_since.get(name, self.scans) for name in names}
        for name, since in self.unplanned_since.items():
            entry = book.entries[name]
            if self.scans - since < PATIENCE_SCANS or entry.status is not OrderStatus.OPEN:
                continue
            if entry.order.spec and entry.dosed is None:
                self.send(actions.ChangeOrder(replace(entry.order, spec={}), entry.revision))
            elif entry.dosed is not None or self._hopeless(entry.order):
                self.send(actions.CancelOrder(name, "cannot be made"))

    def _hopeless(self, order):
        stock, silos = self.plc.stock(), self.audit.plant.silos
        usable = sum(
            stock[s.name].tonnes - s.reserve_t - 1 for s in silos if stock[s.name].material == order.material
        )
        return usable < order.tonnes and all(stock[s.name].tonnes > s.refill_below_t - 1 for s in silos)
