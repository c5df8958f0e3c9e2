"""Fills for a material whose assayed stock cannot make its orders, and whose feed may be off grade.

A plan counts on feed of the expected grade, and so may fill just in time. If that feed is off grade, no time
is left to put it right. So it is fetched early, in small fills that are each assayed.
"""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from edge.control.records.estimator import Assayed, Filled, Sampled
from edge.control.records.steps import FillWork
from edge.control.scheduling import fills, risk
from edge.control.scheduling.cover import Cover, Covers
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.replan import orders_to_plan
from edge.control.transaction import Transaction
from edge.plant.duration import fill_minutes
from edge.plant.estimates import SAME_LOT
from edge.plant.grades import mix
from edge.plant.model import Grades, Plant, Silo

_SMALL_FILL = 0.22
"""Of a silo's capacity."""
_URGENT_MIN = 480.0
_MOST_UNASSAYED = 2
"""Fills of one silo in a row. Each puts off the assay that tells whether a better lot has begun."""


class _Option(NamedTuple):
    """Gains are in blendable tonnes for each tonne filled."""

    work: FillWork
    takes_free_silo: bool
    fullness: float
    same_lot_gain: float
    other_lot_gain: float
    worst_loss: float
    """If another lot spoils the good stock that it lands on."""
    unlikeness: float
    """Of the silo's contents and the last lot."""


def small_fill_t(plant: Plant, silo: Silo) -> float:
    """Three times as much where no fill can be added to it."""
    return max(_SMALL_FILL * silo.capacity_t * (1 if plant.tripper.top_up else 3), plant.tripper.min_fill_t)


def kept_small(tx: Transaction, projected: ProjectedStock, covers: Covers, work: FillWork) -> FillWork:
    """A long fill would hold the tripper and its silo for hours before its assay."""
    plant = tx.settings.plant
    small_kg = round(1000 * small_fill_t(plant, projected.silos[work.silo]))
    if projected.estimates is None or not plant.tripper.top_up or work.kg <= 1.5 * small_kg:
        return work
    uncertain = any(cover.feed_is_uncertain for cover in covers.by_material.values())
    return replace(work, kg=small_kg) if uncertain else work


def early_fill(
    tx: Transaction, projected: ProjectedStock, short: Iterable[Cover], free_min: float, taken: Container[str]
) -> FillWork | None:
    """For the first material that a silo can take. The tripper is free in `free_min` minutes."""
    for cover in short:
        found = (
            _option(tx, projected, cover, name, free_min) for name in projected.usable if name not in taken
        )
        if options := [option for option in found if option is not None]:
            return _best(cover, options)
    return None


def assay_to_wait_for(
    tx: Transaction, projected: ProjectedStock, silo: str, overdue: Container[str]
) -> str | None:
    """For a planned fill of this silo. Uncertain feed must not take all the room before it is assayed."""
    usable = projected.usable
    awaited = [name for name, held in usable.items() if not held.assayed and name not in overdue]
    if projected.estimates is None or silo not in usable or not awaited:
        return None
    free = [
        name for name, held in usable.items() if held.stock.tonnes <= projected.silos[name].refill_below_t
    ]
    if _unassayed_fills(tx, projected, silo) >= _MOST_UNASSAYED:
        awaited = [silo] if silo in awaited else []
    elif free != [silo] or silo in awaited:
        return None
    covers = Covers(tx, projected, orders_to_plan(tx)).by_material.values()
    uncertain = {cover.material for cover in covers if cover.feed_is_uncertain}
    return next((name for name in awaited if usable[name].stock.material in uncertain), None)


def _best(cover: Cover, options: list[_Option]) -> FillWork:
    # A lot that is of no use must still pass before the next. It goes on top of its like, to keep room free.
    if cover.is_off_grade(cover.feed.latest) and max(option.same_lot_gain for option in options) < 0.25:
        return max(options, key=_worth_for_a_useless_lot).work
    return max(options, key=_worth).work


def _worth_for_a_useless_lot(option: _Option) -> float:
    room = 0.15 * option.fullness - 0.5 * option.takes_free_silo
    return option.same_lot_gain + room - 0.35 * option.unlikeness


def _worth(option: _Option) -> float:
    other_lot = option.other_lot_gain - 0.6 * option.worst_loss
    gain = SAME_LOT * option.same_lot_gain + (1 - SAME_LOT) * other_lot
    return gain - 0.05 * option.fullness


def _unassayed_fills(tx: Transaction, projected: ProjectedStock, silo: str) -> int:
    """Those since its last assay, with the ones that are offered or running."""
    if projected.usable[silo].assayed:
        return 0
    count = sum(isinstance(step.work, FillWork) and step.work.silo == silo for step in tx.steps.values())
    for event in reversed(tx.estimator.grades.events):
        match event:
            case Filled(silo=name) if name == silo:
                count += 1
            case Assayed(silo=name) if name == silo:
                break
            case Sampled(of_silo=True, shares=shares) if silo in shares:
                break
    return count


def _early_fill_t(tx: Transaction, cover: Cover, silo: Silo) -> float:
    """Halved once stock runs out, to find good feed sooner. A shift's list could not react to the assays."""
    plant = tx.settings.plant
    is_urgent = cover.runs_out_min < tx.now_min + _URGENT_MIN
    halved = is_urgent and plant.tripper.top_up and tx.settings.mode != "shift"
    return max(small_fill_t(plant, silo) / (2 if halved else 1), plant.tripper.min_fill_t)


def _option(
    tx: Transaction, projected: ProjectedStock, cover: Cover, name: str, free_min: float
) -> _Option | None:
    plant, held = tx.settings.plant, projected.usable[name].stock
    if held.material != cover.material and held.tonnes > projected.silos[name].refill_below_t:
        return None
    silo = projected.with_margins(name)
    small_t = _early_fill_t(tx, cover, silo)
    tonnes = min(silo.capacity_t - held.tonnes, small_t)
    work = FillWork(name, cover.material, int(tonnes * 1000))
    if tonnes < small_t / 4 or _unassayed_fills(tx, projected, name) >= _MOST_UNASSAYED:
        return None
    if not fills.may_fill(tx, projected, work):
        return None
    # While it is filled and assayed, the other silos must make what falls due.
    back_min = tx.now_min + free_min + fill_minutes(plant, tonnes) + plant.assay_min + risk.TURN_MIN
    due_t = min(cover.demand_t(back_min), cover.ready_t())
    if due_t - cover.ready_t(without=name) > cover.orders[0].tonnes / 2:
        return None
    others, now_t = [p for n, p in cover.stock.items() if n != name], cover.blendable_t(cover.stock.values())

    def gain(feed: Grades) -> float:
        filled = held.tonnes + tonnes - silo.reserve_t, mix([(held.tonnes, held.grades), (tonnes, feed)])
        return (cover.blendable_t([*others, filled]) - now_t) / small_t

    free = held.tonnes <= projected.silos[name].refill_below_t
    latest, gains = cover.feed.latest, list(map(gain, cover.other_lots()))
    fullness, unlikeness = held.tonnes / silo.capacity_t, cover.distance(held.grades, latest)
    return _Option(work, free, fullness, gain(latest), fmean(gains), max(-min(gains), 0.0), unlikeness)
