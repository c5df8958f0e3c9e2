"""Each silo's moisture: from its signal, else from its latest sample, else from what it was filled with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from statistics import median

from edge.control.inputs.process_image import ProcessImage
from edge.control.records.retained import KnownMoisture
from edge.control.records.steps import UNDER_WAY, FillWork
from edge.control.transaction import Transaction
from edge.plant.grades import filled
from edge.plant.samples import SampleRecord, SampleState
from edge.plant.text import Text

READINGS = 5
"""A signal counts by the median of this many readings."""
DEADBAND_PCT = 0.1

RecentMoisture = Mapping[str, tuple[float, ...]]


def count_fills(tx: Transaction) -> None:
    for step in tx.ended():
        if isinstance(work := step.work, FillWork) and step.outcome and work.silo in tx.retained.moisture:
            feed = next(m for m in tx.settings.plant.materials if m.name == work.material)
            if (kg := step.outcome.kg.get(work.silo, 0)) > 0:
                pct = filled(step.stock[work.silo], feed, kg / 1000, feed.feed_grades).moisture_pct
                _set(tx, work.silo, KnownMoisture(work.material, round(pct, 6), "feed", tx.now_min))


def take_samples(tx: Transaction) -> None:
    """A sample that has grades too is left waiting, for the grade filter."""
    for record in tx.changed_samples():
        sample = record.sample
        if record.state is SampleState.WITHDRAWN:
            known = tx.retained.moisture.get(sample.silo or "")
            if known and known.sample == sample.id:
                before = KnownMoisture(known.material, known.unsampled_pct, "feed", known.filled_min)
                _set(tx, sample.subject, before)
    for record in sorted(tx.waiting_samples.values(), key=lambda record: record.at_min):
        sample = record.sample
        if sample.silo is None or sample.moisture_pct is None or sample.silo not in tx.retained.moisture:
            continue
        if _is_being_filled(tx, sample.silo):
            continue
        why = _use(tx, record, sample.moisture_pct)
        if not (sample.grades or sample.below):
            state = SampleState.NOT_USED if why else SampleState.USED
            material = tx.retained.moisture[sample.silo].material
            tx.put_sample(replace(record, state=state, note=why, material=material))


def read(tx: Transaction, image: ProcessImage, recent: RecentMoisture, fresh: bool) -> RecentMoisture:
    settings, latest = tx.settings, dict[str, tuple[float, ...]]()
    feed_pct = {material.name: material.moisture_pct for material in settings.plant.materials}
    sampled = any(record.sample.moisture_pct is not None for record in tx.waiting_samples.values())
    if not (
        tx.retained.moisture
        or image.moisture
        or sampled
        or settings.first_moisture_pct
        or any(feed_pct.values())
    ):
        return latest
    for name, silo in image.silos.items():
        known = tx.retained.moisture.get(name)
        if silo.stock is None or (known and (silo.settling or _is_being_filled(tx, name))):
            continue
        material = silo.stock.material
        if known is None:
            known = KnownMoisture(material, settings.first_moisture_pct.get(name, feed_pct[material]), "feed")
        elif known.material != material and silo.assayed:  # A PLC may set the material only with the assay.
            known = KnownMoisture(material, feed_pct[material], "feed", tx.now_min)
        if isinstance(reading := image.moisture.get(name), float):
            readings = recent.get(name, ())
            readings = latest[name] = (*readings[1 - READINGS :], reading) if fresh else readings
            if len(readings) == READINGS and (
                known.source != "signal" or abs(median(readings) - known.pct) > DEADBAND_PCT
            ):
                known = KnownMoisture(known.material, median(readings), "signal", known.filled_min)
        elif known.source == "signal":
            known = replace(known, source="last reading")
        _set(tx, name, known)
    return latest


def with_moisture(tx: Transaction, image: ProcessImage) -> ProcessImage:
    if not (known := tx.retained.moisture):
        return image
    silos = {
        name: replace(silo, stock=replace(silo.stock, moisture_pct=known[name].pct))
        if silo.stock and name in known
        else silo
        for name, silo in image.silos.items()
    }
    return replace(image, silos=silos)


def _use(tx: Transaction, record: SampleRecord, pct: float) -> str:
    """Why it is not used, or nothing."""
    sample = record.sample
    known = tx.retained.moisture[sample.subject]
    if known.source == "signal":
        return Text("Its silo has a moisture signal")
    if record.at_min < known.filled_min:
        return Text("Its silo has been filled again since")
    if record.at_min < known.sampled_min:
        return Text("Its silo has a later sample")
    before = known.unsampled_pct if known.sample else known.pct
    now = KnownMoisture(known.material, pct, "sample", known.filled_min, sample.id, record.at_min, before)
    _set(tx, sample.subject, now)
    return ""


def _is_being_filled(tx: Transaction, silo: str) -> bool:
    fills = (step for step in tx.steps.values() if isinstance(step.work, FillWork))
    return any(step.phase in UNDER_WAY and silo in step.stock for step in fills)


def _set(tx: Transaction, silo: str, known: KnownMoisture) -> None:
    if tx.retained.moisture.get(silo) != known:
        tx.retain(moisture={**tx.retained.moisture, silo: known})
