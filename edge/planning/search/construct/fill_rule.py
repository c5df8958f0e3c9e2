"""The fill rule of a dispatch policy: what to fill, how much, and which silo to empty for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import exp, inf, log

from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import EPSILON, Job, Source
from edge.planning.search.construct.policy import DispatchPolicy, FillOverride

GradeLimits = Sequence[tuple[int, float, float]]


class FillRule:
    def __init__(
        self,
        schedule: PartialSchedule,
        policy: DispatchPolicy,
        queues: Mapping[int, list[Job]],
        limits: Mapping[int, GradeLimits],
    ) -> None:
        """`queues` are the open orders by material and due time, which the caller keeps up to date."""
        self.schedule, self.policy, self.queues = schedule, policy, queues
        self.limits = {m: [_narrowed(limit, policy.limit_margin) for limit in limits[m]] for m in queues}
        self.problem = problem = schedule.problem
        self.unit = sum(problem.feeder_min_per_t) / len(problem.silos)
        self.demand_t = {m: sum(job.tonnes for job in queue) for m, queue in queues.items()}
        self.blocked: set[int] = set()
        """Materials whose stock can make none of their orders, because of its grades or minimum doses."""
        self.count = len(schedule.fills())
        self.shortage_t: dict[int, float] = {}
        self.stock_t: dict[int, float] = {}
        self.silos: dict[int, int] = {}
        self.to_drain: int | None = None
        self._drainable: set[int] = set()
        self.empty_silos = 0
        """How many silos the tripper could fill now."""
        self.refresh()

    def supply_min(self, now: float) -> float:
        """How long the tripper still needs for what the silos lack."""
        return max(0.0, self.schedule.tripper_free - now) + self.problem.tripper_min_per_t * sum(
            self.shortage_t.values()
        )

    def line_min(self) -> float:
        return sum(self.demand_t.values()) * self.policy.pace * self.unit / self.problem.plant.lines

    def refresh(self) -> None:
        """Recompute stock and shortage by material, and choose the silo to empty next."""
        schedule = self.schedule
        for m, queue in self.queues.items():
            sources = schedule.sources(m, inf) if queue else []
            self.silos[m] = len(sources)
            self.stock_t[m] = 0.0 if m in self.blocked else _blendable_t(sources, self.limits[m])
            shortage = self.demand_t[m] - self.stock_t[m]
            self.shortage_t[m] = shortage if queue and shortage > EPSILON else 0.0
        self.empty_silos, options = 0, []
        for s, silo in enumerate(self.problem.silos):
            m, excess = schedule.material[s], schedule.tonnes[s] - silo.refill_below_t
            if not self.problem.fillable[s]:
                continue
            if excess <= EPSILON:
                self.empty_silos += 1
            elif excess <= min(self.demand_t.get(m, 0.0), schedule.usable_t(s)) + EPSILON:
                minutes = excess * self.problem.feeder_min_per_t[s]
                minutes *= exp(self.policy.drain_surplus * bool(self.shortage_t[m]) + 5 * (m in self.blocked))
                options.append((minutes + max(0.0, schedule.ready_at[s] - schedule.next_start()), s))
        options.sort()
        self._drainable = {schedule.material[s] for _, s in options}
        rank = self._override().silo_rank
        self.to_drain = options[min(rank, len(options) - 1)][1] if options else None

    def drain_price(self, now: float) -> float:
        """The price of each minute in which the feeder of `to_drain` is idle."""
        s, schedule = self.to_drain, self.schedule
        if s is None or not (
            any(self.shortage_t.values()) or self._spare_t(now) >= self.problem.least_fill_t
        ):
            return 0.0
        needed = (schedule.tonnes[s] - self.problem.silos[s].refill_below_t) * self.problem.feeder_min_per_t[
            s
        ]
        left = (
            schedule.tripper_free
            - now
            + self.empty_silos * self._longest_t(now, s) * self.problem.tripper_min_per_t
        )
        urgency = min(1.0, self.policy.drain_lead * (needed + 15 * self.unit) / max(left, EPSILON))
        return self.policy.drain_price * round(8 * urgency**3) / 8

    def required_draw_t(self, job: Job) -> float:
        """The least that this order must draw from `to_drain`, or no silo can ever be emptied for a fill."""
        s, schedule = self.to_drain, self.schedule
        if (
            s is None
            or self.empty_silos
            or self._drainable != {job.material}
            or not any(self.shortage_t.values())
        ):
            return 0.0
        later_t = self.demand_t[job.material] - job.tonnes
        return max(0.0, schedule.tonnes[s] - self.problem.silos[s].refill_below_t - later_t)

    def fill(self, now: float, *, stuck: bool = False) -> bool:
        """Start a fill if one is useful. `stuck` means that only a fill can let the rollout continue."""
        schedule, problem = self.schedule, self.problem
        if not (self.empty_silos or problem.plant.tripper.top_up):
            return False
        self.refresh()
        spare_t = self._spare_t(now)
        options = []
        for m, queue in self.queues.items():
            extra_t = min(spare_t, self.policy.fill_extra * self.demand_t[m])
            of_use = queue and (self.shortage_t[m] or extra_t >= problem.least_fill_t or stuck)
            if of_use and (s := self._silo_for(m, stuck)) is not None:
                options.append((-self._fill_priority(m, now), m, s, extra_t))
        if not options:
            return False
        override = self._override()
        _, m, s, extra_t = sorted(options)[min(override.material_rank, len(options) - 1)]
        others = min((self._runs_out(other) for _, other, _, _ in options if other != m), default=inf)
        in_time_t = (others - now - problem.plant.assay_min) / problem.tripper_min_per_t / 2
        hurried_t = max(in_time_t, self.policy.fill_hurried * problem.silos[s].capacity_t)
        schedule.fill(
            s, m, self._amount(s, m, extra_t, min(hurried_t, override.amount * self._longest_t(now, s)))
        )
        self.count += 1
        self.blocked.discard(m)
        self.refresh()
        return True

    def _amount(self, s: int, m: int, extra_t: float, most_t: float) -> float:
        schedule, silo = self.schedule, self.problem.silos[s]
        least, room = self.problem.least_fill_t, schedule.room_t(s, m)
        unusable = max(0.0, silo.reserve_t - schedule.tonnes[s])
        shortage = (
            self.shortage_t[m] + unusable - (schedule.usable_t(s) if schedule.material[s] != m else 0.0)
        )
        tonnes = min(room, most_t, max(shortage, min(shortage + extra_t, extra_t)))
        if 0 < shortage - tonnes < least:
            # The remaining shortage would need a whole minimum fill, and part of that would be wasted.
            tonnes = shortage if shortage <= room and shortage < 2 * least else shortage - least
        if self.empty_silos <= 1:
            tonnes = max(tonnes, min(shortage, self.queues[m][0].tonnes - self.stock_t[m] + unusable))
        return min(room, max(tonnes, least, unusable + silo.min_dose_t, self._worthwhile_t(s, m)))

    def _worthwhile_t(self, s: int, m: int) -> float:
        """The smallest useful fill. It prevents endless tiny fills in a plant with no minimum fill."""
        order_t = self.demand_t[m] / len(self.queues[m])
        return min(self.problem.silos[s].capacity_t / 20, max(order_t / 2, self.schedule.fed_t[m] / 4))

    def _override(self) -> FillOverride:
        return self.policy.fill_overrides.get(self.count, _NO_OVERRIDE)

    def _spare_t(self, now: float) -> float:
        """The tonnes that the tripper has time to bring beyond the shortage, before the lines finish."""
        spare_min = self.line_min() - self.supply_min(now) - self.problem.plant.assay_min
        return max(0.0, spare_min / self.problem.tripper_min_per_t)

    def _longest_t(self, now: float, s: int) -> float:
        """The largest fill allowed now. Fills shrink toward the end, so that each can still be used up."""
        left_t = max(self.supply_min(now), self.line_min()) / self.problem.tripper_min_per_t
        return min(self.policy.fill_share * left_t, self.policy.fill_level * self.problem.silos[s].capacity_t)

    def _silo_for(self, m: int, stuck: bool) -> int | None:
        schedule = self.schedule
        options = [
            (not schedule.is_empty(s), schedule.tonnes[s] * (0.5 if schedule.material[s] == m else 1.0), s)
            for s, silo in enumerate(self.problem.silos)
            if (
                stuck
                or schedule.is_empty(s)
                or schedule.tonnes[s] <= self.policy.top_up_level * silo.capacity_t
            )
            and schedule.room_t(s, m) > (0.0 if stuck or schedule.is_empty(s) else self._worthwhile_t(s, m))
        ]
        return min(options)[2] if options else None

    def _runs_out(self, m: int) -> float:
        """The due time of the first order that the stock does not cover."""
        covered = self.stock_t[m]
        for job in self.queues[m]:
            covered -= job.tonnes
            if covered < -EPSILON:
                return job.due_min
        return inf

    def _fill_priority(self, m: int, now: float) -> float:
        policy, problem = self.policy, self.problem
        fill_min = problem.silos[0].capacity_t * problem.tripper_min_per_t + problem.plant.assay_min
        return (
            policy.weight_demand * log(max(self.demand_t[m], EPSILON))
            - policy.weight_silos * log(self.silos[m] + 0.5)
            - policy.weight_cover * min(2.0, self.stock_t[m] / max(self.demand_t[m], EPSILON))
            + policy.weight_due * max(0.0, 3 - (self._runs_out(m) - now) / fill_min)
        )


_NO_OVERRIDE = FillOverride()


def _narrowed(limit: tuple[int, float, float], share: float) -> tuple[int, float, float]:
    p, low, high = limit
    margin = min(0.95, share) * (high - low) / 2 if share > 0 and high - low < inf else 0.0
    return p, low + margin, high - margin


def _blendable_t(sources: Sequence[Source], limits: GradeLimits) -> float:
    """The stock, minus the tonnes that must be left out to bring its mean grade within a limit."""
    total = sum(source.usable_t for source in sources)
    lost = 0.0
    for p, low, high in limits:
        mean = sum(source.usable_t * source.grades[p] for source in sources) / (total or 1.0)
        if not sources or low - EPSILON <= mean <= high + EPSILON:
            continue
        limit, sign = (low, -1) if mean < low else (high, 1)
        excess, dropped = sign * (mean - limit) * total, 0.0
        for over, usable in sorted(
            ((sign * (s.grades[p] - limit), s.usable_t) for s in sources), reverse=True
        ):
            if excess <= EPSILON or over <= 0:
                break
            part = min(usable, excess / over)
            excess, dropped = excess - part * over, dropped + part
        lost = max(lost, dropped)
    return total - lost
