"""Planning with and without a change, so that chance in the search is not taken for the change's effect.

1. The active plan is brought up to date, and the change is fitted into it with no search. If no order is then
   later, the change has no effect.
2. Otherwise both are searched, with the same seed and the same count of iterations.
3. The search with the change may have found a better sequence by luck. So its plan is tried without the
   change too.

An order counts as delayed only if it is later than in every one of these plans without the change.
"""

from __future__ import annotations

from dataclasses import replace

from edge.planning.margins import plan_with_margins
from edge.planning.planner import extend_plan
from edge.plant.lateness import Lateness, lateness, later, total
from edge.plant.plan import Plan, PlanRequest

_ORDER_ITERATIONS = 15_000
"""An iteration takes longer the more orders there are, so their product is limited."""
_MOST_ITERATIONS = 150
_NO_DEADLINE_S = 3600.0
"""The clock must not affect either plan. Whoever asks ends a comparison that takes too long."""


def compare(without: PlanRequest, changed: PlanRequest) -> tuple[list[Lateness], Plan]:
    """The lateness in each plan without the change, and the plan with it."""
    kept = _plan(without, without.previous, 0)
    baselines: list[Lateness] = [lateness(without.scenario, kept)]
    if changed.method.planner == "aspt":  # It leaves nothing to chance, and ignores the active plan.
        return baselines, _plan(changed, None, 0)
    plan = extend_plan(changed.scenario, kept, changed.method)
    if not later(baselines[0], lateness(changed.scenario, plan)):
        return baselines, plan
    iterations = min(_ORDER_ITERATIONS // len(changed.scenario.orders), _MOST_ITERATIONS)
    plan = _plan(changed, kept, iterations)
    if any(baselines[0].values()):
        baselines.append(lateness(without.scenario, _plan(without, kept, iterations)))
        borrowed = lateness(without.scenario, _plan(without, plan, 0))
        if total(borrowed) < min(map(total, baselines)):
            baselines.append(borrowed)
    return baselines, plan


def _plan(request: PlanRequest, previous: Plan | None, iterations: int) -> Plan:
    method = replace(request.method, seconds=_NO_DEADLINE_S, iterations=iterations)
    return plan_with_margins(replace(request, method=method, previous=previous))[0]
