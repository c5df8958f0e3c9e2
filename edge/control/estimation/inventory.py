"""Inventory reconciliation: a change of stock that no step explains is put to a person.

Someone may blend or fill by hand, or empty a silo, while the controller runs or while it is down. So what
each silo at rest should read is journalled, and moved on by the masses of each step.

A known level is never forgotten. It moves with no step only together with a question to a person, or while a
question stands that covers the change. So no answer can hide what happens just before or after it. The two
exceptions are chosen by a person: shadow mode, which ends with a question, and a silo that is out of use.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import median

from edge.control.estimation import known_levels
from edge.control.estimation.known_levels import fit, fits, put, tolerance_t
from edge.control.estimation.level_watch import LevelWatch
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ChannelImage, ProcessImage, SiloImage
from edge.control.records.book import Book
from edge.control.records.retained import CheckCause, KnownLevel, SiloCheck
from edge.control.records.steps import UNDER_WAY, BlendWork, FillWork, Phase, Step
from edge.control.transaction import Transaction
from edge.plant.model import Silo
from edge.plant.text import Text

READINGS_TO_MEASURE, READINGS_TO_DECIDE = 3, 10
_UNEXPLAINED = (CheckCause.STOCK_LEFT, CheckCause.CHANGED)


@dataclass(frozen=True, slots=True)
class RecentLevels:
    at_rest: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """By silo, its latest readings."""
    in_a_step: Mapping[str, LevelWatch] = field(default_factory=dict)

    def after_a_gap(self) -> RecentLevels:
        return RecentLevels(self.at_rest, {name: seen.after_a_gap() for name, seen in self.in_a_step.items()})


def count_steps(tx: Transaction, recent: RecentLevels) -> None:
    """Move the known levels on by the steps that have ended in this scan."""
    known_levels.count_steps(tx, {name for name, seen in recent.in_a_step.items() if seen.stuck})
    for step in tx.ended():
        if isinstance(work := step.work, FillWork) and step.outcome and work.silo in recent.in_a_step:
            unreported_t = (work.kg - step.outcome.kg.get(work.silo, 0)) / 1000
            _check_rise(tx, work.silo, recent.in_a_step[work.silo].highest_t, unreported_t)


def reconcile(
    tx: Transaction, monitor: PlcMonitor, image: ProcessImage, recent: RecentLevels
) -> tuple[ProcessImage, RecentLevels]:
    """In the returned image, a silo that has just begun to differ is `unexplained`."""
    if tx.settings.mode == "shadow":
        tx.retain(levels={})
        return image, RecentLevels()
    # A step that the journal lacks may move any silo, and blocks every release. It may turn out to be a wrong
    # value, so the known levels are kept, and silos that it seems to leave alone are still measured.
    unknown = any(
        runs_unknown_step(tx, n, plc) and monitor.channels[n].ids.certain for n, plc in image.channels.items()
    )
    steps = {name: step for step in tx.steps.values() if _may_move_stock(step, image) for name in step.stock}
    silos, latest = dict(image.silos), {}
    watches = {name: seen.after_a_gap() for name, seen in recent.in_a_step.items() if name in steps}
    for silo in tx.settings.plant.silos:
        # A level counts even while its silo is left out for another signal.
        now, read = silos[silo.name], monitor.silos[silo.name].read
        readings = recent.at_rest.get(silo.name, ())
        if not read.has_level:
            _check_last_readings(tx, silo, readings)
            continue
        known = tx.retained.levels.get(silo.name)
        if unknown and (not now.assayed or (known and not fits(tx.settings, silo, known, read.level_t))):
            continue
        if monitor.fresh and not monitor.incomplete:
            readings = (*readings[1 - READINGS_TO_DECIDE :], read.level_t)
        if (step := steps.get(silo.name)) is None:
            latest[silo.name] = readings
            silos[silo.name] = _reconcile_silo(tx, silo, now, read.level_t, readings)
            continue
        plc = image.channels.get(step.channel)
        # The next step may follow at once, so the rest is used from the moment that the PLC shows the end.
        if plc is not None and plc.done_id == step.id:
            latest[silo.name] = readings
        if known is not None:
            seen = recent.in_a_step.get(silo.name, LevelWatch())
            watches[silo.name], too_low = _watch_step(tx, silo, step, plc, read.level_t, seen)
            silos[silo.name] = replace(now, unexplained=True) if too_low else now
    return replace(image, silos=silos), RecentLevels(latest, watches)


def runs_unknown_step(book: Book | Transaction, channel: int, plc: ChannelImage) -> bool:
    accounted = (book.retained.settled.get(channel), book.retained.abandoned.get(channel), *book.steps)
    return not plc.idle and plc.started_id not in accounted


def clear_checks(tx: Transaction, *silos: str) -> None:
    tx.retain(
        silo_checks={name: check for name, check in tx.retained.silo_checks.items() if name not in silos}
    )


def accept_changes(tx: Transaction, image: ProcessImage) -> None:
    """After the estimation has seen them: a change that waits for no answer is the silo's level from now."""
    for name, known in tx.retained.levels.items():
        if known.changed and name not in tx.retained.silo_checks and image.silos[name].stock:
            put(tx, name, replace(known, changed=False, expected=None))


