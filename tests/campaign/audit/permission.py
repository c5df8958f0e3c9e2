"""I1: each release was allowed by a press or an approval that showed it, and that still holds."""

from collections import defaultdict, deque
from dataclasses import dataclass, replace
from math import inf

from edge.control.records.steps import BlendWork, FillWork
from edge.rehearsal.site import bookings_of
from tests.campaign.audit.evidence import window
from tests.campaign.audit.verdict import Excuse
from tests.campaign.plants import plc_name

CLOCK_SLACK_S = 60.0
"""A correction of the box's clock that the manual says goes unnoticed."""
TO_RECALL_S = 2.5
"""After a stop of the CPU could be seen: time for a few writes that are lost."""


@dataclass(eq=False)
class Approved:
    """One step of an approval, as it was on the screen."""

    work: BlendWork | FillWork
    until_min: float
    offers: set | None = None
    """Once a later approval has replaced it, it holds only for the offers that stood then."""


class Permission:
    def __init__(self, evidence):
        self.evidence, self.shift = evidence, evidence.shift
        self.presses = defaultdict(list)
        """By offer id and HMI: when it was pressed, and what was on the screen."""
        self.approved = []
        self.withheld = set()
        """Orders that the operator has held or cancelled."""
        self.stops = set()
        """Those that the operator has entered."""
        self._seeming_presses = defaultdict(lambda: -inf)
        self._clocks_s = deque(maxlen=3)
        self._ends_s = {}
        """By released offer, when its press expires."""
        self._held_up, self._recallable = set(), set()
        """Offers that were released before a stop of the CPU, and before one that was watched for long."""
        self._read_s = self._watched_since_s = 0.0

    def pressed(self, offer_id, shown, on_the_web):
        self.presses[offer_id, on_the_web].append((self.shift.true_s, shown))

    def approval_sent(self, proposal):
        """Its reply may never come, so it counts from now. Returns what to do with the reply."""
        earlier, new = self.approved, [Approved(work, proposal.until_min) for work in proposal.work]
        self.approved = [*earlier, *new]

        def on_reply(reply, view):
            if reply.done:
                standing = set(view.book.steps) | set(self.evidence.released)
                for item in earlier:
                    item.offers = standing if item.offers is None else item.offers
            elif not view.journal_fault:
                self.approved = [item for item in self.approved if item not in new]

        return on_reply

    def revoked(self):
        self.approved = []

    def on_scan(self):
        if self.evidence.plc.stopped:
            self._held_up.update(self._ends_s)

    def on_read(self, readings, spoilt, wrong):
        shift, unclear = self.shift, {"Plant.Heartbeat", "Plant.Version"} & {*spoilt, *wrong}
        if unclear or not shift.plc.stopped or shift.true_s - self._read_s > 1.1 * shift.settings.scan_s:
            self._watched_since_s = shift.true_s
        if shift.true_s - self._watched_since_s > shift.settings.silence_s + shift.link_age_s + TO_RECALL_S:
            self._recallable.update(self._ends_s)
        self._read_s = shift.true_s
        self._clocks_s.append(readings["Plant.Clock"].value or self.shift.host.wall_s - CLOCK_SLACK_S)
        for name in wrong:
            if name.endswith("AckId"):
                for offer_id in (readings[name].value, self.evidence.plc.value(name)):
                    self._seeming_presses[offer_id] = self.shift.true_s

    def on_release(self, step):
        """Called once for each offer."""
        evidence, settings, now_s = self.evidence, self.shift.settings, self.shift.true_s
        evidence.require(step.ack, "I1", f"{step.id} was released with no acknowledgement in the journal")
        wrong_clock = evidence.wrong_since(now_s - settings.silence_s, "Plant.Clock") and Excuse.CLOCK
        self._check_stops(step, wrong_clock)
        # A press shows in the image up to one delay of the link late.
        lasts_s = 60 * settings.ack_expiry_min + settings.settle_s + settings.scan_s
        shown = evidence.as_run(step.work)
        presses = self.presses[step.id, step.ack.user != "plant HMI"]
        pressed_s = max((at_s for at_s, seen in presses if seen == shown), default=-inf)
        covering = [item for item in self.approved if self._covers(item, step)]
        valid = [item for item in covering if min(self._clocks_s) < 60 * item.until_min]
        self._ends_s[step.id] = now_s + lasts_s
        if step.ack.approval is None:
            why = "its acknowledgement had expired" if pressed_s > -inf else "nobody had acknowledged it"
            excuse = now_s - self._seeming_presses[step.id] <= lasts_s and Excuse.ACK_ID
            evidence.require(now_s - pressed_s <= lasts_s, "I1", f"{step.id} was released, but {why}", excuse)
            self._ends_s[step.id] = max(pressed_s, self._seeming_presses[step.id]) + lasts_s
            return
        waived = step.order_id and step.work.waiver
        evidence.require(not waived, "I1", f"{step.id} has a waiver, and was released with no press")
        evidence.require(covering, "I1", f"{step.id} was released, but no unspent approval shows {step.work}")
        text = f"{step.id} was released on an approval whose shift was over"
        evidence.require(valid, "I1", text, wrong_clock)
        self.approved.remove(min(valid or covering, key=lambda item: item.offers is None))

    def on_start(self, ran, watchdog_s):
        """A controller that has died cannot recall a release, so the PLC's watchdog is allowed for."""
        require, what = self.evidence.require, f"step {ran.offer_id} {ran.order}"
        require(ran.offer_id in self._ends_s, "I1", f"{what} ran with no release")
        late_s = self.shift.true_s - self._ends_s[ran.offer_id]
        text = f"{what} started {late_s:.0f} s after its acknowledgement expired"
        out_of_reach = ran.offer_id in self._held_up - self._recallable
        require(late_s <= watchdog_s, "I1", text, out_of_reach and Excuse.STOPPED_CPU)
        require(ran.order not in self.withheld, "I1", f"{what}: the order was held or cancelled")

    def _check_stops(self, step, excuse):
        evidence, plc = self.evidence, self.evidence.plc
        used = (plc.channels[step.channel - 1], *map(plc_name, step.stock))
        first_min, last_min = min(self._clocks_s) / 60, (max(self._clocks_s) + 2 * CLOCK_SLACK_S) / 60
        for stop in (*self.stops, *bookings_of(replace(plc.scenario, deliveries={}), plc.start)):
            overlaps = stop.from_min - step.minutes < first_min and last_min < stop.to_min
            text = f"{step.id} was released into {stop}"
            clear = not (overlaps and plc_name(stop.what) in used)
            evidence.require(clear, "I1", text, excuse)

    def _covers(self, item, step):
        shown, work, share = item.work, step.work, self.shift.settings.stray_pct / 100
        if type(shown) is not type(work) or (item.offers is not None and step.id not in item.offers):
            return False
        if isinstance(work, FillWork):
            same = (shown.silo, shown.material) == (work.silo, work.material)
            return same and abs(shown.kg - work.kg) <= share * shown.kg
        masses = (abs(shown.kg.get(silo, 0) - work.kg.get(silo, 0)) for silo in {*shown.kg, *work.kg})
        return (
            shown.order == work.order
            and max(masses) <= share * sum(shown.kg.values())
            and all(
                abs(shown.grades[p] - work.grades[p])
                <= max(share * window(limits), shown.sd.get(p, 0.0)) + 1e-5
                for p, limits in work.order.spec.items()
            )
        )
