"""Whether a controller could have seen that an order was made by hand. It has only the levels to go by."""

from collections import Counter
from dataclasses import dataclass

from edge.control.records import FillWork, Phase
from edge.plant.label import plc_label
from tests.campaign.audit.evidence import plc_name
from tests.campaign.audit.verdict import Excuse

IMAGES_FOR_A_LEVEL = 6
"""A loss can be seen only from a level that was shown before it, and after a person last answered for it."""
IMAGES_AFTER_A_STEP = 14
LEVEL_SLACK = {False: 0.055, True: 0.085}
"""Share of the capacity by which a level may be off for so long, by whether the instruments err."""


@dataclass
class _Blend:
    tonnes: dict
    levels_t: dict
    """Before it, of the silos whose level was known."""
    steps: dict
    """By silo, the ids of the steps that were under way on it then, or had just ended."""
    shown: bool = False


class HandWork:
    def __init__(self, evidence):
        self.evidence, self.plc = evidence, evidence.plc
        self._signals = {silo: evidence.signals_of(silo) for silo in evidence.silos}
        self._blends, self._released_unseen = {}, set()
        self._images, self._answered_at, self._heartbeat = Counter(), Counter(), None
        self._busy_at = {silo: {} for silo in evidence.silos}
        """By silo and step, the count of the silo's images when the screen last had that step under way."""

    def answered_for(self, *silos):
        for silo in silos:
            self._answered_at[silo] = self._images[silo]

    def level_is_known(self, silo):
        return self._images[silo] - self._answered_at[silo] >= IMAGES_FOR_A_LEVEL

    def begins(self, label, tonnes):
        known = filter(self.level_is_known, tonnes)
        levels_t = {silo: self.plc.value(f"{self._signals[silo]}Tonnes") for silo in known}
        steps = {
            silo: [
                n for n, at in self._busy_at[silo].items() if self._images[silo] - at <= IMAGES_AFTER_A_STEP
            ]
            for silo in tonnes
        }
        self._blends[label] = _Blend(tonnes, levels_t, steps)

    def is_under_way(self, step):
        for silo in map(plc_name, step.stock):
            self._busy_at[silo][step.id] = self._images[silo]

    def on_read(self, readings, spoilt):
        heartbeat, self._heartbeat = self._heartbeat, readings["Plant.Heartbeat"]
        screen = self.evidence.shift.screen
        # While the numbering is in question, a level cannot be tied to its silo.
        counts = heartbeat != self._heartbeat and screen is not None and not screen.site_doubt
        for silo, signals in self._signals.items():
            if not readings[f"{signals}Material"].value or any(name.startswith(signals) for name in spoilt):
                continue
            self._images[silo] += counts
            for blend in self._blends.values():
                if silo in blend.levels_t:
                    loss_t = blend.levels_t[silo] - readings[f"{signals}Tonnes"].value
                    blend.shown |= loss_t > blend.tonnes[silo] / 2

    def on_release(self, step):
        self.is_under_way(step)
        blend = self._blends.get(plc_label(step.order_id or ""))
        if blend and not blend.shown:
            self._released_unseen.add(step.id)

    def excuse(self, label, offer_id):
        if offer_id in self._released_unseen:
            return Excuse.UNSEEN_BY_HAND
        blend = self._blends.get(label)
        if blend and all(t <= self._unknown_t(silo, blend.steps[silo]) for silo, t in blend.tonnes.items()):
            return Excuse.HIDDEN_BY_A_STEP
        return None

    def _unknown_t(self, silo, ids):
        """How much of a loss these steps can explain, beyond what they really took."""
        plant = self.evidence.plant
        capacity_t = plant.silos[self.evidence.silos.index(silo)].capacity_t
        unknown_t = LEVEL_SLACK[plant.instruments is not None] * capacity_t if ids else 0.0
        for step in (record for n in ids for record in self.evidence.journalled(n)):
            lost = step.phase is Phase.LOST
            if isinstance(step.work, FillWork):
                unknown_t += capacity_t if lost else 0.1 * step.work.kg / 1000
            elif lost or (step.outcome and not step.outcome.grades):
                took_t = sum(ran.tonnes.get(silo, 0.0) for ran in self.plc.ledger if ran.offer_id == step.id)
                unknown_t += sum(kg for s, kg in step.work.kg.items() if plc_name(s) == silo) / 1000 - took_t
        return unknown_t