def _may_move_stock(step: Step, image: ProcessImage) -> bool:
    """A release that never reached the PLC is sent again, perhaps after an outage: its silos are compared."""
    plc = image.channels.get(step.channel)
    if step.phase is Phase.RELEASED and plc is not None:
        return step.id in (plc.release_id, plc.started_id, plc.done_id)
    return step.phase in UNDER_WAY


def _watch_step(
    tx: Transaction, silo: Silo, step: Step, plc: ChannelImage | None, level_t: float, seen: LevelWatch
) -> tuple[LevelWatch, bool]:
    """Also whether the level is lower than this step can explain."""
    settings, known = tx.settings, tx.retained.levels[silo.name]
    as_before = known_levels.reads_as_before(settings, silo, known, level_t)
    seen = seen.next(level_t, as_before, running=plc is not None and plc.done_id != step.id)
    change_t = _least_change_t(step, plc, settings.plant.silos.index(silo), silo.name)
    least = known_levels.after(known, change_t, seen.stuck)
    return seen, level_t < least.tonnes and not fits(settings, silo, least, level_t)


def _least_change_t(step: Step, plc: ChannelImage | None, number: int, silo: str) -> float:
    """Of a silo whose step is under way, by what the PLC shows of that step now."""
    work = step.work
    if plc is not None and plc.done_id == step.id:
        return -plc.kg[number] / 1000 if isinstance(work, BlendWork) else min(plc.kg[0], work.kg) / 1000
    begun = step.phase is Phase.RUNNING or plc is None or plc.started_id == step.id
    return -work.kg[silo] / 1000 if begun and isinstance(work, BlendWork) else 0.0


def _reconcile_silo(
    tx: Transaction, silo: Silo, now: SiloImage, level_t: float, readings: tuple[float, ...]
) -> SiloImage:
    name, settings = silo.name, tx.settings
    known, check = tx.retained.levels.get(name), tx.retained.silo_checks.get(name)
    at_rest_t = tolerance_t(settings, silo)
    # A PLC may set the material only with the assay, and an empty silo may report any.
    material = now.stock.material if now.stock and now.assayed and level_t > at_rest_t else ""
    if known is None:
        if name not in tx.retained.out_of_use and (steady_t := _steady_t(readings, at_rest_t)) is not None:
            put(tx, name, KnownLevel("" if now.settling else material, steady_t, 0.0, changed=True))
        return now
    if material and not (known.material or now.settling):
        put(tx, name, known := replace(known, material=material))
    if known.expected and now.stock and not now.assayed:  # It was filled, so its old level explains nothing.
        put(tx, name, known := replace(known, expected=None))

    def fitting(level: KnownLevel, of: tuple[float, ...]) -> list[bool]:
        other = material and level.material and material != level.material
        return [False] * len(of) if other else fit(settings, silo, level, of)

    decided = len(readings) == READINGS_TO_DECIDE and not now.settling
    expected = known.expected if check and check.cause in _UNEXPLAINED else None
    if expected and decided and all(fitting(expected, readings)):
        clear_checks(tx, name)
        put(tx, name, expected)
        tx.log("silo_check_ended", Text("{silo} reads as it did before", silo=name))
        return now
    if any(fitting(known, (level_t,))):
        if name in tx.retained.out_of_use:  # From now on its level may change freely, as during a repair.
            tx.retain(levels={n: level for n, level in tx.retained.levels.items() if n != name})
        # The estimation must get to see that an unknown mass has moved, also if the silo is left out.
        elif known.moved_t is not None and not (known.unknown_t and tx.ended()):
            known = replace(known, changed=True) if known.unknown_t and not now.stock else known
            _measure_again(tx, silo, known, readings, fitting(known, readings))
        return now
    was = tx.standing_check(name)
    if was and was.cause is CheckCause.MIXED and level_t <= silo.reserve_t + at_rest_t:  # As its remedy says.
        if check is None:
            put(tx, name, KnownLevel("", level_t, 0.0, changed=True))
        return now
    is_back = expected is not None and any(fitting(expected, (level_t,)))
    if is_back or _is_asked_already(tx, check, level_t > known.tonnes):
        if not now.settling and (steady_t := _steady_t(readings, at_rest_t)) is not None:
            _follow(tx, name, known, material, steady_t, is_back)
        return now
    if decided and not any(fitting(known, readings)):
        _ask(tx, name, known, material, median(readings[-READINGS_TO_MEASURE:]))
        return now
    stock = now.stock and replace(now.stock, tonnes=min(max(known.tonnes, 0.0), silo.capacity_t))
    return replace(now, stock=stock, settling=True, unexplained=True)


