"""What a rehearsal found: the plant's truth, beside what the controller offered and journalled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from edge.control.records.book import Event
from edge.control.records.steps import BlendWork, Phase, Step
from edge.plant.calendar import to_minutes
from edge.plant.figures import BatchFigures, Made, batch_figures
from edge.plant.grades import breaches, with_ratios
from edge.plant.label import plc_label
from edge.plant.model import Grades, Order
from edge.rehearsal.bench import Bench
from simulators.ledger import Batch, Result, add_to_batch
from simulators.plc import VirtualPlc
from simulators.record import record


@dataclass(frozen=True, slots=True)
class RehearsedBatch:
    """An order that was made. Times count from the scenario's start."""

    order: Order
    truth: Batch
    offer: BlendWork | None
    """Of its last blend, with the predicted grades and the risk. None if the journal has no such step."""
    grades: Grades
    """The true ones, with the plant's ratios."""

    @property
    def breaches(self) -> list[str]:
        return breaches(self.grades, self.order.spec)


@dataclass(frozen=True, slots=True)
class Rehearsal:
    plc: VirtualPlc
    batches: Sequence[RehearsedBatch]
    """In order of their end. A batch is made if its last blend ended with Result 0."""
    unmade: Mapping[str, str]
    """The reason, by order."""
    steps: Sequence[Step]
    """Every offer as the journal has it, by id."""
    events: Sequence[Event]
    operator_answers: Mapping[str, int]
    samples: int
    scans: int
    forced_skips: int
    """How often time was skipped although the controller had not come to rest."""
    asks: Sequence[int]
    """Approvals and single acknowledgements, by shift. A last shift that is not half over is left out."""

    @property
    def figures(self) -> BatchFigures:
        made = [Made(batch.order, batch.truth.end_min, batch.grades) for batch in self.batches]
        return batch_figures(self.plc.scenario.plant, made)

    @property
    def off_specification(self) -> int:
        return sum(bool(batch.breaches) for batch in self.batches)

    @property
    def mean_tardiness_min(self) -> float:
        return self.figures.tardiness_min / (len(self.batches) or 1)

    @property
    def makespan_min(self) -> float:
        return max((batch.truth.end_min for batch in self.batches), default=0.0)

    @property
    def offers(self) -> int:
        return len(self.steps)

    @property
    def withdrawn(self) -> int:
        return sum(step.phase is Phase.WITHDRAWN for step in self.steps)

    @property
    def refused(self) -> int:
        return sum(step.refused for step in self.plc.ledger)

    @property
    def aborted(self) -> int:
        return sum((step.result or 0) >= Result.JAMMED for step in self.plc.ledger)

    @property
    def plans(self) -> int:
        return sum(event.kind == "planned" for event in self.events)

    @property
    def alarms(self) -> list[Event]:
        return [event for event in self.events if event.kind == "alarm"]

    def record(self) -> dict[str, Any]:
        return record(self.plc) | {"offers": self.offers, "plans": self.plans}


def result_of(bench: Bench, answers: Counter[str], samples: int, scans: int, forced_skips: int) -> Rehearsal:
    steps = {step.id: step for step in bench.history.steps_between(-inf, inf)} | dict(bench.book.steps)
    dosed: dict[str, Batch] = {}
    for blend in bench.plc.ledger:
        if blend.order and blend.tonnes:
            dosed[blend.order] = add_to_batch(dosed.get(blend.order), blend)
    batches, unmade, reasons = [], {}, _why_open(bench)
    for order in bench.plc.scenario.orders:
        truth = dosed.get(plc_label(order.id))
        if truth is None:
            unmade[order.id] = reasons.get(order.id, "its blend was accepted, but had dosed nothing")
        elif (last := truth.steps[-1]).result != Result.DONE:
            unmade[order.id] = f"its blend ended at {truth.tonnes:.1f} t with Result {int(last.result or 0)}"
        else:
            work = steps[last.offer_id].work if last.offer_id in steps else None
            grades = with_ratios(bench.settings.plant, truth.grades)
            batches.append(
                RehearsedBatch(order, truth, work if isinstance(work, BlendWork) else None, grades)
            )
    batches.sort(key=lambda batch: batch.truth.end_min)
    events = bench.history.events_between(-inf, inf)
    return Rehearsal(
        bench.plc,
        batches,
        unmade,
        [steps[n] for n in sorted(steps)],
        events,
        dict(answers),
        samples,
        scans,
        forced_skips,
        _asks(bench, steps.values(), events),
    )


def _asks(bench: Bench, steps: Iterable[Step], events: Iterable[Event]) -> list[int]:
    shift_at = bench.settings.calendar.shift_at
    pressed_min = [step.ack.at_min for step in steps if step.ack and step.ack.approval is None]
    pressed_min += [event.at_min for event in events if event.kind == "shift_approved"]
    counts = Counter(map(shift_at, pressed_min))
    shifts = [shift_at(to_minutes(bench.plc.start))]
    while (
        following := shift_at(shifts[-1].end_min)
    ).start_min + following.end_min <= 2 * bench.state.now_min:
        shifts.append(following)
    return [counts[shift] for shift in shifts]


def _why_open(bench: Bench) -> dict[str, str]:
    planned = bench.state.progress.planned
    unplanned = {item.order: item.reason for item in planned.plan.unplanned} if planned else {}
    return {
        name: entry.note or unplanned.get(name) or "the plant stood still; see the alarms"
        for name, entry in bench.book.entries.items()
    }
