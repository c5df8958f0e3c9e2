"""Hands each thing that happens to the parts of the audit that judge it."""

import re

from simulators.program import WATCHDOG_S
from tests.campaign.audit.batches import Batches
from tests.campaign.audit.data import DataQuality
from tests.campaign.audit.evidence import Evidence
from tests.campaign.audit.outcomes import Outcomes
from tests.campaign.audit.permission import Permission
from tests.campaign.audit.standstill import Standstill
from tests.campaign.audit.verdict import require

_ID = re.compile(r"Edge\.(.*)\.(OfferId|ReleaseId)")


class Audit:
    def __init__(self, shift):
        self.shift, self.plc = shift, shift.plc
        self.evidence = evidence = Evidence(shift)
        self.permission, self.batches = Permission(evidence), Batches(evidence)
        self.data, self.outcomes = DataQuality(evidence), Outcomes(evidence)
        self.standstill = Standstill(evidence)
        self._seen, self._seen_by_hand, self._open = 0, 0, []

    def on_read(self, readings, spoilt, wrong):
        """`spoilt` signals show that they are bad. `wrong` ones have a lasting wrong value, and do not."""
        # Without its Clock the controller counts real time, which the rig's plant far outruns.
        for name in (*wrong, *({"Plant.Clock"} & set(spoilt))):
            self.evidence.wrong_at_s[name] = self.shift.true_s
        self.permission.on_read(readings, spoilt, wrong)
        self.batches.by_hand.on_read(readings, spoilt, wrong)
        self.batches.on_read([*spoilt, *wrong])
        self.data.on_read(readings, spoilt)
        self.outcomes.on_read(wrong)

    def on_write(self, values):
        name, offer_id = next(iter(values.items()))
        if offer_id == 0 or not (found := _ID.fullmatch(name)):
            return
        releasing = found[2] == "ReleaseId"
        step = next(self.evidence.journalled(offer_id), None)
        require(
            step, "I1" if releasing else "I4", f"{name} = {offer_id} was written before it was journalled"
        )
        self.data.on_write(name, found[1], step)
        if releasing:
            self.on_release(step)

    def on_release(self, step):
        self.data.on_release(step)
        known = self.evidence.released.get(step.id)
        if known is None or known.work != step.work:
            self.evidence.released[step.id] = step
            self.permission.on_release(step)
            self.batches.by_hand.on_release(step)

    def on_screen(self, view):
        self.standstill.on_screen(view)
        for channel in view.channels.values() if view else ():
            if channel.running:
                self.batches.by_hand.is_under_way(channel.running)

    def on_scan(self):
        """Judge what the plant has ended and started since the last call."""
        self.permission.on_scan()
        ledger, by_hand = self.plc.ledger, self.plc.hand_ledger
        self._open += by_hand[self._seen_by_hand :]
        new, self._seen, self._seen_by_hand = ledger[self._seen :], len(ledger), len(by_hand)
        for ran in [ran for ran in self._open if ran.result is not None]:
            self._open = [other for other in self._open if other is not ran]
            self.shift.note(
                "plant_ended", step=ran.offer_id, order=ran.order, result=ran.result, t=ran.tonnes
            )
            self.batches.on_end(ran)
            self.data.on_end(ran, self.batches.by_hand.level_is_known)
        for ran in new:
            self.shift.note("plant_took", step=ran.offer_id, order=ran.order, refused=ran.refused)
            if self.batches.is_repeated(ran):
                self.outcomes.ran_again(ran.offer_id)
            elif not ran.refused:
                self.permission.on_start(ran, WATCHDOG_S)
                self.batches.on_start(ran, self.outcomes.misreported)
            self._open.append(ran)

    def at_the_end(self):
        self.outcomes.at_the_end()
        self.batches.at_the_end(self.outcomes.misreported, self.data.misjudged.get)
