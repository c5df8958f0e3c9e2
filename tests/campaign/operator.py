"""An operator who answers offers on either HMI. What the web HMI shows is the `View`, and nothing else."""

from edge.control.commands import actions
from edge.control.commands.actions import Command
from edge.control.records.steps import Phase
from simulators.interlocks import check_word
from tests.campaign.remedies import Remedies

PRESS_AGAIN_SCANS = 20


class Operator:
    def __init__(self, shift):
        self.shift, self.plc, self.traps, self.chance = shift, shift.plc, shift.traps, shift.chance
        self.audit, self.remedies = shift.audit, Remedies(shift, self.send)
        self.uses_web = self.chance.random() < 0.6 or shift.settings.mode == "shift"
        self.away, self.approves = False, True
        self.alarms = {}
        """The conditions on the alarm screen, by their key."""
        self._noticed = {}
        """By offer id, the scan at which it was last answered."""
        self._waiting = {}
        """By offer id, since when it has been left to an approval or to the plant's HMI."""
        self._to_press = []
        """The scan, the screen (`web` or a channel of the plant's HMI), the offer and what was shown."""
        self._to_send = []

    def send(self, action, on_reply=None):
        self._to_send.append((action, on_reply))

    def tries(self, action, when_done=lambda: None):
        """For a fault: it has had an effect once the controller has carried this out."""
        done = []

        def on_reply(reply, _):
            done.append(reply.done)
            if reply.done:
                when_done()

        self.send(action, on_reply)
        yield
        yield any(done)

    def look(self, view):
        """`view` is None while the controller is down."""
        self.alarms = (
            {a.condition.key: a.condition for a in view.alarms if a.state != "returned"} if view else {}
        )
        if self.away:
            return
        if not self.plc.value("Hmi.Remote") and self.chance.random() < 0.6:
            self.plc.write("Hmi.Remote", True)
        if not self.uses_web:
            for channel, offer_id, shown in self._on_the_plant_hmi():
                if offer_id not in self._noticed:
                    self._decide(channel, channel, offer_id, shown)
        if view is not None:
            self._watch_web(view)
            self.remedies.follow(view, self.alarms)

    def commands(self):
        """Press what is due. Returns what is sent with this scan, and a function that takes the replies."""
        for press in [press for press in self._to_press if press[0] <= self.shift.scans]:
            self._to_press.remove(press)
            self._press(*press[1:])
        sending, self._to_send = self._to_send, []

        def on_replies(replies):
            for (_, on_reply), reply in zip(sending, replies, strict=True):
                if on_reply:
                    on_reply(reply, self.shift.view)

        return [Command("ana", action) for action, _ in sending], on_replies

    def is_logged_out(self):
        """A press on a page that was open before is refused."""
        self._to_press = [press for press in self._to_press if press[1] != "web"]

    def press_on_the_plant_hmi(self):
        for channel, offer_id, shown in self._on_the_plant_hmi():
            self._press(channel, offer_id, shown)

    def _on_the_plant_hmi(self):
        value = self.plc.value
        for channel in self.plc.channels:
            if offer_id := value(f"Edge.{channel}.OfferId"):
                kg = [f"Kg[{n}]" for n in range(1, len(self.audit.evidence.silos) + 1)]
                members = ("Silo", "Material", "Kg") if channel == "Tripper" else kg
                payload = tuple(value(f"Edge.{channel}.{member}") for member in members)
                order = "" if channel == "Tripper" else value(f"Edge.{channel}.Order")
                if value(f"Edge.{channel}.Check") == check_word(offer_id, payload):
                    yield channel, offer_id, (order, payload)

    def _watch_web(self, view):
        scans, in_shift_mode = self.shift.scans, view.settings.mode == "shift"
        if view.proposal and self.approves and self.chance.random() < 0.4:
            self.send(
                actions.ApproveShift(view.proposal.plan), self.audit.permission.approval_sent(view.proposal)
            )
        for step in (channel.offer for channel in view.channels.values()):
            if step is None or step.phase is not Phase.OFFERED:
                continue
            if in_shift_mode or not self.uses_web:
                self._waiting.setdefault(step.id, scans)
            # An offer that has waited long is pressed again: the first press may have gone astray.
            since = self._noticed.get(step.id, self._waiting.get(step.id))
            if since is None or scans - since > PRESS_AGAIN_SCANS:
                self._decide(
                    "web", self.plc.channels[step.channel - 1], step.id, self.audit.evidence.as_run(step.work)
                )

    def _decide(self, screen, channel, offer_id, shown):
        springs, when = self.traps.springs, self.shift.scans + self.chance.randrange(2)
        self._noticed[offer_id] = when
        if springs("offer rejected"):
            if screen == "web":
                self.send(actions.Reject(offer_id, "not now"))
            else:
                self.plc.write(f"Hmi.{channel}.RejectId", offer_id)
            return
        if springs("acknowledgement late"):
            when += self.chance.randrange(10, 60)
        self._to_press.append((when, screen, offer_id, shown))
        if springs("acknowledgement doubled"):
            self._to_press.append((when + self.chance.randrange(40), screen, offer_id, shown))
        if springs("acknowledgement from both HMIs"):
            self._to_press.append((when, channel if screen == "web" else "web", offer_id, shown))

    def _press(self, screen, offer_id, shown):
        def on_reply(reply, _):
            if reply.done:
                self.audit.outcomes.promised.append(offer_id)

        self.audit.permission.pressed(offer_id, shown, screen == "web")
        if screen == "web":
            self.send(actions.Acknowledge(offer_id), on_reply)
        else:
            self.plc.write(f"Hmi.{screen}.AckId", offer_id)
