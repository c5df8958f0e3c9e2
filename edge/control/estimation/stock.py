"""Feeding each silo's stock filter with its steps and its readings at rest."""

from __future__ import annotations

from collections.abc import Mapping

from edge.control.estimation import known_levels, stock_filter
from edge.control.estimation.stock_filter import READINGS, Gauge
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.steps import UNDER_WAY, FillWork
from edge.control.transaction import Transaction

_OTHER_LEVEL = 8.0
"""Standard deviations of the noise. A silo that nobody has followed and that differs more starts afresh."""

Readings = Mapping[str, tuple[float, ...]]
"""By silo, the readings at rest that its filter has not taken in yet."""


def count_steps(tx: Transaction, gauges: Mapping[str, Gauge], readings: Readings) -> Readings:
    for step in tx.ended():
        sign = 1 if isinstance(step.work, FillWork) else -1
        for name, kg in step.outcome.kg.items() if step.outcome else ():
            if (record := tx.estimator.stock.get(name)) is not None and _is_followed(tx, name):
                if readings.get(name):
                    record = stock_filter.measured(gauges[name], record, readings[name])
                record = stock_filter.moved(gauges[name], record, sign * kg / 1000)
                tx.remember(stock={**tx.estimator.stock, name: record})
                readings = {**readings, name: ()}
    return readings


def read_levels(
    tx: Transaction, gauges: Mapping[str, Gauge], monitor: PlcMonitor, image: ProcessImage, readings: Readings
) -> tuple[Readings, set[str]]:
    """Also the silos that may hold something else now, since their level changed while nobody followed it."""
    busy = {name for step in tx.steps.values() if step.phase in UNDER_WAY for name in step.stock}
    stock, later, replaced = dict(tx.estimator.stock), dict(readings), set()
    for name, silo in image.silos.items():
        record, gauge = stock.get(name), gauges[name]
        if silo.stock is None or (record is not None and name in busy):
            continue
        taken = later.pop(name, ())
        if record is None:
            stock[name] = stock_filter.first(gauge, silo.level_t)
        elif not _is_followed(tx, name):
            level_t = _confirmed_t(tx, gauge, silo.level_t)
            change_t = level_t - stock_filter.expected_reading_t(gauge, record)
            differs = abs(change_t) > _OTHER_LEVEL * record.noise_t + gauge.silo.capacity_t / 200
            serviced = name in tx.retained.out_of_use and record.readings + abs(record.moved_t) > 1
            if differs or serviced:
                stock[name] = stock_filter.first(gauge, level_t)
            # Blends explain a fall in shadow mode, and after a blend whose masses are not known.
            drawn = change_t < 0 and (tx.settings.mode == "shadow" or _is_known(tx, name))
            if differs and not drawn:
                replaced.add(name)
        elif not (silo.unexplained or name in tx.retained.silo_checks):
            taken += (silo.level_t,) if monitor.fresh and not monitor.incomplete else ()
            if len(taken) == READINGS:
                stock[name], taken = stock_filter.measured(gauge, record, taken), ()
            later[name] = taken
    if stock != tx.estimator.stock:
        tx.remember(stock=stock)
    return later, replaced


def _confirmed_t(tx: Transaction, gauge: Gauge, level_t: float) -> float:
    """A change is taken over in one scan, whose reading may be wrong. The known level is from several."""
    known = tx.retained.levels.get(gauge.silo.name)
    if known is None or not known.changed or known_levels.fits(tx.settings, gauge.silo, known, level_t):
        return level_t
    return known.tonnes


def _is_followed(tx: Transaction, silo: str) -> bool:
    """The inventory knows every mass that has moved."""
    return _is_known(tx, silo) and not tx.retained.levels[silo].unknown_t


def _is_known(tx: Transaction, silo: str) -> bool:
    """A change that still waits for an answer may be a wrong value."""
    level = tx.retained.levels.get(silo)
    return level is not None and (not level.changed or silo in tx.retained.silo_checks)
