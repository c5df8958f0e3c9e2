"""How far one material's stock covers its orders, by mass and by grade."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf, isfinite
from statistics import median
from typing import NamedTuple

from edge.control.scheduling import risk
from edge.control.scheduling.projected_stock import ROUNDING_T, ProjectedStock
from edge.control.transaction import Transaction
from edge.plant.duration import fill_minutes
from edge.plant.model import Grades, Limits, Order, Plant
from edge.plant.risk import bounds

_HORIZON_MIN = 3 * 1440
_TO_SPARE = 1.1
"""Stock should make this many times what its orders need."""
_SCARCE = 0.5
"""If stock makes less than this share of its orders, a free silo is worth more."""
_LOT = 1.5
"""In silos: how much feed must pass the tripper before other grades can be counted on."""
_DRAIN, _DRAIN_IF_SCARCE = 0.7, 3.0
"""The reward for a tonne from the smallest stock, in deviation budgets."""
_FREE_SILOS = 2
"""One for a lot that is of no use, and one to keep the next undiluted."""
_OFF_GRADE = 1.2
"""Standard deviations: feed that is this far from its mean is still to be expected."""

Portion = tuple[float, Grades]
"""Usable tonnes, and their grades."""


class _Limit(NamedTuple):
    parameter: str
    sign: float
    grade: float

    def inside(self, grades: Grades) -> float:
        return self.sign * (grades[self.parameter] - self.grade)


class Cover:
    """Each limit is the orders' median one, less the margin that sampled stock needs."""

    def __init__(
        self, tx: Transaction, projected: ProjectedStock, material: str, orders: Iterable[Order]
    ) -> None:
        assert projected.estimates is not None
        self.material, self.feed = material, projected.estimates.feeds[material]
        soon = (o for o in orders if o.material == material and o.due_min < tx.now_min + _HORIZON_MIN)
        self.orders = sorted(soon, key=lambda order: order.due_min)
        self.stock: dict[str, Portion] = {
            name: (max(silo.stock.tonnes - projected.with_margins(name).reserve_t, 0.0), silo.stock.grades)
            for name, silo in projected.usable.items()
            if silo.stock.material == material
        }
        self.assayed = {name: held for name, held in self.stock.items() if projected.usable[name].assayed}
        self._limits: list[_Limit] = []
        for name, margin in risk.least_margins(tx.settings, projected.estimates).items():
            if ends := [bounds(o.spec[name].min, o.spec[name].max) for o in self.orders if name in o.spec]:
                low, high = (median(side) for side in zip(*ends, strict=True))
                margin = min(margin, 0.4 * (high - low))
                both = _Limit(name, 1.0, low + margin), _Limit(name, -1.0, high - margin)
                self._limits += [limit for limit in both if isfinite(limit.grade)]

    def demand_t(self, due_by_min: float = inf) -> float:
        return sum(order.tonnes for order in self.orders if order.due_min <= due_by_min)

    def blendable_t(self, stock: Iterable[Portion]) -> float:
        """The most of this stock whose mean is inside every limit, if each limit is taken alone."""
        stock = list(stock)
        return min([sum(t for t, _ in stock), *(_within_t(limit, stock) for limit in self._limits)])

    def ready_t(self, without: str = "") -> float:
        return self.blendable_t(held for name, held in self.assayed.items() if name != without)

    @cached_property
    def runs_out_min(self) -> float:
        """The due time of the first order that the stock does not cover."""
        left_t = self.blendable_t(self.stock.values()) / _TO_SPARE
        return next((order.due_min for order in self.orders if (left_t := left_t - order.tonnes) < 0), inf)

    def is_off_grade(self, grades: Grades) -> bool:
        return any(limit.inside(grades) < 0 for limit in self._limits)

    def other_lots(self) -> list[Grades]:
        """What a new lot of feed may be like."""
        mean, sd = self.feed.grades, self.feed.grades_sd
        names = dict.fromkeys(limit.parameter for limit in self._limits)
        return [mean, *({**mean, n: mean[n] + side * _OFF_GRADE * sd[n]} for n in names for side in (-1, 1))]

    @cached_property
    def feed_is_uncertain(self) -> bool:
        """It may well be off grade, and it may also be good."""
        sd = self.feed.grades_sd
        reachable = all(lim.inside(self.feed.grades) > -2 * sd[lim.parameter] for lim in self._limits)
        return reachable and any(map(self.is_off_grade, [self.feed.latest, *self.other_lots()]))

    @cached_property
    def is_scarce(self) -> bool:
        return self.feed_is_uncertain and self.blendable_t(self.stock.values()) < _SCARCE * self.demand_t()

    def sparing(self, order: Order, until_min: float) -> Order:
        """With a target at each limit whose good stock would not make the orders that are due by then.

        If the stock as a whole is past a limit, every blend that is far inside it leaves off-grade stock that
        only good feed can save.
        """
        spec, stock, demand_t = dict(order.spec), list(self.stock.values()), self.demand_t(until_min)
        for limit in self._limits:
            name, target = limit.parameter, spec.get(limit.parameter, Limits()).target
            lacking = _within_t(limit, stock) < min(demand_t, sum(t for t, _ in stock) - ROUNDING_T)
            if lacking and target is not None and limit.inside({name: target}) > 0:
                spec[name] = replace(spec[name], target=limit.grade)
        return replace(order, spec=spec)

    def lot_is_of_no_use(self) -> bool:
        """The last fill's feed is off grade, and the stock could make up for under half of any more."""
        stock, tonnes = list(self.stock.values()), self.orders[0].tonnes
        return self.blendable_t([*stock, (tonnes, self.feed.latest)]) - self.blendable_t(stock) < tonnes / 2

    def distance(self, one: Grades, other: Grades) -> float:
        """In standard deviations of the feed, for the limited parameter that differs most."""
        sd, names = self.feed.grades_sd, (limit.parameter for limit in self._limits)
        return max((abs(one[name] - other[name]) / sd[name] for name in names if sd[name]), default=0.0)


