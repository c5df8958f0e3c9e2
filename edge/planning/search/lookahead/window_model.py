"""One LP shares the stock and the coming feed among the next orders.

It keeps an order from using up the ore that a later one cannot do without, and shows which feed is needed by
when. It is a guide only: it ignores minimum doses and heels, and may leave part of an order unmade. Variables
are shares of an order. Prices are per tonne, in units of `Scales.penalty_per_t`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from edge.planning.blend.model import add_limits, add_shares, mean_assay
from edge.planning.linear_program import LinearProgram
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job, Recipe
from edge.planning.search.lookahead.scales import Scales, Tactics
from edge.planning.search.lookahead.slots import SLOW, Slot
from edge.planning.search.lookahead.supply import IN_FEED, Supply, parcels, silo_to_empty, stock

_UNMADE = 300.0
_LATE = 20.0
"""For a source that comes too late for the order. It rises to twice this with the wait."""
_PINNED_LATER = 5.0
"""For stock that an order beyond the window is pinned to."""
_BLOCKS_FEED = 2.0
"""The reward for drawing from a silo that must be emptied before some feed can be brought."""
_FEED = 0.02
_WAIT = 0.005
_FULL_SILO = 0.02
"""Drawing from the emptier silos first frees them for new lots."""
_MOST_CHOICES = 12
"""How many silos of one material an order may choose from, besides those that it is pinned to."""


class Need(NamedTuple):
    """By `by_min`, a material's feed must have been brought up to `fed_t`."""

    job: Job
    by_min: float
    material: int
    fed_t: float
    silo: int | None = None
    """For a pinned draw, the silo that must get it."""


@dataclass(slots=True)
class Outlook:
    recipes: dict[Job, Recipe] = field(default_factory=dict)
    """The draws from today's stock. An order that also needs feed gets less than its tonnes."""
    prices: Recipe = field(default_factory=dict)
    """By silo, the penalty that each tonne drawn from it costs the other orders."""
    needs: list[Need] = field(default_factory=list)


