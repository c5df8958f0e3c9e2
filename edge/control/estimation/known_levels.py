"""What each silo at rest should read, how steps move that on, and how closely a reading must fit it.

Readings are compared with readings, so an instrument's offset does not matter.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import replace

from edge.control.inputs.process_image import SiloImage
from edge.control.records.retained import KnownLevel
from edge.control.records.steps import FillWork, Step
from edge.control.settings import Settings
from edge.control.transaction import Transaction
from edge.plant.instruments import Instruments
from edge.plant.model import Silo

AT_REST = 0.01
"""Share of its capacity by which the level of a silo at rest may wander."""
AFTER_A_STEP, OF_MOVED_MASS = 0.03, 0.1
"""Further shares of the capacity and of the moved mass: the heap changes shape, and scales differ."""
_NOISE_SDS = 3.0
"""A question needs every one of the readings to be further off."""
_EXACT = Instruments()


def put(tx: Transaction, silo: str, level: KnownLevel) -> None:
    tx.retain(levels={**tx.retained.levels, silo: level})


def count_steps(tx: Transaction, stuck: Container[str]) -> None:
    """The levels of the `stuck` silos stood still during the steps that end, so they may read as before."""
    for step in tx.ended():
        fill = step.work if isinstance(step.work, FillWork) else None
        believed = step.outcome.kg if step.outcome and (fill or step.outcome.grades) else {}
        for name, kg in believed.items():
            if (known := tx.retained.levels.get(name)) is None:
                continue
            moved = after(known, kg / 1000 if fill else -kg / 1000, name in stuck)
            put(tx, name, replace(moved, material=fill.material) if fill else moved)


def count_unknown_step(tx: Transaction, step: Step, reported_kg: Mapping[str, int]) -> None:
    """It moved anything up to its setpoints, or to what was reported. It explains no greater change."""
    work, capacities_t = step.work, {silo.name: silo.capacity_t for silo in tx.settings.plant.silos}
    setpoints_kg = {work.silo: work.kg} if isinstance(work, FillWork) else work.kg
    for name, known in tx.retained.levels.items():
        reported_t = reported_kg.get(name, 0) / 1000
        possible = reported_t <= capacities_t.get(name, 0.0)
        if not (most_t := max(setpoints_kg.get(name, 0) / 1000, reported_t if possible else 0.0)):
            continue
        moved = after(known, -most_t, known.before_t is not None)
        if isinstance(work, FillWork):
            material = known.material if known.material == work.material else ""
            moved = replace(moved, material=material, tonnes=known.tonnes)
        put(tx, name, replace(moved, unknown_t=known.unknown_t + most_t))


def lost_more_than(tx: Transaction, silo: Silo, now: SiloImage, kg: int) -> bool:
    """The silo has given clearly more than the PLC reports for the blend that has just ended."""
    known = tx.retained.levels.get(silo.name)
    if known is None or now.stock is None:
        return False
    expected = after(known, -kg / 1000)
    return expected.tonnes - now.level_t > tolerance_t(tx.settings, silo, expected.moved_t)


def after(known: KnownLevel, change_t: float, stuck: bool = False) -> KnownLevel:
    moved_t, before_t = (known.moved_t or 0.0) + abs(change_t), _last_t(known) if stuck else None
    return replace(known, tonnes=known.tonnes + change_t, moved_t=moved_t, before_t=before_t)


def reads_as_before(settings: Settings, silo: Silo, known: KnownLevel, level_t: float) -> bool:
    return abs(level_t - _last_t(known)) <= tolerance_t(settings, silo)


def _last_t(known: KnownLevel) -> float:
    return known.tonnes if known.before_t is None else known.before_t


def tolerance_t(settings: Settings, silo: Silo, moved_t: float | None = None) -> float:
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


def fits(settings: Settings, silo: Silo, known: KnownLevel, level_t: float) -> bool:
    return fit(settings, silo, known, (level_t,))[0]


def fit(settings: Settings, silo: Silo, known: KnownLevel, readings: tuple[float, ...]) -> list[bool]:
    """For each reading, whether the steps since the last measurement explain it."""
    at_rest_t, off_t = tolerance_t(settings, silo), tolerance_t(settings, silo, known.moved_t)
    least_t, most_t, stuck_t = known.tonnes - off_t, known.tonnes + known.unknown_t + off_t, known.before_t
    return [
        least_t <= t <= most_t or (stuck_t is not None and abs(t - stuck_t) <= at_rest_t) for t in readings
    ]
