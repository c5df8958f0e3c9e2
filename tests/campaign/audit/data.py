"""I3: nothing is offered or released on bad or stale data, and a blend is what was shown."""

from collections import Counter, defaultdict
from math import inf

from edge.control.records.steps import BlendWork
from edge.plant.label import plc_label
from simulators.ledger import TRIPPER
from simulators.silo import Portion, mixed
from tests.campaign.audit.evidence import window, within, within_shares
from tests.campaign.audit.verdict import Excuse
from tests.campaign.plants import plc_name

HANDSHAKE = ("Ready", "StartedId", "DoneId", "Result")
GRADE_DRIFT = 0.02
"""The share of its window by which the manual lets a new assay move a grade that was shown."""


class DataQuality:
    def __init__(self, evidence):
        self.evidence, self.shift, self.plc = evidence, evidence.shift, evidence.plc
        self.mixed = {}
        """Silos that mostly hold another material than the PLC says, until a person has looked at them.
        Each with its excuse, if it has one."""
        self.misjudged = {}
        """By offer id, why no controller could know the blend's grades."""
        self._materials = {name: stock.material for name, stock in self.plc.stock().items()}
        self._changed_s = defaultdict(lambda: -inf)
        self._spoilt, self._heartbeat, self._beating, self._read_s = (), None, False, 0.0

    def silo_changed(self, silo):
        """With no step of the controller's."""
        self._changed_s[silo] = self.shift.true_s
        for offer_id, step in self.evidence.unsettled().items():
            if silo in map(plc_name, step.stock):
                self.misjudged[offer_id] = Excuse.LATE_CHANGE

    def on_read(self, readings, spoilt):
        heartbeat = readings["Plant.Heartbeat"].value
        self._beating, self._heartbeat = heartbeat != self._heartbeat, heartbeat
        self._spoilt, self._read_s = spoilt, self.shift.true_s

    def on_write(self, name, channel, step):
        evidence, what = self.evidence, f"{name} = {step.id} was written"
        if name.endswith("ReleaseId"):
            evidence.require(self._beating, "I3", f"{what} on an image whose heartbeat had not moved")
        used = (*map(evidence.signals_of, step.stock), *(f"Plant.{channel}.{m}" for m in HANDSHAKE))
        # A fill needs no grades: those of a silo that awaits its assay mean nothing.
        bad = [s for s in self._spoilt if s.startswith(used) and (channel != TRIPPER or "Grade" not in s)]
        evidence.require(not bad, "I3", f"{what} while {bad} could not be trusted")

    def on_release(self, step):
        if not isinstance(work := step.work, BlendWork):
            return
        evidence, what = self.evidence, f"{step.id} was released"
        kg, stock = {plc_name(silo): mass for silo, mass in work.kg.items()}, self.plc.stock()
        members = [evidence.signals_of(s) + member for s in kg for member in ("Grade", "Material", "Assayed")]
        # A wrong value that has ended is held until the right one has settled.
        if evidence.wrong_since(self._read_s - self.shift.link_age_s, *members):
            self.misjudged[step.id] = Excuse.SILO_VALUE
        elif max(self._changed_s[silo] for silo in kg) > self._read_s - self.shift.link_age_s:
            self.misjudged[step.id] = Excuse.LATE_CHANGE
        excuse = self.misjudged.get(step.id)
        other = [silo for silo in kg if stock[silo].material not in work.order.shares or silo in self.mixed]
        for silo in other:
            text = f"{what}, but {silo} does not hold {work.order.material}"
            evidence.require(False, "I3", text, excuse or self.mixed.get(silo))
        by_material = sum((Counter({stock[s].material: m / 1000}) for s, m in kg.items()), Counter())
        right_shares = other or within_shares(by_material, work.order)
        evidence.require(right_shares, "I3", f"{what} with {dict(by_material)} t", excuse)
        portions = [Portion(mass, stock[s].grades, stock[s].moisture_pct) for s, mass in kg.items()]
        grades = evidence.with_ratios(mixed(portions).grades)
        slack, waived = evidence.grade_slack, evidence.waivers.covers(work)
        # A waiver is about the whole batch. Where this is only its rest, the batch is judged at the end.
        if not (waived and self.shift.audit.batches.parts[plc_label(work.order.id)]):
            spec = evidence.waivers.widened(work.order.spec, work)
            evidence.require(within(grades, spec, slack), "I3", f"{what} at {grades}", excuse)
        as_shown = all(
            abs(grades[p] - work.grades[p]) <= GRADE_DRIFT * window(limits) + 3 * work.sd.get(p, 0) + slack
            for p, limits in work.order.spec.items()
        )
        evidence.require(as_shown, "I1", f"{what} at {grades}, but {work.grades} was shown", excuse)

    def on_end(self, ran, level_is_known):
        if ran.channel != TRIPPER or not ran.tonnes:
            return
        ((silo, tonnes),) = ran.tonnes.items()
        heel_t = self.plc.stock()[silo].tonnes - tonnes
        unplanned = ran.result or not ran.offer_id
        if unplanned and ran.material != self._materials[silo] and heel_t > max(tonnes, 2.0):
            self.mixed[silo] = not (ran.offer_id or level_is_known(silo)) and Excuse.UNSEEN_BY_HAND
        elif tonnes > heel_t:
            self.mixed.pop(silo, None)
        self._materials[silo] = ran.material
