"""The entry point of both planners: `make_plan`."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

from edge.planning.aspt.algorithm import dss_aspt
from edge.planning.blend.infeasibility import final_reason
from edge.planning.lower_bound import lower_bound
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import ProblemData
from edge.planning.search.improve.warm_start import previous_structure
from edge.planning.search.lookahead.dispatch import Dispatch
from edge.planning.search.lookahead.scales import Scales, Tactics
from edge.planning.search.repair import repair
from edge.planning.search.run import search
from edge.planning.search.workers import WorkerPool
from edge.plant.model import Scenario
from edge.plant.plan import Blend, Fill, Method, Plan, PlanRequest, Unplanned


@dataclass(frozen=True, slots=True)
class Progress:
    """The best plan so far."""

    seconds: float
    iterations: int
    objective: float
    unplanned: int


@dataclass(frozen=True, slots=True)
class PlanResult:
    plan: Plan
    objective: float
    bound: float
    """No plan that makes the same orders has a lower objective."""
    seconds: float
    iterations: int

    @property
    def gap(self) -> float:
        """The share of the objective that a better plan could save at most."""
        return max(0.0, 1 - self.bound / self.objective) if self.objective > 0 else 0.0


def make_plan(
    request: PlanRequest,
    *,
    pool: WorkerPool | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> PlanResult:
    """Plan a scenario.

    The search also runs in the workers of `pool`, if one is given. It ends early, with its best plan, once
    `stop` returns true.
    """
    began = time.monotonic()
    problem = ProblemData(request.scenario)

    def report(best: PartialSchedule, iterations: int) -> None:
        if progress is not None:
            unplanned = len(problem.jobs) - best.made
            progress(Progress(time.monotonic() - began, iterations, best.objective, unplanned))

    if request.method.planner == "aspt":
        schedule, iterations = dss_aspt(problem), 0
    else:
        deadline = began + request.method.seconds
        schedule, iterations = search(problem, request, deadline, pool, report, stop or (lambda: False))
    bound = lower_bound(problem, [step.job for step in schedule.blends()])
    return PlanResult(_plan(schedule), schedule.objective, bound, time.monotonic() - began, iterations)


def extend_plan(scenario: Scenario, plan: Plan, method: Method) -> Plan:
    """The plan's own steps, as far as the scenario allows them, and then the orders that it lacks."""
    problem = ProblemData(scenario)
    if not problem.jobs or not problem.silos:
        return _plan(dss_aspt(problem))
    schedule = repair(problem, previous_structure(problem, plan))
    dispatch = Dispatch(schedule, Scales(problem, method.deviation_allowance), Tactics())
    while dispatch.step():
        pass
    return _plan(schedule)


def _plan(schedule: PartialSchedule) -> Plan:
    problem = schedule.problem
    orders, silos, materials = problem.scenario.orders, problem.silos, problem.plant.materials
    blends = (
        Blend(orders[job.index].id, start, end, {silos[s].name: recipe[s] for s in sorted(recipe)}, line + 1)
        for job, recipe, start, end, line, _ in schedule.blends()
    )
    fills = (
        Fill(silos[step.silo].name, materials[step.material].name, step.tonnes, step.start, step.end)
        for step in schedule.fills()
    )
    unplanned = (Unplanned(orders[job.index].id, final_reason(schedule, job)) for job in schedule.unmade())
    return Plan(tuple(blends), tuple(fills), tuple(unplanned))
