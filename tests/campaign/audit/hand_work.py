"""Whether a controller could have seen that an order was made by hand. It has only the levels to go by."""

from collections import Counter
from dataclasses import dataclass, field

from edge.control.records.steps import FillWork, Phase
from edge.plant.label import plc_label
from simulators.ledger import Result
from tests.campaign.audit.verdict import Excuse
from tests.campaign.plants import plc_name

IMAGES_FOR_A_LEVEL = 6
"""A loss can be seen only from a level that was shown before it, and after a person last answered for it."""
IMAGES_AFTER_A_STEP = 14
LEVEL_SLACK = {False: 0.055, True: 0.085}
"""Share of the capacity by which a level may be off for so long, by whether the instruments err."""
AT_REST_SLACK = {False: 0.025, True: 0.05}
"""The same with no step. It is less than any whole order."""


@dataclass
class _Blend:
    tonnes: dict
    levels_t: dict
    """Before it, of the silos whose level was known."""
    steps: dict
    """By silo, the ids of the steps that were under way on it then, or had just ended."""
    later_steps: set = field(default_factory=set)
    """The ids of the steps that were released before an image had shown its end."""
    shown_on: int = 0
    """The number of images that showed most of the loss."""
    shown_now: bool = False
    has_ended: bool = False

    @property
    def shown(self):
        """One image must block a release, and is not enough for anything that lasts."""
        return self.shown_now or self.shown_on > 1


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

    def on_read(self, readings, spoilt, wrong):
        heartbeat, self._heartbeat = self._heartbeat, readings["Plant.Heartbeat"]
        screen = self.evidence.shift.screen
        # While the numbering is in question, a level cannot be tied to its silo.
        counts = heartbeat != self._heartbeat and screen is not None and not screen.site_doubt
        showing = set()
        for silo, signals in self._signals.items():
            if f"{signals}Tonnes" in wrong:
                continue
            if not readings[f"{signals}Material"].value or any(name.startswith(signals) for name in spoilt):
                continue
            self._images[silo] += counts
            for label, blend in self._blends.items():
                if silo in blend.levels_t:
                    loss_t = blend.levels_t[silo] - readings[f"{signals}Tonnes"].value
                    showing |= {label} if loss_t > blend.tonnes[silo] / 2 else set()
        running = {step.order for step in self.plc.hand_ledger if step.result is None}
        for label, blend in self._blends.items():
            blend.shown_now, blend.has_ended = label in showing, label not in running
            blend.shown_on += blend.shown_now

    def on_release(self, step):
        self.is_under_way(step)
        for blend in self._blends.values():
            blend.later_steps |= set() if blend.has_ended else {step.id}
        blend = self._blends.get(plc_label(step.order_id or ""))
        if blend and not blend.shown:
            self._released_unseen.add(step.id)

    def excuse(self, label, offer_id, misreported):
        if offer_id in self._released_unseen:
            return Excuse.UNSEEN_BY_HAND
        if (blend := self._blends.get(label)) is None:
            return None
        plant, last = self.evidence.plant, [ran for ran in self.plc.hand_ledger if ran.order == label][-1]
        took = blend.tonnes if last.result is None else last.tonnes
        slack_t = AT_REST_SLACK[plant.instruments is not None] * min(silo.capacity_t for silo in plant.silos)
        if all(t <= slack_t for t in took.values()):
            return Excuse.SMALL_BY_HAND
        hidden = (t <= max(slack_t, self._unknown_t(silo, blend, misreported)) for silo, t in took.items())
        return Excuse.HIDDEN_BY_A_STEP if all(hidden) else None

    def _unknown_t(self, silo, blend, misreported):
        """How much of a loss the steps around it can explain, beyond what they really took."""
        plant, ids, unknown_t = self.evidence.plant, blend.steps[silo], 0.0
        for step in (record for n in {*ids, *blend.later_steps} for record in self.evidence.journalled(n)):
            if silo not in map(plc_name, step.stock):
                continue
            lost, outcome = step.phase is Phase.LOST or (step.live and misreported(step.id)), step.outcome
            refused = outcome and not outcome.kg and 0 < outcome.result < Result.JAMMED
            if isinstance(step.work, FillWork):
                unknown_t += step.work.kg / 1000 if lost else 0.1 * step.work.kg / 1000 * (step.id in ids)
            elif lost or (outcome and not (outcome.grades or refused)):
                took_t = sum(ran.tonnes.get(silo, 0.0) for ran in self.plc.ledger if ran.offer_id == step.id)
                unknown_t += sum(kg for s, kg in step.work.kg.items() if plc_name(s) == silo) / 1000 - took_t
        capacity_t = plant.silos[self.evidence.silos.index(silo)].capacity_t
        return unknown_t + (
            LEVEL_SLACK[plant.instruments is not None] * capacity_t if ids or unknown_t else 0.0
        )
