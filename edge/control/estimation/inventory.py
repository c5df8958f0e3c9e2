"""Inventory reconciliation: a change of stock that no step explains is put to a person.

Someone may blend or fill by hand, or empty a silo, while the controller runs or while it is down. So what
each silo at rest should read is journalled, and moved on by the masses of each step. Readings are compared
with readings, so an instrument's offset does not matter.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from statistics import median

from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ChannelImage, ProcessImage, SiloImage
from edge.control.records import (
    UNDER_WAY,
    BlendWork,
    Book,
    CheckCause,
    FillWork,
    KnownLevel,
    Phase,
    SiloCheck,
    Step,
)
from edge.control.settings import Settings
from edge.control.transaction import Transaction
from edge.plant.instruments import Instruments
from edge.plant.model import Silo, Stock
from edge.plant.text import Text

AT_REST = 0.01
"""Share of its capacity by which the level of a silo at rest may wander."""
AFTER_A_STEP, OF_MOVED_MASS = 0.03, 0.1
"""Further shares of the capacity and of the moved mass: the heap changes shape, and scales differ."""
_NOISE_SDS = 3.0
"""A question needs every one of the readings to be further off."""
READINGS_TO_START, READINGS_TO_DECIDE = 3, 10
_EXACT = Instruments()

RecentLevels = Mapping[str, tuple[float, ...]]
"""By silo at rest, its latest readings."""


def count_steps(tx: Transaction) -> None:
    """Move the known levels on by the steps that have ended in this scan."""
    for step in tx.ended():
        fill = step.work if isinstance(step.work, FillWork) else None
        if fill and step.phase is Phase.LOST:
            forget_levels(tx, fill.silo)
        believed = step.outcome.kg if step.outcome and (fill or step.outcome.grades) else {}
        for name, kg in believed.items():
            if (known := tx.retained.levels.get(name)) is not None:
                known = (
                    _after(known, fill.material, kg / 1000)
                    if fill
                    else _after(known, known.material, -kg / 1000)
                )
                tx.retain(levels={**tx.retained.levels, name: known})


def count_unknown_blend(tx: Transaction, work: BlendWork, reported_kg: Mapping[str, int]) -> None:
    """It took anything up to its setpoints, or to what was reported. It explains no greater loss."""
    for silo in tx.settings.plant.silos:
        reported_t = reported_kg.get(silo.name, 0) / 1000
        most_t = max(work.kg.get(silo.name, 0) / 1000, reported_t if reported_t <= silo.capacity_t else 0.0)
        if most_t and (known := tx.retained.levels.get(silo.name)) is not None:
            known = replace(_after(known, known.material, -most_t), unknown_t=known.unknown_t + most_t)
            tx.retain(levels={**tx.retained.levels, silo.name: known})


def reconcile(
    tx: Transaction, monitor: PlcMonitor, image: ProcessImage, recent: RecentLevels
) -> tuple[ProcessImage, RecentLevels]:
    """In the returned image, a silo that has just begun to differ is `unexplained`, at its known level."""
    unchecked = tx.settings.mode == "shadow" or tx.retained.doubt  # A person will check the whole order book.
    if unchecked:
        forget_levels(tx, *tx.retained.levels)
    # A step that the journal lacks may move any silo, and blocks every release. The known levels are kept,
    # as it may turn out to be a wrong value, and missing ones are taken from silos that are not being filled.
    unknown = [n for n, plc in image.channels.items() if runs_unknown_step(tx, n, plc)]
    busy = {name for step in tx.steps.values() if _may_move_stock(step, image) for name in step.stock}
    if any(monitor.channels[n].ids.certain for n in unknown):
        busy |= {name for name, silo in image.silos.items() if name in tx.retained.levels or not silo.assayed}
    silos, latest = dict(image.silos), {}
    for silo in tx.settings.plant.silos:
        now = image.silos[silo.name]
        if now.stock is None and not unchecked:
            _check_last_readings(tx, silo, recent.get(silo.name, ()))
        if now.stock is None or silo.name in busy:
            continue
        # Readings are kept while a silo is not compared, so that a person's answer fixes its level at once.
        readings = recent.get(silo.name, ())
        if monitor.fresh and not monitor.incomplete:
            readings = (*readings[1 - READINGS_TO_DECIDE :], now.level_t)
        latest[silo.name] = readings
        if not (unchecked or silo.name in tx.retained.out_of_use):
            silos[silo.name] = _reconcile_silo(tx, silo, now, now.stock, readings)
    return replace(image, silos=silos), latest


def _may_move_stock(step: Step, image: ProcessImage) -> bool:
    """A release that never reached the PLC is sent again, perhaps after an outage: its silos are compared."""
    plc = image.channels.get(step.channel)
    if step.phase is Phase.RELEASED and plc is not None:
        return step.id in (plc.release_id, plc.started_id, plc.done_id)
    return step.phase in UNDER_WAY


def runs_unknown_step(book: Book | Transaction, channel: int, plc: ChannelImage) -> bool:
    accounted = (book.retained.settled.get(channel), book.retained.abandoned.get(channel), *book.steps)
    return not plc.idle and plc.started_id not in accounted


def forget_levels(tx: Transaction, *silos: str) -> None:
    """Their next readings are taken as right."""
    if any(name in tx.retained.levels for name in silos):
        tx.retain(levels={name: level for name, level in tx.retained.levels.items() if name not in silos})


def clear_checks(tx: Transaction, *silos: str) -> None:
    tx.retain(
        silo_checks={name: check for name, check in tx.retained.silo_checks.items() if name not in silos}
    )


def lost_more_than(tx: Transaction, silo: Silo, now: SiloImage, kg: int) -> bool:
    """The silo has given clearly more than the PLC reports for the blend that has just ended."""
    known = tx.retained.levels.get(silo.name)
    if known is None or now.stock is None:
        return False
    expected = _after(known, known.material, -kg / 1000)
    return expected.tonnes - now.level_t > _tolerance_t(tx.settings, silo, expected.moved_t)


def _after(known: KnownLevel, material: str, change_t: float) -> KnownLevel:
    before_t = known.tonnes if known.before_t is None else known.before_t
    moved_t = (known.moved_t or 0.0) + abs(change_t)
    return KnownLevel(material, known.tonnes + change_t, moved_t, before_t, known.unknown_t)


def _tolerance_t(settings: Settings, silo: Silo, moved_t: float | None = None) -> float:
    """It allows for twice the errors that the site states."""
    stated = settings.plant.instruments or _EXACT
    level, percent_t = stated.level, silo.capacity_t / 100
    noise_t = 2 * _NOISE_SDS * level.noise_pct * percent_t
    at_rest = max(AT_REST * silo.capacity_t, 2 * settings.level_tolerance_t, noise_t)
    if not moved_t:
        return at_rest
    cone_t = max(AFTER_A_STEP * silo.capacity_t, 4 * level.cone_pct * percent_t)
    return (
        at_rest + cone_t + max(OF_MOVED_MASS, 2 * (level.span_pct + stated.feeder.bias_pct) / 100) * moved_t
    )


def _fits(known: KnownLevel, level_t: float, at_rest_t: float, tolerance_t: float) -> bool:
    stuck = known.before_t is not None and abs(level_t - known.before_t) <= at_rest_t
    return stuck or -tolerance_t <= level_t - known.tonnes <= known.unknown_t + tolerance_t


def _reconcile_silo(
    tx: Transaction, silo: Silo, now: SiloImage, stock: Stock, readings: tuple[float, ...]
) -> SiloImage:
    known, check = tx.retained.levels.get(silo.name), tx.retained.silo_checks.get(silo.name)
    at_rest_t = _tolerance_t(tx.settings, silo)
    if known is None:
        if check is None and not now.settling and len(readings) >= READINGS_TO_START:
            level_t = median(readings[-READINGS_TO_START:])
            if abs(level_t - now.level_t) <= at_rest_t:
                level = KnownLevel(stock.material, level_t, moved_t=0.0)
                tx.retain(levels={**tx.retained.levels, silo.name: level})
        return now
    tolerance_t = _tolerance_t(tx.settings, silo, known.moved_t)
    # A PLC may set the material only with the assay, and an empty silo may report any.
    empty = stock.tonnes <= at_rest_t
    same_material = stock.material == known.material or empty or not now.assayed
    fitting = [same_material and _fits(known, level_t, at_rest_t, tolerance_t) for level_t in readings]
    decided = len(readings) == READINGS_TO_DECIDE and not now.settling
    if check is not None:
        if not now.assayed:  # It has been filled, so a level that comes back explains nothing.
            forget_levels(tx, silo.name)
        elif decided and all(fitting) and check.cause in (CheckCause.STOCK_LEFT, CheckCause.CHANGED):
            clear_checks(tx, silo.name)
            tx.log("silo_check_ended", Text("{silo} reads as it did before", silo=silo.name))
        return now
    if decided and not any(fitting):
        tx.require_silo_check(silo.name, _check(tx, silo, known, stock.material, median(readings)))
        return now
    # The tolerance grows with each step, so a short rest between two steps is used to measure again.
    rested = len(readings) >= READINGS_TO_START and not now.settling and known.moved_t
    if (decided or rested) and all(fitting) and known.moved_t is not None:
        tx.retain(
            levels={
                **tx.retained.levels,
                silo.name: KnownLevel(known.material, median(readings), None if decided else 0.0),
            }
        )
    if same_material and _fits(known, now.level_t, at_rest_t, tolerance_t):
        return now
    tonnes = min(max(known.tonnes, 0.0), silo.capacity_t)
    return replace(now, stock=replace(stock, tonnes=tonnes), settling=True, unexplained=True)


def _check_last_readings(tx: Transaction, silo: Silo, readings: tuple[float, ...]) -> None:
    """Its signals have failed. If its level had begun to differ, no more readings will come to decide it."""
    known = tx.retained.levels.get(silo.name)
    if known is None or len(readings) < 2 or silo.name in tx.retained.unused_silos:
        return
    at_rest_t, tolerance_t = _tolerance_t(tx.settings, silo), _tolerance_t(tx.settings, silo, known.moved_t)
    if not any(_fits(known, level_t, at_rest_t, tolerance_t) for level_t in readings[-2:]):
        tx.require_silo_check(silo.name, _check(tx, silo, known, known.material, readings[-1]))


def _check(tx: Transaction, silo: Silo, known: KnownLevel, material: str, level_t: float) -> SiloCheck:
    least_t, most_t = known.tonnes, known.tonnes + known.unknown_t
    expected = (
        Text("{least_t:.1f} to {most_t:.1f} t", least_t=least_t, most_t=most_t)
        if known.unknown_t
        else Text("{least_t:.1f} t", least_t=least_t)
    )
    if material != known.material:
        expected = Text("{amount} of {material}", amount=expected, material=known.material)
    text = Text(
        "{silo} holds {level_t:.1f} t of {material}, but should hold {expected}",
        silo=silo.name,
        level_t=level_t,
        material=material,
        expected=expected,
    )
    left = level_t < known.tonnes or material != known.material
    wanted = any(known.material in entry.order.shares for entry in tx.entries.values())
    return SiloCheck(CheckCause.STOCK_LEFT if left and wanted else CheckCause.CHANGED, text)
