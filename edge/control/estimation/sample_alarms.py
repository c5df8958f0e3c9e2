"""Journalling a sample that breaks a limit or does not fit, and remembering it for an alarm."""

from __future__ import annotations

from math import sqrt
from typing import Literal

from edge.control.records.estimator import SampleAlarm
from edge.control.transaction import Transaction
from edge.plant.grades import GRADE_TOLERANCE, with_ratios
from edge.plant.instruments import Instruments
from edge.plant.model import Grades, Limits, Ratio
from edge.plant.risk import bounds
from edge.plant.samples import SampleRecord, SampleState
from edge.plant.text import Text, joined

MAX_ALARMS = 20
_OWN_ERROR, _EXPECTED = 2.0, 3.5
"""In standard deviations: of the laboratory alone, and of a sample from its prediction."""


def report(tx: Transaction, record: SampleRecord) -> None:
    sample, misfit = record.sample, record.note if record.state is SampleState.SET_ASIDE else ""
    if misfit:
        tx.log(
            "sample_set_aside",
            Text("Sample {sample} was set aside: {misfit}", sample=sample.id, misfit=misfit),
            order=sample.order,
        )
    if record.breaches:
        text = Text(
            "Sample {sample} flags its batch: {breaches}",
            sample=sample.id,
            breaches=joined("; ", record.breaches),
        )
        tx.log("batch_flagged", text, order=sample.order)
    past = _how_far_past(tx, record) if record.breaches else None
    if misfit or past:
        slight = not misfit and past == "slightly"
        others = [alarm for alarm in tx.estimator.sample_alarms if alarm.slight != slight]
        alike = [alarm for alarm in tx.estimator.sample_alarms if alarm.slight == slight][1 - MAX_ALARMS :]
        alarm = SampleAlarm(sample.id, sample.subject, record.breaches, misfit, slight)
        tx.remember(sample_alarms=(*others, *alike, alarm))


def _how_far_past(tx: Transaction, record: SampleRecord) -> Literal["slightly", "clearly"] | None:
    """A batch near a limit often reads just past it. None for a batch that is as its waiver says."""
    plant, values = tx.settings.plant, record.sample.values
    stated = dict((plant.instruments or Instruments()).sample_sd)
    measured, predicted = with_ratios(plant, values), with_ratios(plant, record.predicted)
    sd, slightly = dict(record.sd), False
    for ratio in (ratio for ratio in plant.ratios if ratio.name in measured and ratio.name in predicted):
        stated[ratio.name] = _ratio_sd(ratio, values, stated)
        sd[ratio.name] = _ratio_sd(ratio, values, record.sd)
    for name, x in measured.items():
        limits = record.waived.get(name) or record.spec.get(name, Limits())
        low, high = bounds(limits.min, limits.max)
        if (past := max(low - x, x - high)) > GRADE_TOLERANCE:
            expected = name in sd and abs(x - predicted[name]) <= _EXPECTED * sd[name]
            if not expected or past > _OWN_ERROR * stated.get(name, 0.0):
                return "clearly"
            slightly = True
    return "slightly" if slightly else None


def _ratio_sd(ratio: Ratio, grades: Grades, sd: Grades) -> float:
    """To first order, for independent errors."""
    over, under = (sum(f * grades[p] for p, f in side.items()) for side in (ratio.over, ratio.under))
    slopes = {p: (ratio.over.get(p, 0.0) - ratio.under.get(p, 0.0) * over / under) / under for p in grades}
    return sqrt(sum((slope * sd.get(p, 0.0)) ** 2 for p, slope in slopes.items()))
