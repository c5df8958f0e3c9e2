"""The search from start to end: tune dispatch policies, race their plans, then improve the best.

Those policies know only orders of one material. Charges have a search of their own.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from random import Random

from edge.planning.aspt.algorithm import dss_aspt
from edge.planning.lower_bound import lower_bound
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import ProblemData
from edge.planning.search.baseline import Baseline
from edge.planning.search.charges import ChargeSearch
from edge.planning.search.improve.evaluator import Candidate, Evaluator
from edge.planning.search.improve.local_search import LocalSearch
from edge.planning.search.improve.policy_tuning import PolicyTuner
from edge.planning.search.improve.warm_start import keep_previous, warm_starts
from edge.planning.search.repair import repair, without_idle_fills
from edge.planning.search.stop_criterion import StopCriterion
from edge.planning.search.structure import PackedPlan, pack, unpack
from edge.planning.search.workers import NoWorkers, WorkerPool
from edge.plant.model import Scenario
from edge.plant.plan import Method, PlanRequest

Exchange = Callable[[PackedPlan], list[PackedPlan]]

_LEAST_SECONDS_FOR_WORKERS = 2.0
_LEAST_ORDERS_FOR_WORKERS = 10

# Where each phase ends, as a share of the time or iterations.
_TUNE_UNTIL = 0.12
_RACE_UNTIL = 0.32
_COOL_UNTIL = 0.9
_EXCHANGE_AT = (0.5, 0.7, 0.86)
_RETURN_TO_BEST_AT = (_RACE_UNTIL, *_EXCHANGE_AT, 0.94, 0.98, 1.0)

_LOOK_AHEAD_SHARE = 0.3
"""Of the time: for one look-ahead pass, because the policies and the schedule LP do not see the calendar."""

_DRY_SHARE = 0.8
_DRY_ALLOWANCE = 0.98
"""Planning as if all were dry gets these shares of the time and of the budget."""

_THRESHOLD = 0.4
"""Threshold accepting: how much worse a move may be at first, in units of the objective per order."""


class Search:
    def __init__(
        self,
        aspt: PartialSchedule,
        method: Method,
        deadline: float,
        *,
        stop: Callable[[], bool],
        report: Callable[[PartialSchedule, int], None] = lambda *_: None,
        number: int = 0,
    ) -> None:
        """Searches of the same request get different random seeds from their `number`."""
        baseline = Baseline(aspt, method.deviation_allowance)
        criterion = StopCriterion(method, deadline, len(baseline.jobs), stop)
        self.evaluator = Evaluator(baseline, criterion, lambda best: report(best, criterion.iterations))
        self.rng = Random(f"{method.seed} {number}")
        self.local_search = LocalSearch(self.evaluator, self.rng)
        self._bound = lower_bound(aspt.problem, baseline.jobs)

    def run(self, starts: Sequence[PartialSchedule], exchange: Exchange) -> None:
        """Run all phases. The result is in `evaluator.best`."""
        candidates = self._tune_policies()
        candidates[1:1] = [Candidate(schedule, self.evaluator.initial_policies[0]) for schedule in starts]
        candidates.append(Candidate(self.evaluator.baseline.aspt, self.evaluator.initial_policies[0]))
        self._improve(self._race(candidates), exchange)

    def is_optimal(self) -> bool:
        baseline, best = self.evaluator.baseline, self.evaluator.best
        at_bound = best.made >= len(baseline.jobs) and best.objective <= self._bound * (1 + 1e-7) + 1e-9
        return at_bound and baseline.within_budget(best)

    def _until(self, share: float) -> bool:
        return self.evaluator.criterion.used() < share and not self.is_optimal()

    def _tune_policies(self) -> list[Candidate]:
        tuner = PolicyTuner(self.evaluator, self.rng)
        while self._until(_TUNE_UNTIL):
            tuner.step(explore=self.evaluator.criterion.used() < _TUNE_UNTIL / 3)
            if tuner.count in (12, 64) and (tuned := self.local_search.reoptimise(tuner.population[0], 0.15)):
                self.evaluator.update_elasticity(tuned)
        return tuner.population

    def _race(self, candidates: list[Candidate]) -> Candidate:
        """Successive halving: every candidate gets a little local search, and the better half gets more."""
        evaluator, began = self.evaluator, self.evaluator.criterion.used()
        improved: list[Candidate] = []
        for candidate in candidates:
            if not self._until(began + (_RACE_UNTIL - began) / 2 if improved else 1.0):
                break
            improved.append(self.local_search.intensify(candidate))
            evaluator.update_elasticity(improved[-1])
        candidates = improved + candidates[len(improved) :]
        began = evaluator.criterion.used()
        for round_, size in enumerate((4, 2), start=1):
            candidates = sorted(candidates, key=lambda candidate: evaluator.score(candidate.schedule))[:size]
            turn = 0
            while self._until(began + (_RACE_UNTIL - began) * round_ / 2):
                turn = (turn + 1) % len(candidates)
                candidates[turn] = self.local_search.step(candidates[turn])
        return min(candidates, key=lambda candidate: evaluator.score(candidate.schedule))

    def _improve(self, current: Candidate, exchange: Exchange) -> None:
        evaluator, best, settled = self.evaluator, current, None

        def score(candidate: Candidate) -> tuple[int, float]:
            return evaluator.score(candidate.schedule)

        for until in _RETURN_TO_BEST_AT:
            while self._until(until):
                temperature = max(
                    0.0, (_COOL_UNTIL - evaluator.criterion.used()) / (_COOL_UNTIL - _RACE_UNTIL)
                )
                threshold = _THRESHOLD * temperature * self.rng.random() ** 2 / max(1, current.schedule.made)
                current = self.local_search.step(current, threshold)
                best = min(best, current, key=score)
            if until in _EXCHANGE_AT and self._until(1.0):
                for plan in exchange(pack(best.schedule)):
                    theirs = Candidate(
                        repair(evaluator.problem, unpack(evaluator.problem, plan)), best.policy
                    )
                    best = min(best, theirs, key=score)
            if best is not settled and self._until(1.0):
                # Grade drift may have put the plan just over its budget. With zero trust the LP is exact.
                self.local_search.reoptimise(best, 0.0)
                settled = best
            current = best


def search(
    problem: ProblemData,
    request: PlanRequest,
    deadline: float,
    pool: WorkerPool | None,
    report: Callable[[PartialSchedule, int], None],
    stop: Callable[[], bool],
) -> tuple[PartialSchedule, int]:
    """Improve on DSS_ASPT's plan. Return the result and the iterations run, not counting the workers'."""
    method = request.method
    if problem.has_charges and (dry := _as_if_dry(problem)):
        # Moisture differs little within one material, so the policies' plan needs only a repair.
        inner = replace(method, deviation_allowance=_DRY_ALLOWANCE * method.deviation_allowance)
        until = deadline - (1 - _DRY_SHARE) * method.seconds
        found, iterations = search(
            ProblemData(dry), replace(request, scenario=dry, method=inner), until, pool, report, stop
        )
        start = repair(problem, unpack(problem, pack(found)))
        exact, more = _search_charges(problem, request, deadline, NoWorkers(), report, stop, start)
        return exact, iterations + more
    if (
        pool is None
        or method.seconds < _LEAST_SECONDS_FOR_WORKERS
        or len(problem.jobs) < _LEAST_ORDERS_FOR_WORKERS
    ):
        pool = NoWorkers()
    with closing(pool):
        pool.start(request, deadline)
        if not problem.jobs or not problem.silos:
            return dss_aspt(problem), 0
        if problem.has_charges:
            return _search_charges(problem, request, deadline, pool, report, stop)
        aspt = dss_aspt(problem)
        report(aspt, 0)
        own = Search(aspt, method, deadline, stop=stop, report=report)
        evaluator, must_stop = own.evaluator, own.evaluator.criterion.must_stop
        options = warm_starts(own.local_search, request.previous) if request.previous else []
        starts = options[-1:]
        if problem.has_calendar:
            until = min(deadline, time.monotonic() + _LOOK_AHEAD_SHARE * method.seconds)
            starts.append(ChargeSearch(problem, method, until, stop=stop).best)
            evaluator.update_best(starts[-1])
        own.run(starts, partial(pool.exchange, must_stop=must_stop))
        for plan in [] if own.is_optimal() else pool.finish(must_stop):
            evaluator.update_best(repair(problem, unpack(problem, plan)))
    best = keep_previous(own.local_search, options) or evaluator.best
    trimmed = without_idle_fills(best)
    no_slower = trimmed.made == best.made and trimmed.objective <= best.objective + 1e-9
    if no_slower and trimmed.penalty <= best.penalty * (1 + 1e-12):
        best = trimmed
    return best, evaluator.criterion.iterations


def _search_charges(
    problem: ProblemData,
    request: PlanRequest,
    deadline: float,
    pool: WorkerPool,
    report: Callable[[PartialSchedule, int], None],
    stop: Callable[[], bool],
    start: PartialSchedule | None = None,
) -> tuple[PartialSchedule, int]:
    charges = ChargeSearch(problem, request.method, deadline, stop=stop, report=report, start=start)
    updated = charges.run(request.previous)
    for plan in pool.finish(charges.criterion.must_stop):
        charges.consider(repair(problem, unpack(problem, plan)))
    return charges.result(updated), charges.criterion.iterations


def _as_if_dry(problem: ProblemData) -> Scenario | None:
    """The scenario without moisture and unused ratios, if that leaves one that the policies can plan."""
    scenario, plant = problem.scenario, problem.plant
    if not (problem.jobs and plant.silos) or any(
        r.name in o.spec for r in plant.ratios for o in scenario.orders
    ):
        return None
    materials = tuple(replace(material, moisture_pct=0.0) for material in plant.materials)
    stock = {name: replace(held, moisture_pct=0.0) for name, held in scenario.stock.items()}
    dry = replace(scenario, plant=replace(plant, materials=materials, ratios=()), stock=stock)
    return None if ProblemData(dry).has_charges else dry


def run_worker(
    request: PlanRequest, number: int, deadline: float, exchange: Exchange, stop: Callable[[], bool]
) -> PackedPlan:
    """What one worker of a pool does: search the same request with another seed, and return its best plan."""
    problem = ProblemData(request.scenario)
    if problem.has_charges:
        charges = ChargeSearch(problem, request.method, deadline, stop=stop, number=number)
        charges.run()
        return pack(charges.best)
    aspt = dss_aspt(problem)
    own = Search(aspt, request.method, deadline, stop=stop, number=number)
    own.run((), exchange)
    return pack(own.evaluator.best)
