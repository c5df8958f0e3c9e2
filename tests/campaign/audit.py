"""The invariants, judged from the plant's ledger, the wire, the operator's notebook and the journal on disk.

Nothing here looks at the controller's memory or calls its rules.
"""

import re
from collections import defaultdict

from edge.control.records import BlendWork, OrderStatus, Phase
from edge.journal.database import JournalError
from edge.plant.label import plc_label

HANDSHAKE = ("Ready", "StartedId", "DoneId", "Result")
GRADE_SLACK = 0.002


class Violation(AssertionError):
    def __init__(self, invariant, text):
        super().__init__(f"{invariant}: {text}")
        self.invariant = invariant


def require(holds, invariant, text):
    if not holds:
        raise Violation(invariant, text)


class Audit:
    def __init__(self, bench):
        self.bench, self.plc, self.plant = bench, bench.plc, bench.plc.scenario.plant
        self.journals = [bench.history]
        """The present one, and those that were wiped."""
        self.acknowledged = defaultdict(set)
        """By offer id, what was on the operator's screen when they pressed."""
        self.approved = []
        self.promised = []
        """Offers whose acknowledgement the controller confirmed."""
        self.batch_t = defaultdict(float)
        """By order, what the plant has dosed and the operator has not thrown away."""
        self.may_dose_again = set()
        self.withheld = set()
        """Orders that the operator has held or cancelled."""
        self.excused_grades, self.excused_outcomes = set(), set()
        self.released = {}
        self.snapshot = None
        self._seen, self._open = 0, []

    def shown(self, work):
        """Work as the PLC's ledger would have it."""
        if isinstance(work, BlendWork):
            return plc_label(work.order.id), tuple(work.kg.get(silo.name, 0) for silo in self.plant.silos)
        silos, materials = [s.name for s in self.plant.silos], [m.name for m in self.plant.materials]
        return "", (silos.index(work.silo) + 1, materials.index(work.material) + 1, work.kg)

    def journalled(self, offer_id):
        for history in self.journals:
            try:
                if step := history.step(offer_id):
                    yield step
            except JournalError:
                continue

    def on_read(self, running_since_last_read):
        plc = self.plc
        self.snapshot = {*plc.forced, *plc.qualities}, running_since_last_read, plc.stock()

    def on_write(self, values):
        ((name, offer_id), *_) = values.items()
        if offer_id == 0 or not (found := re.fullmatch(r"Edge\.(.*)\.(OfferId|ReleaseId)", name)):
            return
        channel, releasing = found[1], found[2] == "ReleaseId"
        step = next(self.journalled(offer_id), None)
        require(
            step, "I1" if releasing else "I4", f"{name} = {offer_id} was written before it was journalled"
        )
        spoilt, running, stock = self.snapshot
        require(running, "I3", f"{name} = {offer_id} was written on the image of a stopped PLC")
        numbers = [n for n, silo in enumerate(self.plant.silos, 1) if silo.name in step.stock]
        used = (*(f"Plant.Silo[{n}]." for n in numbers), *(f"Plant.{channel}.{m}" for m in HANDSHAKE))
        # A fill needs no grades: those of a silo that awaits its assay mean nothing.
        bad = [s for s in spoilt if s.startswith(used) and (channel != "Tripper" or "Grade" not in s)]
        require(not bad, "I3", f"{name} = {offer_id} was written while {bad} could not be trusted")
        if releasing:
            require(step.ack, "I1", f"{offer_id} was released with no acknowledgement in the journal")
            self.released[offer_id] = step
        if releasing and isinstance(work := step.work, BlendWork):
            total = sum(work.kg.values())
            grades = {
                p: sum(kg * stock[s].grades[p] for s, kg in work.kg.items()) / total for p in work.grades
            }
            require(
                _within(grades, work.order.spec), "I3", f"{offer_id} was released at true grades {grades}"
            )

    def on_scan(self):
        """Judge what the PLC has started and ended since the last call."""
        for step in [step for step in self._open if step.result is not None]:
            self._open.remove(step)
            self.batch_t[step.order] += sum(step.tonnes.values())
            if step.tonnes:
                self.may_dose_again.discard(step.order)
        new, self._seen = self.plc.ledger[self._seen :], len(self.plc.ledger)
        for step in new:
            if not step.refused:
                self._on_start(step)
                self._open.append(step)

    def _on_start(self, step):
        ran, offer_id = (step.order, step.payload), step.offer_id
        what = f"step {offer_id} {ran}"
        runs = [other for other in self.plc.ledger if other.offer_id == offer_id and not other.refused]
        require(len(runs) == 1, "I2", f"{what} ran twice")
        records = list(self.journalled(offer_id))
        require(records, "I1", f"{what} is not in the journal")
        require(any(self.shown(r.work) == ran for r in records), "I2", f"{what} ran from a torn payload")
        require(any(r.ack for r in records), "I1", f"{what} has no acknowledgement in the journal")
        covered = ran in self.acknowledged[offer_id] or self._spend_approval(ran)
        require(covered, "I1", f"{what} is not what any operator acknowledged")
        if step.order:
            again = self.batch_t[step.order] > 0 and step.order not in self.may_dose_again
            at_once = any(other.order == step.order for other in self._open)
            require(not (again or at_once), "I2", f"{what}: the order is made twice")
            require(step.order not in self.withheld, "I1", f"{what}: the order was held or cancelled")

    def _spend_approval(self, ran):
        share = self.bench.settings.stray_pct / 100
        for order, payload in self.approved:
            fixed = 0 if order else 2
            near = all(
                abs(a - b) <= share * sum(payload[fixed:]) for a, b in zip(payload, ran[1], strict=False)
            )
            if order == ran[0] and payload[:fixed] == ran[1][:fixed] and near:
                self.approved.remove((order, payload))
                return True
        return False

    def unsettled(self):
        """Offers whose outcome the PLC alone may know at this moment."""
        return {n for n in self.released if not any(r.phase is Phase.DONE for r in self.journalled(n))}

    def at_the_end(self):
        for offer_id in self.promised:
            require(
                any(r.ack for r in self.journalled(offer_id)),
                "I4",
                f"the acknowledgement of {offer_id} is lost",
            )
        for step in self.plc.ledger:
            self._check_outcome(step)
        for entry in self.bench.history.latest_closed(1000):
            if entry.status is OrderStatus.MADE and not entry.note:
                self._check_batch(entry.order)

    def _check_outcome(self, step):
        done = [r.outcome for r in self.journalled(step.offer_id) if r.phase is Phase.DONE]
        require(done or step.offer_id in self.excused_outcomes, "I4", f"no outcome of {step} is journalled")
        kg = {silo: round(1000 * tonnes) for silo, tonnes in step.tonnes.items() if round(1000 * tonnes)}
        for outcome in done:
            require(
                (outcome.result, outcome.kg) == (step.result, kg), "I4", f"{outcome} is journalled for {step}"
            )

    def _check_batch(self, order):
        """The controller calls it made, so the plant must have made it."""
        label, parts, total = plc_label(order.id), [], 0.0
        for step in reversed([step for step in self.plc.ledger if step.order == label and step.tonnes]):
            if total < self.batch_t[label] - 1e-6:
                parts.append(step)
                total += sum(step.tonnes.values())
        off = abs(total - order.tonnes) - 0.005
        require(
            off <= order.tonnes * 0.02, "I2", f"{order.id} is called made with {total} t of {order.tonnes} t"
        )
        grades = {p: sum(sum(s.tonnes.values()) * s.grades[p] for s in parts) / total for p in order.spec}
        excused = any(step.offer_id in self.excused_grades for step in parts)
        require(excused or _within(grades, order.spec), "I3", f"{order.id} is called made at {grades}")


def _within(grades, spec):
    return all(
        (s.min is None or grades[p] >= s.min - GRADE_SLACK)
        and (s.max is None or grades[p] <= s.max + GRADE_SLACK)
        for p, s in spec.items()
    )
