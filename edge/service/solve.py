"""Solves one job: a plan or a recipe for the control logic, or a what-if."""

from __future__ import annotations

from edge.control.scheduling.draft import draft_steps
from edge.control.scheduling.jobs import (
    Answer,
    DraftAnswer,
    DraftJob,
    Failed,
    Job,
    PlanAnswer,
    PlanJob,
    RecipeAnswer,
    WhatIfAnswer,
    WhatIfJob,
)
from edge.planning.blend.reoptimise import solve_recipe
from edge.planning.comparison import compare
from edge.planning.margins import plan_with_margins
from edge.plant.plan import Blend, Draws, RecipeRequest
from edge.plant.replay import replay
from edge.plant.rules import violations
from edge.plant.text import Text


def solve(job: Job) -> Answer:
    if isinstance(job, DraftJob):
        return DraftAnswer(job.id, draft_steps(job, _recipe))
    return _plan(job) if isinstance(job, PlanJob) else RecipeAnswer(job.id, _recipe(job.requests))


def solve_what_if(job: WhatIfJob) -> WhatIfAnswer:
    baselines, plan = compare(job.without, job.changed)
    return WhatIfAnswer(job.id, tuple(baselines), plan)


def _plan(job: PlanJob) -> Answer:
    scenario = job.request.scenario
    plan, budget_per_t = plan_with_margins(job.request)
    if broken := violations(scenario, plan):
        return Failed(job.id, Text("its plan breaks a plant rule: {broken}", broken=broken[0]))
    stock, before = dict(scenario.stock), {}
    materials = {order.id: order.shares for order in scenario.orders}
    for replayed in replay(scenario, plan):
        if isinstance(blend := replayed.step, Blend):
            before[blend.order] = {n: s for n, s in stock.items() if s.material in materials[blend.order]}
        stock.update(replayed.after)
    return PlanAnswer(job.id, plan, tuple(before[blend.order] for blend in plan.blends), budget_per_t)


def _recipe(requests: tuple[RecipeRequest, ...]) -> Draws | str:
    for request in requests:
        recipe = solve_recipe(request)
        if not isinstance(recipe, str):
            break
    return recipe