def _steady_t(readings: tuple[float, ...], at_rest_t: float) -> float | None:
    last = sorted(readings[-READINGS_TO_MEASURE:])
    if len(last) < READINGS_TO_MEASURE:
        return None
    return last[1] if all(abs(level_t - last[1]) <= at_rest_t for level_t in last) else None


def _measure_again(
    tx: Transaction, silo: Silo, known: KnownLevel, readings: tuple[float, ...], fitting: list[bool]
) -> None:
    """The tolerance grows with each step, so even a short rest between two steps is used."""
    measured = replace(known, before_t=None, unknown_t=0.0)
    steady_t = _steady_t(readings, tolerance_t(tx.settings, silo))
    if len(readings) == READINGS_TO_DECIDE and all(fitting):
        put(tx, silo.name, replace(measured, tonnes=median(readings), moved_t=None))
    elif known.moved_t and steady_t is not None and all(fitting[-READINGS_TO_MEASURE:]):
        put(tx, silo.name, replace(measured, tonnes=steady_t, moved_t=0.0))


def _is_asked_already(tx: Transaction, check: SiloCheck | None, rising: bool) -> bool:
    cause = check and check.cause
    return (
        bool(tx.retained.doubt) or cause is CheckCause.STOCK_LEFT or (cause is CheckCause.CHANGED and rising)
    )


def _follow(
    tx: Transaction, silo: str, known: KnownLevel, material: str, level_t: float, is_back: bool
) -> None:
    put(tx, silo, KnownLevel(material, level_t, 0.0, changed=True, expected=known.expected))
    check = tx.retained.silo_checks.get(silo)
    # A confirmation covers only the text that was shown.
    if check and check.cause is CheckCause.STOCK_LEFT and level_t < known.tonnes and not is_back:
        text = _difference(silo, known.expected or known, material, level_t)
        tx.retain(silo_checks={**tx.retained.silo_checks, silo: replace(check, text=text)})


def _check_rise(tx: Transaction, name: str, highest_t: float, unreported_t: float) -> None:
    """A short fill whose level rose by more than its report. If that level comes back, stock has left.

    A level jumps about in a stream of feed, so no rise past the setpoint counts.
    """
    silo = next((silo for silo in tx.settings.plant.silos if silo.name == name), None)
    if silo is None or (known := tx.retained.levels.get(name)) is None:
        return
    extra_t = min(highest_t - known.tonnes - known.unknown_t, unreported_t)
    if extra_t > tolerance_t(tx.settings, silo, (known.moved_t or 0.0) + max(extra_t, 0.0)):
        _ask(tx, name, known, known.material, known.tonnes + extra_t, may_end=False)


def _check_last_readings(tx: Transaction, silo: Silo, readings: tuple[float, ...]) -> None:
    """Its level has failed. If it had begun to differ, no more readings will come to decide it."""
    known, check = tx.retained.levels.get(silo.name), tx.retained.silo_checks.get(silo.name)
    if known is None or len(readings) < 2 or _is_asked_already(tx, check, readings[-1] > known.tonnes):
        return
    if not any(fit(tx.settings, silo, known, readings[-2:])):
        _ask(tx, silo.name, known, known.material, readings[-1])


def _ask(
    tx: Transaction, silo: str, known: KnownLevel, material: str, level_t: float, may_end: bool = True
) -> None:
    """If it `may_end`, the question needs no answer once the silo reads as it did before."""
    check, text = tx.retained.silo_checks.get(silo), _difference(silo, known, material, level_t)
    expected = (known.expected if check else known) if may_end else None
    put(tx, silo, KnownLevel(material, level_t, 0.0, changed=True, expected=expected))
    tx.count_unexplained()
    left = level_t < known.tonnes or (material and material != known.material)
    correction = tx.retained.corrections.get(silo)
    held = {known.material, correction and correction.material}
    left = left and any(not known.material or held & e.order.shares.keys() for e in tx.entries.values())
    if check is None or check.cause in _UNEXPLAINED:
        tx.require_silo_check(silo, SiloCheck(CheckCause.STOCK_LEFT if left else CheckCause.CHANGED, text))
    elif left:
        tx.require_book_check(text)
    else:
        tx.log("silo_check", text)


def _difference(silo: str, known: KnownLevel, material: str, level_t: float) -> str:
    def of(amount: str, held: str) -> str:
        return Text("{amount} of {material}", amount=amount, material=held) if held else amount

    least_t, most_t, held = known.tonnes, known.tonnes + known.unknown_t, material or known.material
    expected = (
        Text("{least_t:.1f} to {most_t:.1f} t", least_t=least_t, most_t=most_t)
        if known.unknown_t
        else Text("{least_t:.1f} t", least_t=least_t)
    )
    return Text(
        "{silo} holds {found}, but should hold {expected}",
        silo=silo,
        found=of(Text("{least_t:.1f} t", least_t=level_t), held),
        expected=of(expected, "" if held == known.material else known.material),
    )
