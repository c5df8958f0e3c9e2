"""Taking the worker's answers: a plan, a recipe, a draft, or the reason why there is none."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from edge.control.scheduling import budget, calendar
from edge.control.scheduling.jobs import (
    Answer,
    DraftAnswer,
    DraftJob,
    Failed,
    PlanAnswer,
    PlanJob,
    RecipeAnswer,
    RecipeJob,
)
from edge.control.scheduling.progress import (
    ActivePlan,
    Backoff,
    Draft,
    NoRecipe,
    PendingJob,
    PlanProgress,
    QueuedBlend,
)
from edge.control.scheduling.timeline import GRACE_MIN
from edge.control.transaction import Transaction
from edge.plant.model import Order, Scenario
from edge.plant.plan import Plan
from edge.plant.text import Text


def take_answers(
    tx: Transaction, progress: PlanProgress, answers: Iterable[Answer]
) -> tuple[PlanProgress, bool]:
    """The progress after the solver's answer, and whether the solver has hung and must be restarted."""
    pending_job = progress.pending_job
    if pending_job is None:
        return progress, False
    answer = next((answer for answer in answers if answer.id == pending_job.job.id), None)
    hung = answer is None and tx.tick > pending_job.deadline_tick
    if hung:
        answer = Failed(pending_job.job.id, Text("it did not answer in time, and was restarted"))
    if answer is None:
        return progress, False
    progress = replace(progress, pending_job=None)
    match answer, pending_job.job:
        case PlanAnswer() as plan, _ if pending_job.without:
            progress = replace(progress, comparison=(pending_job, plan), untried=True)
        case PlanAnswer() as plan, _:
            progress = adopt(tx, progress, pending_job, plan)
        case DraftAnswer(work=work), DraftJob(tx=asked) if progress.planned:
            until_min = tx.settings.calendar.shift_at(asked.now_min).end_min
            draft = Draft(work, asked.retained.last_id, progress.planned.number, until_min)
            progress = replace(progress, draft=draft, strayed={})
        case RecipeAnswer(recipe=str()), RecipeJob(requests=requests) if pending_job.approved:
            progress = strayed(tx, progress, requests[-1].order.id)
        case RecipeAnswer(recipe=str()), RecipeJob(requests=requests) if pending_job.off_plan:
            progress = passed_over(tx, progress, requests[-1].order)
        case RecipeAnswer(recipe=str(why)), RecipeJob(requests=requests):
            progress = without_recipe(tx, progress, requests[-1].order.id, why)
        case RecipeAnswer(recipe=draws), RecipeJob(requests=requests) if not isinstance(draws, str):
            progress = replace(progress, recipe=(pending_job.order or requests[-1].order, draws))
        case Failed(why=why), _:
            tx.log("solver_failed", Text("The planner failed: {why}", why=why))
            return replace(
                progress, solver_fault=why, solver_backoff=progress.solver_backoff.longer(tx.tick)
            ), hung
    return replace(progress, solver_fault=""), False


def adopt(
    tx: Transaction, progress: PlanProgress, pending_job: PendingJob, answer: PlanAnswer
) -> PlanProgress:
    assert isinstance(pending_job.job, PlanJob)
    scenario = pending_job.job.request.scenario
    plan, number = answer.plan, progress.planned.number + 1 if progress.planned else 1
    counts = Text(
        "{blends} blends, {fills} fills, {unplanned} orders unplanned",
        blends=len(plan.blends),
        fills=len(plan.fills),
        unplanned=len(plan.unplanned),
    )
    if len(pending_job.lines) < tx.settings.plant.lines:
        scenario, plan = _on_the_plants_lines(tx.settings.plant.lines, pending_job.lines, scenario, plan)
    scenario = replace(scenario, stops=calendar.stops_from(tx, pending_job.origin_min))
    tx.log("planned", Text("Planned, as {why}: {counts}", why=pending_job.why, counts=counts))
    return replace(
        progress,
        planned=ActivePlan(number, pending_job.origin_min, scenario, plan),
        basis=pending_job.basis,
        blends=tuple(map(QueuedBlend, plan.blends, answer.stocks)),
        fills=plan.fills,
        budget=budget.granted(
            progress.budget, tx.entries, (o.id for o in scenario.orders), answer.budget_per_t
        ),
        untried=True,
        stuck="",
        solver_backoff=Backoff(),
        plan_backoff=progress.plan_backoff.longer(tx.tick) if progress.stuck else progress.plan_backoff,
    )


def _on_the_plants_lines(
    count: int, given: tuple[int, ...], scenario: Scenario, plan: Plan
) -> tuple[Scenario, Plan]:
    free = dict(zip(given, scenario.outset.line_free_min, strict=True))
    outset = replace(scenario.outset, line_free_min=tuple(free.get(n, 0.0) for n in range(1, count + 1)))
    blends = tuple(replace(blend, line=given[blend.line - 1]) for blend in plan.blends)
    return replace(scenario, plant=replace(scenario.plant, lines=count), outset=outset), replace(
        plan, blends=blends
    )


def passed_over(tx: Transaction, progress: PlanProgress, order: Order) -> PlanProgress:
    """An order that cannot go ahead of the plan. Nor will the others of its material, for a while."""
    return replace(progress, passed_over={**progress.passed_over, order.material: tx.now_min + GRACE_MIN})


def strayed(tx: Transaction, progress: PlanProgress, order_id: str) -> PlanProgress:
    """An approved blend that no longer holds. Later samples may bring it back, so it is tried again."""
    return replace(progress, strayed={**progress.strayed, order_id: tx.now_min + GRACE_MIN})


def without_recipe(tx: Transaction, progress: PlanProgress, order_id: str, why: str) -> PlanProgress:
    """Plan again. From the second time on the order is delayed a while, so that others can go first."""
    count = progress.no_recipe[order_id].count + 1 if order_id in progress.no_recipe else 1
    failure = NoRecipe(why, count, tx.now_min + (GRACE_MIN if count > 1 else 0.0))
    stuck = Text("{order_id} has no recipe on measured stock: {why}", order_id=order_id, why=why)
    return replace(progress, recipe=None, stuck=stuck, no_recipe={**progress.no_recipe, order_id: failure})
