"""Samples as the screens and the reports show them: with their blend, and measured beside predicted."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from edge.control.records.steps import Phase, Step
from edge.journal.history import History
from edge.plant.grades import breaches, with_ratios
from edge.plant.model import Limits, Plant
from edge.plant.samples import SampleRecord, SampleState
from edge.plant.text import Text, in_context

STATE_LABELS = {
    SampleState.WAITING: Text("Waiting"),
    SampleState.USED: Text("Used"),
    SampleState.NOT_USED: Text("Recorded"),
    SampleState.SET_ASIDE: Text("Set aside"),
    SampleState.WITHDRAWN: in_context("sample", "Withdrawn"),
}


@dataclass(frozen=True, slots=True)
class Comparison:
    """One parameter of one sample."""

    name: str
    measured: float | None
    """None if the sample does not have this parameter."""
    below: bool
    """`measured` is a detection limit, and the grade is under it."""
    predicted: float | None
    broken: bool


def compare(record: SampleRecord, names: Iterable[str], plant: Plant | None = None) -> list[Comparison]:
    """With `plant`, `names` may have its ratios."""
    grades, below = record.sample.grades, record.sample.below
    grades = with_ratios(plant, grades) if plant else grades

    def broken(name: str) -> bool:
        limits = record.spec.get(name, Limits())
        if name in below:
            return bool(breaches(below, {name: Limits(min=limits.min)}))
        return name in grades and bool(breaches(grades, {name: limits}))

    return [
        Comparison(
            name,
            grades.get(name, below.get(name)),
            name in below,
            record.predicted.get(name),
            record.flags_batch and broken(name),
        )
        for name in names
    ]


def parameters_of(plant: Plant, records: Iterable[SampleRecord]) -> list[str]:
    """Those that were measured, in the site's order. One that the site no longer has comes last."""
    measured = dict.fromkeys(name for r in records for name in (*r.sample.grades, *r.sample.below))
    return [
        name for name in dict.fromkeys([*(p.name for p in plant.parameters), *measured]) if name in measured
    ]


def sampled_blend(record: SampleRecord, steps: Sequence[Step]) -> Step | None:
    """Of an order's steps, the last blend that began before the sample was taken, or else the first.

    An order that was made again has several.
    """
    dosed = [step for step in steps if step.phase is Phase.LOST or (step.outcome and step.outcome.kg)]
    earlier = [step for step in dosed if (step.started_min or step.offered_min) <= record.at_min]
    return earlier[-1] if earlier else next(iter(dosed), None)


def samples_by_step(history: History, steps: Sequence[Step]) -> dict[int, list[SampleRecord]]:
    """The samples of these steps, by the step's id, in the order in which they came."""
    wanted, found = {step.id for step in steps}, defaultdict(list)
    for order in dict.fromkeys(step.order_id for step in steps if step.order_id is not None):
        records = history.samples_of(order)
        own = history.steps_of(order) if records else []
        for record in records:
            if (step := sampled_blend(record, own)) and step.id in wanted:
                found[step.id].append(record)
    return dict(found)