class Covers:
    """Of the materials with open orders. Those that mixes or pinned draws need are left to the plan."""

    def __init__(self, tx: Transaction, projected: ProjectedStock, orders: Mapping[str, Order]) -> None:
        self._tx, self._projected, self._orders = tx, projected, orders
        self.by_material: dict[str, Cover] = {}
        if projected.estimates is None:
            return
        shared = {name for order in orders.values() if order.mix or order.draws for name in order.shares}
        for name in dict.fromkeys(order.material for order in orders.values() if not order.mix):
            if name not in shared and name in projected.estimates.feeds:
                self.by_material[name] = Cover(tx, projected, name, orders.values())

    @cached_property
    def short(self) -> list[Cover]:
        """Those that depend on uncertain feed. The first runs out first."""
        ends = [(c.runs_out_min, name) for name, c in self.by_material.items() if c.feed_is_uncertain]
        return [self.by_material[name] for end_min, name in sorted(ends) if end_min < inf]

    def sparing(self, order: Order) -> Order:
        if order.material not in self._good_feed_min or order.mix:
            return order
        return self.by_material[order.material].sparing(order, self._good_feed_min[order.material])

    @cached_property
    def _good_feed_min(self) -> dict[str, float]:
        """By when each short material should have had good feed. They take turns at the one tripper."""
        plant = self._tx.settings.plant
        lot_min = fill_minutes(plant, _LOT * max(silo.capacity_t for silo in plant.silos))
        return {
            cover.material: self._tx.now_min + lot_min * (turn + cover.lot_is_of_no_use())
            for turn, cover in enumerate(self.short, start=1)
        }

    def makeable(self) -> list[Order]:
        """Each material's next order, if its assayed stock can make that. The first is due first.

        One that has time lets the others go while its silos are being sampled, since it will then be nearer
        its targets.
        """
        firsts = [
            c.orders[0] for c in self.by_material.values() if c.orders and c.ready_t() >= c.orders[0].tonnes
        ]
        tx, usable = self._tx, self._projected.usable
        sampled = {usable[name].stock.material for name in risk.being_sampled(tx) if name in usable}
        starts = risk.may_wait_until(tx, self._orders) if sampled else {}

        def gives_way(order: Order) -> bool:
            return order.material in sampled and starts[order.id] > tx.now_min + risk.TURN_MIN

        return sorted(firsts, key=lambda order: (gives_way(order), order.due_min, -order.priority))

    def draining(self, plant: Plant, budget_per_t: float) -> Plant:
        """Until enough silos are free for the feed to come, drawing on small stocks is rewarded."""
        projected = self._projected
        free = sum(s.stock.tonnes <= projected.silos[n].refill_below_t for n, s in projected.usable.items())
        if free >= _FREE_SILOS or not self.short:
            return plant
        per_t = budget_per_t * (_DRAIN_IF_SCARCE if any(c.is_scarce for c in self.short) else _DRAIN)
        tonnes = {silo.name: projected.usable[silo.name].stock.tonnes for silo in plant.silos}
        rank = {name: n for n, name in enumerate(sorted(tonnes, key=tonnes.__getitem__))}
        silos = (replace(s, drain_weight=s.drain_weight + per_t / (1 + rank[s.name])) for s in plant.silos)
        return replace(plant, silos=tuple(silos))


def _within_t(limit: _Limit, stock: Sequence[Portion]) -> float:
    taken_t = room = 0.0
    for inside, tonnes in sorted(((limit.inside(grades), t) for t, grades in stock), reverse=True):
        part_t = tonnes if inside >= 0 else min(tonnes, max(room, 0.0) / -inside)
        taken_t, room = taken_t + part_t, room + part_t * inside
    return taken_t
