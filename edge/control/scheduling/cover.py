"""How far one material's stock covers its orders, by mass and by grade."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf, isfinite
from statistics import median
from typing import NamedTuple

from edge.control.scheduling import risk
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.transaction import Transaction
from edge.plant.model import Grades, Order, Plant
from edge.plant.risk import bounds

_HORIZON_MIN = 3 * 1440
_TO_SPARE = 1.1
"""Stock should make this many times what its orders need."""
_SCARCE = 0.7
"""Stock that makes less than this share of its orders is spared."""
_DRAIN, _DRAIN_IF_SCARCE = 0.7, 3.0
"""The reward for a tonne from the smallest stock, in deviation budgets."""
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

    def sparing(self, order: Order) -> Order:
        """With targets that use no more of the scarce good stock than is this order's share.

        If the stock as a whole is past a limit, every blend that is far inside it leaves off-grade stock that
        only good feed can save.
        """
        spec, stock = dict(order.spec), list(self.stock.values())
        for limit in self._limits if self.is_scarce else ():
            name = limit.parameter
            if name in spec and (target := spec[name].target) is not None:
                affordable = _affordable(limit, stock, _TO_SPARE * self.demand_t())
                if limit.inside({name: target}) > affordable:
                    spec[name] = replace(spec[name], target=limit.grade + limit.sign * affordable)
        return replace(order, spec=spec)


class Covers:
    """Of the materials with open orders. Those that mixes or pinned draws need are left to the plan."""

    def __init__(self, tx: Transaction, projected: ProjectedStock, orders: Mapping[str, Order]) -> None:
        self._projected = projected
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
        ends = [(c.runs_out_min(), name) for name, c in self.by_material.items() if c.feed_is_uncertain]
        return [self.by_material[name] for end_min, name in sorted(ends) if end_min < inf]

    def sparing(self, order: Order) -> Order:
        return (
            self.by_material[order.material].sparing(order) if order.material in self.by_material else order
        )

    def makeable(self) -> list[Order]:
        """Each material's next order, if its assayed stock can make that. The first is due first."""
        firsts = [
            c.orders[0] for c in self.by_material.values() if c.orders and c.ready_t() >= c.orders[0].tonnes
        ]
        return sorted(firsts, key=lambda order: (order.due_min, -order.priority))

    def draining(self, plant: Plant, budget_per_t: float) -> Plant:
        """Until a silo is free to keep good feed undiluted, drawing on small stocks is rewarded."""
        projected = self._projected
        if any(s.stock.tonnes <= projected.silos[n].refill_below_t for n, s in projected.usable.items()):
            return plant
        per_t = budget_per_t * (_DRAIN_IF_SCARCE if any(c.is_scarce for c in self.short) else _DRAIN)
        tonnes = {silo.name: projected.usable[silo.name].stock.tonnes for silo in plant.silos}
        rank = {name: n for n, name in enumerate(sorted(tonnes, key=tonnes.__getitem__))}
        silos = (replace(s, drain_weight=s.drain_weight + per_t / (1 + rank[s.name])) for s in plant.silos)
        return replace(plant, silos=tuple(silos))


def _best_first(limit: _Limit, stock: Sequence[Portion]) -> list[tuple[float, float]]:
    return sorted(((limit.inside(grades), tonnes) for tonnes, grades in stock), reverse=True)


def _within_t(limit: _Limit, stock: Sequence[Portion]) -> float:
    taken_t = room = 0.0
    for inside, tonnes in _best_first(limit, stock):
        part_t = tonnes if inside >= 0 else min(tonnes, max(room, 0.0) / -inside)
        taken_t, room = taken_t + part_t, room + part_t * inside
    return taken_t


def _affordable(limit: _Limit, stock: Sequence[Portion], demand_t: float) -> float:
    """How far inside the limit a blend may be. More than the mean, since some targets are nearer."""
    silos = _best_first(limit, stock)
    if demand_t <= 0 or sum(inside * tonnes for inside, tonnes in silos) >= 0:
        return inf
    left_t, room = demand_t, 0.0
    for inside, tonnes in silos:
        part_t = min(tonnes, left_t)
        left_t, room = left_t - part_t, room + part_t * inside
    return max(1.5 * room / demand_t, 0.0)