class WindowModel:
    def __init__(
        self,
        schedule: PartialSchedule,
        scales: Scales,
        tactics: Tactics,
        slots: Sequence[Slot],
        pinned_t: Recipe,
    ) -> None:
        """`pinned_t` is what all open orders must draw, by silo."""
        self._schedule, self._scales, self._tactics, self._lp = schedule, scales, tactics, LinearProgram()
        materials = sorted({m for slot in slots for m in slot.job.materials})
        wanted_t = sum(slot.job.tonnes for slot in slots) / len(materials)
        self._supplies = stock(schedule)
        for m in materials:
            self._supplies += parcels(schedule, m, wanted_t, 3 * scales.order_t)
        self._of_material: dict[int, list[int]] = defaultdict(list)
        for i, supply in enumerate(self._supplies):
            self._of_material[supply.source.material].append(i)
        self._bias = self._silo_prices(materials, slots)
        self._users: list[tuple[list[int], list[float]]] = [([], []) for _ in self._supplies]
        self._draws: list[tuple[Slot, int, dict[int, int]]] = []
        self._pinned_t: Recipe = defaultdict(float)
        self._pin_needs: list[Need] = []
        for position, slot in enumerate(slots):
            self._add_order(slot, 1 - position / len(slots), position < tactics.stride)
        self._rows = [self._add_stock(i, pinned_t) for i in range(len(self._supplies))]

    def solve(self) -> Outlook:
        outlook, unit = Outlook(needs=self._pin_needs), self._scales.penalty_per_t
        if (values := self._lp.solve()) is None:
            return outlook
        duals = self._lp.duals()
        for (source, *_), row in zip(self._supplies, self._rows, strict=True):
            outlook.prices[source.silo] = unit * (self._bias.get(source.silo, 0.0) - duals[row])
        used_t = [0.0] * len(self._supplies)
        for slot, unmade, draws in self._draws:
            job = slot.job
            recipe = outlook.recipes[job] = {}
            for i, x in draws.items():
                source, _, _, fed_from_t = self._supplies[i]
                if values[x] > 1e-9 and source.silo != IN_FEED:
                    recipe[source.silo] = values[x] * job.tonnes
                elif values[x] > 1e-6 and values[unmade] < 1e-3:
                    used_t[i] += values[x] * job.tonnes
                    outlook.needs.append(Need(job, slot.latest, source.material, fed_from_t + used_t[i]))
        outlook.needs.sort(key=lambda need: need.by_min)
        return outlook

    def _silo_prices(self, materials: Sequence[int], slots: Sequence[Slot]) -> Recipe:
        schedule, silos = self._schedule, self._schedule.problem.silos
        prices = {
            s: _FULL_SILO * schedule.tonnes[s] / silo.capacity_t + self._tactics.silo_bias.get(s, 0.0)
            for s, silo in enumerate(silos)
        }
        for m in materials:
            wanted_t = sum(
                slot.job.tonnes / len(slot.job.materials) for slot in slots if m in slot.job.materials
            )
            short = sum(source.usable_t for source in schedule.sources(m, inf)) < wanted_t
            if short and schedule.feed_left_t(m) > 0 and (s := silo_to_empty(schedule, m)) is not None:
                prices[s] = -_BLOCKS_FEED
        return prices

    def _add_order(self, slot: Slot, nearness: float, is_next: bool) -> None:
        lp, job, scales = self._lp, slot.job, self._scales
        weight, draws = job.tonnes / scales.order_t, {}
        for i in self._choices(job):
            supply = self._supplies[i]
            s = supply.source.silo
            price = supply.cost_per_t / scales.penalty_per_t + self._time_price(slot, supply)
            price += (
                _FEED * (1 - self._tactics.eagerness) * (1 + nearness)
                if s == IN_FEED
                else nearness * self._bias[s]
            )
            draws[i] = x = lp.variable(
                0.0, job.pins[s][1] / job.tonnes if s >= 0 and s in job.pins else inf, weight * price
            )
            self._users[i][0].append(x)
            self._users[i][1].append(weight)
        most_cost = max(self._schedule.problem.cost_per_t) / scales.penalty_per_t
        unmade = lp.variable(cost=weight * (_UNMADE * (1 + nearness / 10) + most_cost))
        self._draws.append((slot, unmade, draws))
        xs, sources = list(draws.values()), [self._supplies[i].source for i in draws]
        lp.row([*xs, unmade], [1.0] * (len(xs) + 1), 1.0, 1.0)
        if not xs:
            return
        # For a distant order, a target keeps a quality within its limits well enough, and saves two rows.
        aimed = () if is_next or job in self._tactics.watched else [q for q, _, _ in job.goals]
        add_limits(lp, job, sources, xs, skip=aimed)
        add_shares(lp, job, sources, xs)
        assays = [source.grades for source in sources]
        typical = mean_assay(sources, [1.0] * len(sources))
        for q, target, goal_weight in job.goals:
            price = weight * goal_weight / scales.penalty_per_t / (job.layout.divisor(typical, q) or 1.0)
            misses = lp.variable(cost=price), lp.variable(cost=price)
            lp.row([*xs, *misses], [*job.layout.offsets(assays, q, target), 1.0, -1.0], 0.0, 0.0)
        self._add_pins(slot, unmade, {source.silo: x for source, x in zip(sources, xs, strict=True)})

    def _add_pins(self, slot: Slot, unmade: int, draws: Mapping[int, int]) -> None:
        schedule, job = self._schedule, slot.job
        for s, least in schedule.problem.least_draws(job).items():
            self._pinned_t[s] += least
            if s in draws and self._pinned_t[s] <= schedule.usable_t(s) + EPSILON:
                self._lp.row([draws[s], unmade], [1.0, least / job.tonnes], least / job.tonnes)
            elif options := [m for m in job.materials if schedule.room_t(s, m)]:
                m = schedule.material[s] if schedule.material[s] in options else options[0]
                self._pin_needs.append(Need(job, slot.latest, m, schedule.fed_t[m] + least, s))

    def _choices(self, job: Job) -> list[int]:
        silos, chosen = self._schedule.problem.silos, []
        for m in job.materials:
            held = []
            for i in self._of_material[m]:
                if (s := self._supplies[i].source.silo) == IN_FEED or s in job.pins:
                    chosen.append(i)
                elif silos[s].min_dose_t <= job.tonnes:
                    held.append(i)
            # In a large plant each order sees another part of the silos.
            first = job.index * _MOST_CHOICES // 2 % len(held) if len(held) > _MOST_CHOICES else 0
            chosen += (held[first:] + held[:first])[:_MOST_CHOICES]
        return chosen

    def _time_price(self, slot: Slot, supply: Supply) -> float:
        minutes, start = SLOW * self._scales.minutes(slot.job), max(slot.earliest, supply.ready)
        if supply.source.silo != IN_FEED:
            start = self._schedule.problem.silo_stops[supply.source.silo].earliest(start, minutes)
        if (late := start - slot.latest) > EPSILON:
            return _LATE * (1 + late / (late + 10 * minutes)) * min(1.0, late / minutes)
        return _WAIT if start > slot.earliest else 0.0

    def _add_stock(self, i: int, pinned_t: Recipe) -> int:
        source, order_t = self._supplies[i].source, self._scales.order_t
        kept_t = min(source.usable_t, max(0.0, pinned_t.get(source.silo, 0.0) - self._pinned_t[source.silo]))
        terms, factors = self._users[i]
        kept = self._lp.variable(0.0, kept_t / order_t, _PINNED_LATER)
        return self._lp.row([*terms, kept], [*factors, -1.0], high=(source.usable_t - kept_t) / order_t)
