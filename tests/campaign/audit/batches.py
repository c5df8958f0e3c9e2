"""I2: no step runs twice or from a torn payload, and no order is made twice, by the PLC or by hand."""

from collections import Counter, defaultdict

from edge.control.records.orders import OrderStatus
from edge.plant.label import plc_label
from simulators.ledger import Batch
from tests.campaign.audit.evidence import within, within_shares
from tests.campaign.audit.hand_work import HandWork
from tests.campaign.audit.verdict import Excuse

IMAGES_TO_CLEAR = 3
"""One to find the PLC alive, one to see the start, and one for a write that is lost."""
WAIVED_DOSING = 0.15
"""How far past a waived grade the feeders may take a batch, within their tolerance."""


class Batches:
    def __init__(self, evidence):
        self.evidence, self.shift, self.plc = evidence, evidence.shift, evidence.plc
        self.parts = defaultdict(list)
        """By order, the blends that moved something and that nobody has thrown away."""
        self.to_complete = set()
        """Orders whose rest the operator has asked for."""
        self.unfinished = {}
        """By line, the order whose aborted batch lies on it until the operator has dealt with it."""
        self.by_hand = HandWork(evidence)
        self._images, self._started = Counter(), {}
        """By channel, the images that showed it truly. By offer id, that count when it started."""
        self._stock = defaultdict(self.plc.stock)
        """By offer id, what the silos held when it started."""

    def tonnes(self, label):
        return Batch(tuple(self.parts[label])).tonnes

    def running(self, label):
        return any(s.order == label and s.result is None for s in (*self.plc.ledger, *self.plc.hand_ledger))

    def dealt_with(self, label, *, thrown_away=False):
        self.unfinished = {line: order for line, order in self.unfinished.items() if order != label}
        if thrown_away:
            self.parts[label] = []

    def on_read(self, untrue):
        if self.shift.settings.mode == "shadow" or self.plc.stopped:  # Nothing may be written on this image.
            return
        for channel in self.plc.channels:
            self._images[channel] += not any(channel in name or name.count(".") == 1 for name in untrue)

    def is_repeated(self, ran):
        """Raises Violation unless the controller had no time to clear the release after the first start."""
        if ran.offer_id not in self._started:
            self._started[ran.offer_id] = self._images[ran.channel]
            return False
        needed = IMAGES_TO_CLEAR + 2 * self.shift.link_age_s / self.shift.settings.scan_s
        no_time = self._images[ran.channel] - self._started[ran.offer_id] <= needed
        self.evidence.require(False, "I2", f"step {ran.offer_id} ran twice", no_time and Excuse.OLD_RELEASE)
        return True

    def on_start(self, ran, misreported):
        evidence, label = self.evidence, ran.order
        require, what = evidence.require, f"step {ran.offer_id} {label} {ran.payload}"
        whole = evidence.as_run(evidence.released[ran.offer_id].work) == (label, ran.payload)
        require(whole, "I2", f"{what} is not the payload that was released")
        if not label:
            return
        self._stock[ran.offer_id] = self.plc.stock()
        at_once = any(s.order == label and s.result is None and s is not ran for s in self.plc.ledger)
        again = self.parts[label] and label not in self.to_complete
        how = "by hand and again" if any(part.offer_id == 0 for part in self.parts[label]) else "twice"
        excuse = again and self.by_hand.excuse(label, ran.offer_id, misreported)
        require(not (again or at_once), "I2", f"{what}: the order is made {how}", excuse)
        if again:
            self.dealt_with(label, thrown_away=True)
        if (other := self.unfinished.pop(ran.channel, label)) != label:
            excuse = misreported(self.parts[other][-1].offer_id)
            require(False, "I2", f"{what} is dosed onto the unfinished batch of {other}", excuse)

    def on_end(self, ran):
        if ran.order and ran.tonnes:
            self.parts[ran.order].append(ran)
            self.to_complete.discard(ran.order)
            if ran.result and self.tonnes(ran.order) < 0.95 * sum(self.parts[ran.order][0].payload) / 1000:
                self.unfinished[ran.channel] = ran.order

    def at_the_end(self, misreported, misjudged):
        """What the controller calls made, with no word from the operator, the plant must have made."""
        evidence, share = self.evidence, self.shift.settings.dose_tolerance_pct / 100
        for entry in evidence.journals[0].latest_closed(1000):
            order, label = entry.order, plc_label(entry.order.id)
            ids = [step.id for step in evidence.released.values() if step.order_id == order.id]
            last = evidence.released[ids[-1]].work if ids else None
            waiver_note = last.waiver.text if last and last.waiver else ""
            if entry.status is not OrderStatus.MADE or entry.note not in ("", waiver_note):
                continue
            wrong_report = next(filter(None, map(misreported, ids)), None)
            tonnes = self.tonnes(label)
            right = abs(tonnes - order.tonnes) <= order.tonnes * (share + self.shift.weigher_error) + 0.02
            text = f"{order.id} is called made with {tonnes:.3f} t of {order.tonnes} t"
            evidence.require(right, "I2", text, wrong_report)
            if tonnes:
                grades = evidence.with_ratios(Batch(tuple(self.parts[label])).grades)
                slack = evidence.grade_slack + 4 * self.shift.weigher_error
                excuse = wrong_report or next(filter(None, map(misjudged, ids)), None)
                text = f"{order.id} is called made at {grades}"
                spec = evidence.waivers.widened(order.spec, last) if entry.note else order.spec
                slack += WAIVED_DOSING * bool(entry.note)
                evidence.require(within(grades, spec, slack), "I3", text, excuse)
                used = self._by_material(label)
                right = not order.mix or within_shares(used, order, share + 2 * self.shift.weigher_error)
                evidence.require(right, "I3", f"{order.id} is called made with {dict(used)} t", excuse)

    def _by_material(self, label):
        used = Counter()
        for part in self.parts[label]:
            for silo, tonnes in part.tonnes.items():
                used[self._stock[part.offer_id][silo].material] += tonnes
        return used
