"""The estimation stage: it updates the filters, and puts their estimates in the image."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from edge.control.estimation import analyser, samples, stock
from edge.control.estimation.analyser import Analyser
from edge.control.estimation.contents import ContentsTracker
from edge.control.estimation.grade_filter import GradeModel
from edge.control.estimation.grade_history import GradeHistory, describes
from edge.control.estimation.level_limits import level_limits
from edge.control.estimation.stock_filter import Gauge, tonnes_sd
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ProcessImage, SiloImage
from edge.control.records.book import ClosedRecords
from edge.control.records.estimator import EstimatorRecords, GradeRecord, StockRecord
from edge.control.records.steps import TRIPPER
from edge.control.transaction import Transaction
from edge.plant.estimates import Estimates, FeedEstimate, SiloEstimate
from edge.plant.model import Stock
from edge.plant.risk import Uncertainty


@dataclass(frozen=True, slots=True, eq=False)
class Estimator:
    """What is carried from scan to scan. A restart works it out again from the journal's records."""

    records: EstimatorRecords | None = None
    """Those that the fields below were worked out from."""
    history: GradeHistory | None = None
    gauges: Mapping[str, Gauge] = field(default_factory=dict)
    estimates: Estimates | None = None
    readings: stock.Readings = field(default_factory=dict)
    analysers: Mapping[str, Analyser] = field(default_factory=dict)


def estimate(
    tx: Transaction, before: Estimator, monitor: PlcMonitor, image: ProcessImage | None, stored: ClosedRecords
) -> tuple[Estimator, ProcessImage | None]:
    """`image` is None if its silos are not to be read in this scan."""
    now = _restored(tx, before)
    if image is not None:
        analysers, image = analyser.smooth(now.analysers, monitor, image, tx.now_min)
        now = replace(now, analysers=analysers)
    if now.history is None:
        samples.take_samples(tx, stored, None)
        return now, image
    readings, replaced = stock.count_steps(tx, now.gauges, now.readings), set[str]()
    tracker = ContentsTracker(tx, tx.estimator.grades.contents)
    tracker.count_steps()
    if image is not None:
        readings, replaced = stock.read_levels(tx, now.gauges, monitor, image, readings)
        fill = tx.under_way_on(TRIPPER)
        analysed = {name for name, silo in now.analysers.items() if silo.active}
        for name, silo in image.silos.items():
            if not (fill and name in fill.stock and name in tracker.contents):
                tracker.read(silo, replaced, analysed)
    if tracker.contents != tx.estimator.grades.contents:
        tx.remember(grades=replace(tx.estimator.grades, contents=tracker.contents))
    history = samples.take_samples(tx, stored, now.history.append(*tracker.events))
    assert history is not None
    if history is not now.history:
        history = history.shortened()
        tx.remember(checkpoint=history.checkpoint, grades=GradeRecord(history.events, tracker.contents))
    estimates = now.estimates if tx.estimator is now.records else _estimates(tx, now, history)
    now = replace(now, records=tx.estimator, history=history, estimates=estimates, readings=readings)
    return now, image and with_estimates(tx, now, image)


def with_estimates(tx: Transaction, estimator: Estimator, image: ProcessImage) -> ProcessImage:
    if (estimates := estimator.estimates) is None:
        return image
    stated, fill = tx.settings.plant.instruments is not None, tx.under_way_on(TRIPPER)
    silos = {}
    for name, silo in image.silos.items():
        if silo.stock is not None and (known := estimates.silos.get(name)) is not None:
            filling = fill is not None and name in fill.stock and fill.started_min is not None
            held = Stock(silo.stock.material, known.tonnes if stated else silo.stock.tonnes, known.grades)
            assayed = silo.assayed and known.assay is not None and not filling
            silo = SiloImage(
                name, held, assayed, silo.available, "", silo.level_t, silo.settling, silo.unexplained
            )
        silos[name] = silo
    return replace(image, silos=silos, estimates=estimates if stated else None)


def _restored(tx: Transaction, before: Estimator) -> Estimator:
    settings, records = tx.settings, tx.estimator
    runs = settings.plant.instruments is not None or settings.assays_from == "laboratory"
    if not runs:
        if records.checkpoint is not None or records.stock:
            tx.remember(checkpoint=None, grades=GradeRecord(), stock={})
        return before
    if before.history is not None and before.records and before.records.grades is records.grades:
        return before
    model = GradeModel(settings.plant)
    history = GradeHistory.restore(model, records.checkpoint, records.grades.events)
    if records.checkpoint is not None and not describes(records.checkpoint, model):
        # What is known of a silo stays with its name, until the PLC shows another level or assay.
        known = records.grades.contents.items()
        contents = {n: held for n, held in known if n in model.silos and held.material in model.materials}
        levels = {name: record for name, record in records.stock.items() if name in model.silos}
        tx.remember(checkpoint=history.checkpoint, grades=GradeRecord(history.events, contents), stock=levels)
    gauges = {silo.name: Gauge.of(settings, silo) for silo in settings.plant.silos}
    return Estimator(history=history, gauges=gauges, analysers=before.analysers)


def _estimates(tx: Transaction, before: Estimator, history: GradeHistory) -> Estimates:
    """Only what has changed is worked out again."""
    stock_before: Mapping[str, StockRecord] = before.records.stock if before.records else {}
    was = before.estimates
    same_grades = was is not None and history is before.history
    model, state = history.model, history.latest
    covariance = (
        was.uncertainty.covariance if was and was.uncertainty and same_grades else state.outflow_covariance()
    )
    sd = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 0.0)).T.tolist()
    means, assays = state.mean.clip(0.0, 100.0).round(6).T.tolist(), state.assay.T.tolist()
    complete, silos = ~np.isnan(state.assay.sum(axis=0)), {}
    for name, record in tx.estimator.stock.items():
        if was and same_grades and record is stock_before.get(name) and name in was.silos:
            silos[name] = was.silos[name]
            continue
        i, gauge = model.silos[name], before.gauges[name]
        grades, grades_sd, assay = (
            dict(zip(model.parameters, x[i], strict=True)) for x in (means, sd, assays)
        )
        if was and record is stock_before.get(name) and name in was.silos:
            limits, slack_t = was.silos[name].limits, was.silos[name].slack_t
        else:
            limits, slack_t = level_limits(gauge, record)
        tonnes = round(min(max(record.mean[0], 0.0), gauge.silo.capacity_t), 3)
        known = assay if complete[i] else None
        silos[name] = SiloEstimate(tonnes, tonnes_sd(record), grades, grades_sd, known, limits, slack_t)
    if was and same_grades:
        return replace(was, silos=silos)
    feeds = {
        name: FeedEstimate(
            model.grades(state.feed_mean[:, m]),
            model.grades(np.sqrt(state.feed_variance[:, m])),
            round(float(state.feed_assays[:, m].max())),
            model.grades(state.feed_latest[:, m].clip(0.0, 100.0)),
        )
        for name, m in model.materials.items()
    }
    gauge = next(iter(before.gauges.values()))
    dosing_sd = float(np.sqrt((gauge.miss**2 + gauge.bias**2) / 3))
    uncertainty = Uncertainty(model.parameters, tuple(model.silos), covariance, dosing_sd)
    return Estimates(silos, feeds, model.grades(np.sqrt(state.scale)), uncertainty)
