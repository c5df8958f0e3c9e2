"""The tripper's side of a dispatch policy: what to fill, how much, and which silo to drain for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import exp, inf, log

from edge.planning.floor import Floor
from edge.planning.problem import TRACE, Job, Source
from edge.planning.search.policy import Policy, Twist

Limits = Sequence[tuple[int, float, float]]


class Filling:
    def __init__(
        self, floor: Floor, policy: Policy, queues: Mapping[int, list[Job]], limits: Mapping[int, Limits]
    ) -> None:
        """`queues` are the open orders by material and due time, which the caller keeps up to date."""
        self.floor, self.policy, self.queues = floor, policy, queues
        self.limits = {m: [_narrowed(limit, policy.fussiness) for limit in limits[m]] for m in queues}
        self.problem = problem = floor.problem
        self.unit = sum(problem.feeder_min_per_t) / len(problem.silos)
        self.demand_t = {m: sum(job.tonnes for job in queue) for m, queue in queues.items()}
        self.blocked: set[int] = set()
        """Materials whose stock, for its grades or its doses, makes none of their orders."""
        self.count = len(floor.fills())
        self.lack_t: dict[int, float] = {}
        self.stock_t: dict[int, float] = {}
        self.silos: dict[int, int] = {}
        self.to_drain: int | None = None
        self._drainable: set[int] = set()
        self.in_hand = 0
        """Silos that the tripper could fill as they are."""
        self.review()

    def supply_min(self, now: float) -> float:
        """How long the tripper still needs for what the silos lack."""
        return max(0.0, self.floor.tripper_free - now) + self.problem.tripper_min_per_t * sum(
            self.lack_t.values()
        )

    def line_min(self) -> float:
        return sum(self.demand_t.values()) * self.policy.pace * self.unit / self.problem.plant.lines

    def review(self) -> None:
        """Take stock, and choose the silo that is drained next."""
        floor = self.floor
        for m, queue in self.queues.items():
            sources = floor.sources(m, inf) if queue else []
            self.silos[m] = len(sources)
            self.stock_t[m] = 0.0 if m in self.blocked else _blendable_t(sources, self.limits[m])
            lack = self.demand_t[m] - self.stock_t[m]
            self.lack_t[m] = lack if queue and lack > TRACE else 0.0
        self.in_hand, options = 0, []
        for s, silo in enumerate(self.problem.silos):
            m, excess = floor.material[s], floor.tonnes[s] - silo.refill_below_t
            if not self.problem.fillable[s]:
                continue
            if excess <= TRACE:
                self.in_hand += 1
            elif excess <= min(self.demand_t.get(m, 0.0), floor.usable_t(s)) + TRACE:
                minutes = excess * self.problem.feeder_min_per_t[s]
                minutes *= exp(self.policy.drain_surplus * bool(self.lack_t[m]) + 5 * (m in self.blocked))
                options.append((minutes + max(0.0, floor.ready_at[s] - floor.next_start()), s))
        options.sort()
        self._drainable = {floor.material[s] for _, s in options}
        rank = self._twist().silo_rank
        self.to_drain = options[min(rank, len(options) - 1)][1] if options else None

    def drain_price(self, now: float) -> float:
        """What a minute costs in which the feeder of `to_drain` stands still."""
        s, floor = self.to_drain, self.floor
        if s is None or not (any(self.lack_t.values()) or self._spare_t(now) >= self.problem.least_fill_t):
            return 0.0
        needed = (floor.tonnes[s] - self.problem.silos[s].refill_below_t) * self.problem.feeder_min_per_t[s]
        left = (
            floor.tripper_free - now + self.in_hand * self._longest_t(now, s) * self.problem.tripper_min_per_t
        )
        urgency = min(1.0, self.policy.drain_lead * (needed + 15 * self.unit) / max(left, TRACE))
        return self.policy.drain_price * round(8 * urgency**3) / 8

    def last_chance_t(self, job: Job) -> float:
        """What this order must draw from `to_drain`, or no silo will ever be free for what is lacking."""
        s, floor = self.to_drain, self.floor
        if s is None or self.in_hand or self._drainable != {job.material} or not any(self.lack_t.values()):
            return 0.0
        later_t = self.demand_t[job.material] - job.tonnes
        return max(0.0, floor.tonnes[s] - self.problem.silos[s].refill_below_t - later_t)

    def fill(self, now: float, *, stuck: bool = False) -> bool:
        """Start a fill if one is of use. With `stuck`, nothing else can happen any more."""
        floor, problem = self.floor, self.problem
        if not (self.in_hand or problem.plant.tripper.top_up):
            return False
        self.review()
        spare_t = self._spare_t(now)
        options = []
        for m, queue in self.queues.items():
            extra_t = min(spare_t, self.policy.fill_extra * self.demand_t[m])
            of_use = queue and (self.lack_t[m] or extra_t >= problem.least_fill_t or stuck)
            if of_use and (s := self._silo_for(m, stuck)) is not None:
                options.append((-self._want(m, now), m, s, extra_t))
        if not options:
            return False
        twist = self._twist()
        _, m, s, extra_t = sorted(options)[min(twist.material_rank, len(options) - 1)]
        others = min((self._runs_out(other) for _, other, _, _ in options if other != m), default=inf)
        in_time_t = (others - now - problem.plant.assay_min) / problem.tripper_min_per_t / 2
        hurried_t = max(in_time_t, self.policy.fill_hurried * problem.silos[s].capacity_t)
        floor.fill(s, m, self._amount(s, m, extra_t, min(hurried_t, twist.amount * self._longest_t(now, s))))
        self.count += 1
        self.blocked.discard(m)
        self.review()
        return True

    def _amount(self, s: int, m: int, extra_t: float, most_t: float) -> float:
        floor, silo = self.floor, self.problem.silos[s]
        least, room = self.problem.least_fill_t, floor.room_t(s, m)
        unusable = max(0.0, silo.reserve_t - floor.tonnes[s])
        lack = self.lack_t[m] + unusable - (floor.usable_t(s) if floor.material[s] != m else 0.0)
        tonnes = min(room, most_t, max(lack, min(lack + extra_t, extra_t)))
        if 0 < lack - tonnes < least:
            # What stays lacking would take a minimum fill, and the rest of that would be wasted.
            tonnes = lack if lack <= room and lack < 2 * least else lack - least
        if self.in_hand <= 1:
            tonnes = max(tonnes, min(lack, self.queues[m][0].tonnes - self.stock_t[m] + unusable))
        return min(room, max(tonnes, least, unusable + silo.min_dose_t, self._worthwhile_t(s, m)))

    def _worthwhile_t(self, s: int, m: int) -> float:
        """Where a plant sets no minimum fill, this keeps the tripper from bringing crumbs without end."""
        order_t = self.demand_t[m] / len(self.queues[m])
        return min(self.problem.silos[s].capacity_t / 20, max(order_t / 2, self.floor.fed_t[m] / 4))

    def _twist(self) -> Twist:
        return self.policy.twists.get(self.count, _NO_TWIST)

    def _spare_t(self, now: float) -> float:
        """What the tripper could bring beyond the lack, before the line is done."""
        spare_min = self.line_min() - self.supply_min(now) - self.problem.plant.assay_min
        return max(0.0, spare_min / self.problem.tripper_min_per_t)

    def _longest_t(self, now: float, s: int) -> float:
        """Fills taper toward the end, for each must be drawn out while the later ones run."""
        left_t = max(self.supply_min(now), self.line_min()) / self.problem.tripper_min_per_t
        return min(self.policy.fill_share * left_t, self.policy.fill_level * self.problem.silos[s].capacity_t)

    def _silo_for(self, m: int, stuck: bool) -> int | None:
        floor = self.floor
        options = [
            (not floor.is_empty(s), floor.tonnes[s] * (0.5 if floor.material[s] == m else 1.0), s)
            for s, silo in enumerate(self.problem.silos)
            if (stuck or floor.is_empty(s) or floor.tonnes[s] <= self.policy.top_up_level * silo.capacity_t)
            and floor.room_t(s, m) > (0.0 if stuck or floor.is_empty(s) else self._worthwhile_t(s, m))
        ]
        return min(options)[2] if options else None

    def _runs_out(self, m: int) -> float:
        """When the first order is due that the stock does not cover."""
        covered = self.stock_t[m]
        for job in self.queues[m]:
            covered -= job.tonnes
            if covered < -TRACE:
                return job.due_min
        return inf

    def _want(self, m: int, now: float) -> float:
        policy, problem = self.policy, self.problem
        fill_min = problem.silos[0].capacity_t * problem.tripper_min_per_t + problem.plant.assay_min
        return (
            policy.want_demand * log(max(self.demand_t[m], TRACE))
            - policy.want_silos * log(self.silos[m] + 0.5)
            - policy.want_cover * min(2.0, self.stock_t[m] / max(self.demand_t[m], TRACE))
            + policy.want_due * max(0.0, 3 - (self._runs_out(m) - now) / fill_min)
        )


_NO_TWIST = Twist()


def _narrowed(limit: tuple[int, float, float], share: float) -> tuple[int, float, float]:
    p, low, high = limit
    margin = min(0.95, share) * (high - low) / 2 if share > 0 and high - low < inf else 0.0
    return p, low + margin, high - margin


def _blendable_t(sources: Sequence[Source], limits: Limits) -> float:
    """The stock, less what keeps its mean grade from being within one of the limits."""
    total = sum(source.usable_t for source in sources)
    lost = 0.0
    for p, low, high in limits:
        mean = sum(source.usable_t * source.grades[p] for source in sources) / (total or 1.0)
        if not sources or low - TRACE <= mean <= high + TRACE:
            continue
        limit, sign = (low, -1) if mean < low else (high, 1)
        excess, dropped = sign * (mean - limit) * total, 0.0
        for over, usable in sorted(
            ((sign * (s.grades[p] - limit), s.usable_t) for s in sources), reverse=True
        ):
            if excess <= TRACE or over <= 0:
                break
            part = min(usable, excess / over)
            excess, dropped = excess - part * over, dropped + part
        lost = max(lost, dropped)
    return total - lost
