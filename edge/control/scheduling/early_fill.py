"""Fills for a material whose assayed stock cannot make its orders, and whose feed may be off grade.

A plan counts on feed of the expected grade, and so may fill just in time. If that feed is off grade, no time
is left to put it right. So it is fetched early, in small fills that are each assayed.
"""

from __future__ import annotations

from collections.abc import Container, Iterable
from statistics import fmean
from typing import NamedTuple

from edge.control.records import FillWork
from edge.control.scheduling import fills, risk
from edge.control.scheduling.cover import Cover
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.transaction import Transaction
from edge.plant.duration import fill_minutes
from edge.plant.estimates import SAME_LOT
from edge.plant.grades import mix
from edge.plant.model import Grades, Plant, Silo

_SMALL_FILL = 0.22
"""Of a silo's capacity."""


class _Option(NamedTuple):
    """Gains are in blendable tonnes for each tonne filled."""

    work: FillWork
    takes_free_silo: bool
    fullness: float
    same_lot_gain: float
    other_lot_gain: float


def small_fill_t(plant: Plant, silo: Silo) -> float:
    """Three times as much where no fill can be added to it."""
    return max(_SMALL_FILL * silo.capacity_t * (1 if plant.tripper.top_up else 3), plant.tripper.min_fill_t)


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


def _best(cover: Cover, options: list[_Option]) -> FillWork:
    # A lot that is of no use must still pass before the next. It goes on top of its like, to keep room free.
    if cover.is_off_grade(cover.feed.latest) and max(option.same_lot_gain for option in options) < 0.25:
        return max(options, key=lambda o: o.same_lot_gain - 0.5 * o.takes_free_silo + 0.15 * o.fullness).work

    def worth(option: _Option) -> float:
        gain = SAME_LOT * option.same_lot_gain + (1 - SAME_LOT) * option.other_lot_gain
        return gain - 0.05 * option.fullness

    return max(options, key=worth).work


def _option(
    tx: Transaction, projected: ProjectedStock, cover: Cover, name: str, free_min: float
) -> _Option | None:
    plant, held = tx.settings.plant, projected.usable[name].stock
    if held.material != cover.material and held.tonnes > projected.silos[name].refill_below_t:
        return None
    silo = projected.with_margins(name)
    small_t = small_fill_t(plant, silo)
    tonnes = min(silo.capacity_t - held.tonnes, small_t)
    work = FillWork(name, cover.material, int(tonnes * 1000))
    if tonnes < small_t / 4 or not fills.may_fill(tx, projected, work):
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
    other_lot = fmean(map(gain, cover.other_lots()))
    return _Option(work, free, held.tonnes / silo.capacity_t, gain(cover.feed.latest), other_lot)
