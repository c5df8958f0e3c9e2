"""Judging each new sample against its limits and its prediction, and putting it in the grade history."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from edge.control.estimation.grade_filter import GradeFilter
from edge.control.estimation.grade_history import GradeHistory
from edge.control.estimation.sample_alarms import report
from edge.control.records.book import ClosedRecords
from edge.control.records.estimator import Assayed, Drawn, Filled, Reverted, Sampled
from edge.control.records.orders import Dosed
from edge.control.records.steps import UNDER_WAY, BlendWork, FillWork, Step
from edge.control.transaction import Transaction
from edge.plant.grades import breaches, dry_t, with_ratios
from edge.plant.instruments import Instruments
from edge.plant.model import Grades
from edge.plant.samples import Sample, SampleRecord, SampleState
from edge.plant.text import Text

_USED_IN_A_SCAN = 50
"""A scan must stay short. Further samples of batches only flag them, and further ones of silos wait."""
_ENOUGH_RESULTS = 5
_GATE = 4.3
"""A sample is set aside if its errors together are as unlikely as this many standard deviations."""
_ROUNDING = 5e-4
"""The share of its value by which any result may be off."""
_NO_INSTRUMENTS = Text("The site does not state its instruments")


@dataclass(frozen=True, slots=True)
class _Place:
    """Where in the history a sample belongs, and what it is a sample of."""

    index: int
    shares: dict[str, float]
    rest: Grades
    """What the part of the batch that `shares` leave out adds to its grades."""


def take_samples(tx: Transaction, stored: ClosedRecords, history: GradeHistory | None) -> GradeHistory | None:
    for record in tx.changed_samples():
        if record.state is SampleState.WITHDRAWN:
            alarms = tuple(a for a in tx.estimator.sample_alarms if a.sample != record.sample.id)
            tx.remember(sample_alarms=alarms)
            was = stored.samples.get(record.sample.id)
            history = history and _without(
                tx, history, record, was is not None and was.state is SampleState.USED
            )
    waiting = sorted(tx.waiting_samples.values(), key=lambda record: record.at_min)
    newest = {r.sample.id for r in [r for r in waiting if r.sample.order is not None][-_USED_IN_A_SCAN:]}
    of_silos, outdated = 0, _outdated([record for record in waiting if record.sample.order is None])
    for record in waiting:
        if not record.sample.values:  # It has only a moisture.
            continue
        if record.sample.id in outdated:
            record = _not_used(record, Text("Later samples of its silo came with it"))
        elif record.sample.order is None:
            if of_silos == _USED_IN_A_SCAN:
                continue
            record, history = _of_silo(tx, record, history)
            of_silos += record.state is not SampleState.WAITING
            known = tx.retained.moisture.get(record.sample.subject)
            if record.state is SampleState.NOT_USED and known and known.sample == record.sample.id:
                record = replace(record, note=Text("{note}, so only its moisture is used", note=record.note))
        else:
            record, history = _of_batch(tx, stored, record, history, record.sample.id in newest)
        if record.state is not SampleState.WAITING:
            tx.put_sample(record)
            report(tx, record)
    return history


def _outdated(of_silos: Sequence[SampleRecord]) -> set[str]:
    """Of more than a scan can use, oldest first: those whose every parameter has enough later results."""
    later, outdated = Counter[tuple[str, str]](), set[str]()
    for record in reversed(of_silos) if len(of_silos) > _USED_IN_A_SCAN else ():
        results = [(record.sample.subject, name) for name in record.sample.values]
        if record.sample.moisture_pct is not None:
            results.append((record.sample.subject, ""))
        if all(later[result] >= _ENOUGH_RESULTS for result in results):
            outdated.add(record.sample.id)
        later.update(results)
    return outdated


def _of_batch(
    tx: Transaction, stored: ClosedRecords, record: SampleRecord, history: GradeHistory | None, use: bool
) -> tuple[SampleRecord, GradeHistory | None]:
    sample, name = record.sample, record.sample.subject
    steps = [s for s in (*stored.blends.get(name, ()), *tx.ended()) if s.order_id == name and _dosed(s)]
    begun = [step for step in steps if (step.started_min or 0.0) <= record.at_min]
    running = [step for step in tx.steps.values() if step.order_id == name and step.phase in UNDER_WAY]
    if any(not begun or (step.started_min or tx.now_min) <= record.at_min for step in running):
        return record, history
    if (entry := tx.entries.get(name) or tx.closed_now(name) or stored.orders.get(name)) is None:
        return _not_used(record, Text("Its order is no longer in the book")), history
    order = entry.order
    measured = with_ratios(tx.settings.plant, sample.grades)
    spec = {n: limits for n, limits in order.spec.items() if n in measured}
    under = [
        Text("{name} is <{limit:g}, under its limit of {least:g}", name=n, limit=limit, least=least)
        for n, limit in sample.below.items()
        if n in order.spec and (least := order.spec[n].min) is not None and limit <= least
    ]
    past = (*breaches(measured, spec), *under)
    record = replace(record, material=order.material, spec=order.spec, breaches=past)
    if not steps:
        return _not_used(record, Text("No blend of its order is on record")), history
    step = (begun or steps)[-1]
    batch = entry.dosed if step is steps[-1] and entry.dosed else _dosed(step)
    assert batch is not None
    record = replace(record, predicted=batch.grades)
    if isinstance(step.work, BlendWork) and (waiver := step.work.waiver):
        widened = waiver.widened(order.spec, dosed=True)
        record = replace(record, waived={name: s for name, s in widened.items() if s != order.spec[name]})
    if history is None or tx.settings.plant.instruments is None:
        return _not_used(record, _NO_INSTRUMENTS), history
    if not use:
        return _not_used(
            record,
            Text(
                "Over {used_in_a_scan} samples of later batches came with it", used_in_a_scan=_USED_IN_A_SCAN
            ),
        ), history
    place = _place_of_blend(history, step, batch)
    if not place.shares:
        return _not_used(record, Text("Its silos have all been filled again since")), history
    return _use(tx, record, history, place)


def _dosed(step: Step) -> Dosed | None:
    outcome = step.outcome
    if not (isinstance(step.work, BlendWork) and outcome and outcome.grades):
        return None
    total = sum(outcome.kg.values())
    moisture_pct = sum(kg * step.stock[name].moisture_pct for name, kg in outcome.kg.items()) / total
    return Dosed(total / 1000, outcome.grades, moisture_pct)


def _place_of_blend(history: GradeHistory, step: Step, batch: Dosed) -> _Place:
    """A blend that is older than the history still tells of the silos that were not filled before that."""
    assert step.outcome is not None
    drawn = (i + 1 for i, e in enumerate(history.events) if isinstance(e, Drawn) and e.step == step.id)
    index, numbers = next(drawn, 0), history.model.silos
    filled_min = history.before(0).fills[0]
    shares = {
        name: dry_t(kg / 1000, step.stock[name].moisture_pct) / dry_t(batch.tonnes, batch.moisture_pct)
        for name, kg in step.outcome.kg.items()
        if name in numbers and (index or filled_min[numbers[name]] <= (step.started_min or step.offered_min))
    }
    rest = {
        p: grade - sum(share * step.stock[name].grades[p] for name, share in shares.items())
        for p, grade in batch.grades.items()
        if p in history.model.parameters
    }
    return _Place(index, shares, rest)


def _of_silo(
    tx: Transaction, record: SampleRecord, history: GradeHistory | None
) -> tuple[SampleRecord, GradeHistory | None]:
    sample, name = record.sample, record.sample.subject
    if history is None:
        return _not_used(record, _NO_INSTRUMENTS), history
    if name not in history.model.silos:
        return _not_used(record, Text("The site no longer has its silo")), history
    if name not in tx.estimator.grades.contents:
        return record, history
    fills = (s for s in tx.steps.values() if isinstance(s.work, FillWork) and s.work.silo == name)
    if any(s.phase in UNDER_WAY and (s.started_min or tx.now_min) <= record.at_min for s in fills):
        return record, history
    silo, events = history.model.silos[name], history.events
    index = next((i for i, event in enumerate(events) if event.at_min > record.at_min), len(events))
    filled = [(i + 1, e.at_min) for i, e in enumerate(events) if isinstance(e, Filled) and e.silo == name]
    index = max([index, *(after for after, at_min in filled if at_min <= record.at_min)])
    if (filled_min := history.before(index).fills[0, silo]) > record.at_min:
        if np.isfinite(filled_min):
            return _not_used(record, Text("Its silo has been filled again since")), history
        # It was taken before the controller first saw this silo, so it is of the contents found then.
        index = filled[0][0]
    material = list(history.model.materials)[int(history.before(index).fills[1, silo])]
    record = replace(record, material=material)
    if tx.settings.plant.instruments is None:
        assay = Assayed(record.at_min, name, sample.values, "replaced", sample.id)
        return replace(record, state=SampleState.USED), history.insert(index, assay)
    return _use(tx, record, history, _Place(index, {name: 1.0}, {}))


def _use(
    tx: Transaction, record: SampleRecord, history: GradeHistory, place: _Place
) -> tuple[SampleRecord, GradeHistory]:
    sample, model, state = record.sample, history.model, history.before(place.index)
    values, weights = sample.values, model.weights(place.shares)
    if gone := values.keys() - set(model.parameters):
        return _not_used(record, Text("The site no longer has the parameter {gone}", gone=min(gone))), history
    variance = _error_variance(tx.settings.plant.instruments or Instruments(), history, state, sample, place)
    mean, spread = state.predict(weights, of_outflow=sample.silo is None)
    predicted = {name: x + place.rest.get(name, 0.0) for name, x in model.grades(mean).items()}
    sd = model.grades(np.sqrt((spread + model.vector(variance)) * state.scale))
    assayed = model.grades(state.assay[:, np.flatnonzero(weights)].sum(axis=1))
    errors = {name: (values[name] - predicted[name]) / sd[name] for name in values if name in assayed}
    record = replace(record, state=SampleState.USED, predicted=predicted, sd=sd)
    if errors and sum(z**2 for z in errors.values()) > _gate(len(errors), state):
        worst = max(errors, key=lambda name: abs(errors[name]))
        expected = Text("{predicted:.4g} ± {sd:.2g}", predicted=predicted[worst], sd=2 * sd[worst])
        note = Text(
            "{worst} is {values:.4g}, where {expected} was expected",
            worst=worst,
            values=values[worst],
            expected=expected,
        )
        record = replace(record, state=SampleState.SET_ASIDE, note=note)
    at_min = record.at_min if sample.silo or not place.index else history.events[place.index - 1].at_min
    grades = {name: x - place.rest.get(name, 0.0) for name, x in values.items()}
    fits = record.state is SampleState.USED
    event = Sampled(at_min, sample.id, place.shares, grades, variance, sample.silo is not None, fits)
    return record, history.insert(place.index, event)


def _error_variance(
    stated: Instruments, history: GradeHistory, state: GradeFilter, sample: Sample, place: _Place
) -> dict[str, float]:
    """The laboratory's error, the weighers' bias, and the error of the part that `shares` leave out."""
    model, weights = history.model, history.model.weights(place.shares)
    apart = state.mean - (state.mean @ weights / weights.sum())[:, None]
    weighing = (stated.feeder.bias_pct / 100) ** 2 / 3 * (apart**2 @ weights**2)
    other = model.grades(weighing + (1 - weights.sum()) ** 2 * model.assay_variance)
    own = stated.assay_sd if sample.silo else stated.sample_sd
    return {
        name: max(own.get(name, 0.0), 0.0 if sample.silo and name in own else _ROUNDING * x, 1e-5) ** 2
        + sample.below.get(name, 0.0) ** 2 / 12
        + other[name]
        for name, x in sample.values.items()
    }


def _gate(count: int, state: GradeFilter) -> float:
    """Wilson and Hilferty's quantile of chi-squared. It is wider while few samples confirm the errors."""
    quantile = count * (1 - 2 / (9 * count) + _GATE * sqrt(2 / (9 * count))) ** 3
    return quantile * (1 + 4 / (2 + float(state.scatter[:, 1].max())))


def _not_used(record: SampleRecord, why: str) -> SampleRecord:
    return replace(record, state=SampleState.NOT_USED, note=why)


def _without(tx: Transaction, history: GradeHistory, record: SampleRecord, was_used: bool) -> GradeHistory:
    """A sample in the checkpoint cannot be taken out alone, so its silos forget all such samples."""
    for index, event in enumerate(history.events):
        if isinstance(event, Sampled | Assayed) and event.sample == record.sample.id:
            return history.remove(index)
    if not was_used or not record.sample.values:
        return history
    if record.material not in history.model.materials:  # A batch of several materials told of any silo.
        return history.insert(0, Reverted(record.at_min, tuple(history.model.silos)))
    filled_min, materials, _ = history.before(0).fills
    number, silo = history.model.materials[record.material], record.sample.silo
    silos = [n for n, i in history.model.silos.items() if materials[i] == number]
    events: list[Reverted | Filled] = [Reverted(record.at_min, tuple(silos))]
    if silo in silos and tx.settings.assays_from == "laboratory":
        since_min = float(filled_min[history.model.silos[silo]])
        events += [Filled(since_min, silo, record.material, 0.0)] if since_min <= record.at_min else []
    return history.insert(0, *events)
