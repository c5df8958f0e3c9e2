"""When to plan again, what the planner is told, and taking its answers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from edge.control.course import Asked, Basis, Course, NoRecipe, Pause, PlannedBlend
from edge.control.draft import Draft
from edge.control.image import Image
from edge.control.jobs import Answer, Failed, PlanAnswer, PlanJob, RecipeAnswer, RecipeJob
from edge.control.outcome import remainder
from edge.control.outlook import Expected, Outlook
from edge.control.records import Status
from edge.control.setpoints import cautious_plant
from edge.control.timeline import PATIENCE_MIN, Timeline
from edge.control.view import Planned
from edge.plant.model import Order, Outset, Scenario
from edge.plant.plan import Plan, PlanRequest

SOLVER_GRACE_S = 30.0
LEVEL_CHANGE = 0.02
"""Share of its capacity by which a silo's level must differ from the plan's to count as a change."""
GRADE_CHANGE = 0.001
"""Share of its own value by which a grade must move to count as a new assay."""


def orders_to_plan(draft: Draft) -> dict[str, Order]:
    taken = {step.order_id for step in draft.steps.values()}
    return {n: remainder(e) for n, e in draft.entries.items() if e.status is Status.OPEN and n not in taken}


def present_basis(draft: Draft, outlook: Outlook, timeline: Timeline) -> Basis:
    return Basis(
        draft.settings.calendar.shift_at(draft.now_min).start_min,
        orders_to_plan(draft),
        dict(outlook.usable),
        frozenset(draft.standing.no_fill_until_min),
        timeline.overdue_assays,
    )


def reason_to_plan(draft: Draft, course: Course, now: Basis) -> str | None:
    was = course.basis
    if was is None:
        return "there was no plan"
    if was.orders != now.orders:
        return "the orders changed"
    if was.shift_start_min != now.shift_start_min:
        return "a shift began"
    for silo in draft.settings.plant.silos:
        noise_t = max(LEVEL_CHANGE * silo.capacity_t, 2 * draft.settings.level_tolerance_t)
        if change := _silo_change(was.silos.get(silo.name), now.silos.get(silo.name), noise_t):
            return f"{silo.name} {change}"
    if was.no_fill != now.no_fill:
        return "the silos that may be filled changed"
    if late := now.overdue_assays - was.overdue_assays:
        return f"the assay of {min(late)} is overdue"
    return course.stuck if course.stuck and draft.tick >= course.plan_pause.until_tick else None


def _silo_change(was: Expected | None, now: Expected | None, noise_t: float) -> str | None:
    if was is None or now is None:
        return None if was is now else "went out of use" if now is None else "came into use"
    if was.stock.material != now.stock.material or abs(was.stock.tonnes - now.stock.tonnes) > noise_t:
        return "holds other than was expected"
    if was.assayed != now.assayed:
        return "was assayed" if now.assayed else "lost its assay"
    grades = was.stock.grades
    if now.assayed and any(abs(g - grades[n]) > GRADE_CHANGE * g for n, g in now.stock.grades.items()):
        return "has a new assay"
    return None


def ask_for_plan(
    draft: Draft, course: Course, image: Image, timeline: Timeline, basis: Basis, why: str
) -> Course:
    settings, now = draft.settings, draft.now_min
    shift_min = 1440 / len(settings.calendar.shift_starts)
    # An assay that is overdue may come at any time; the plan should not stand idle for it.
    assayed = {
        name: shift_min if name in basis.overdue_assays else max(timeline.silo_assayed.get(name, 0.0), 1.0)
        for name, silo in basis.silos.items()
        if not silo.assayed
    }
    tripper_at = timeline.tripper_goes_to or image.tripper_at
    outset = Outset(
        line_free_min=tuple(timeline.channel_free[line] for line in timeline.lines),
        tripper_free_min=timeline.channel_free[0],
        tripper_at=tripper_at if tripper_at in basis.silos else None,
        silo_free_min={name: at for name, at in timeline.silo_free.items() if name in basis.silos},
        silo_assayed_min=assayed,
        no_fill=basis.no_fill.intersection(basis.silos),
        shift_elapsed_min=max(0.0, shift_min - (settings.calendar.shift_at(now).end_min - now)),
    )
    scenario = Scenario(
        plant=replace(cautious_plant(settings, basis.silos), lines=len(timeline.lines)),
        stock={name: silo.stock for name, silo in basis.silos.items()},
        orders=tuple(_from_now(order, now, course.no_recipe) for order in basis.orders.values()),
        shift_min=shift_min,
        start=settings.calendar.local(now),
        outset=outset,
    )
    # Should the search itself be what fails, the plant still runs on the simpler planner.
    method = replace(settings.method, planner="aspt") if course.solver_pause.count >= 2 else settings.method
    job = PlanJob(course.jobs + 1, PlanRequest(scenario, method, _rest_of_plan(course, now)))
    asked = Asked(
        job, draft.tick + 2 * method.seconds + SOLVER_GRACE_S, now, why, basis, tuple(timeline.lines)
    )
    no_recipe = {name: failure for name, failure in course.no_recipe.items() if name in basis.orders}
    return replace(course, asked=asked, jobs=job.id, no_recipe=no_recipe)


def _from_now(order: Order, now: float, no_recipe: Mapping[str, NoRecipe]) -> Order:
    not_before = min(no_recipe[order.id].not_before_min - now, PATIENCE_MIN) if order.id in no_recipe else 0.0
    return replace(
        order, due_min=order.due_min - now, release_min=max(order.release_min - now, not_before, 0.0)
    )


def _rest_of_plan(course: Course, now: float) -> Plan | None:
    if course.planned is None:
        return None
    gone = now - course.planned.origin_min
    return Plan(
        tuple(replace(b, start_min=b.start_min - gone, end_min=b.end_min - gone) for b, _ in course.blends),
        tuple(replace(f, start_min=f.start_min - gone, end_min=f.end_min - gone) for f in course.fills),
    )


def take_answers(draft: Draft, course: Course, answers: Iterable[Answer]) -> tuple[Course, bool]:
    """The course after the solver's answer, and whether the solver has hung and must be restarted."""
    asked = course.asked
    if asked is None:
        return course, False
    answer = next((answer for answer in answers if answer.id == asked.job.id), None)
    hung = answer is None and draft.tick > asked.deadline_tick
    if hung:
        answer = Failed(asked.job.id, "it did not answer in time, and was restarted")
    if answer is None:
        return course, False
    course = replace(course, asked=None)
    match answer, asked.job:
        case PlanAnswer() as plan, PlanJob(request=request):
            course = _adopt(draft, course, asked, request.scenario, plan)
        case RecipeAnswer(recipe=str(why)), RecipeJob(requests=requests):
            course = without_recipe(draft, course, requests[-1].order.id, why)
        case RecipeAnswer(recipe=draws), RecipeJob(requests=requests) if not isinstance(draws, str):
            course = replace(course, recipe=(requests[-1].order, draws))
        case Failed(why=why), _:
            draft.log("solver_failed", f"The planner failed: {why}")
            return replace(
                course, solver_fault=why, solver_pause=course.solver_pause.longer(draft.tick)
            ), hung
    return replace(course, solver_fault=""), False


def _adopt(draft: Draft, course: Course, asked: Asked, scenario: Scenario, answer: PlanAnswer) -> Course:
    plan, number = answer.plan, course.planned.number + 1 if course.planned else 1
    counts = f"{len(plan.blends)} blends, {len(plan.fills)} fills, {len(plan.unplanned)} orders unplanned"
    if len(asked.lines) < draft.settings.plant.lines:
        scenario, plan = _on_the_plants_lines(draft.settings.plant.lines, asked.lines, scenario, plan)
    draft.log("planned", f"Planned, as {asked.why}: {counts}")
    return replace(
        course,
        planned=Planned(number, asked.origin_min, scenario, plan),
        basis=asked.basis,
        blends=tuple(map(PlannedBlend, plan.blends, answer.stocks)),
        fills=plan.fills,
        untried=True,
        stuck="",
        solver_pause=Pause(),
        plan_pause=course.plan_pause.longer(draft.tick) if course.stuck else course.plan_pause,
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


def without_recipe(draft: Draft, course: Course, order_id: str, why: str) -> Course:
    """Plan again. From the second time on the order is put back a while, so that others can go first."""
    count = course.no_recipe[order_id].count + 1 if order_id in course.no_recipe else 1
    failure = NoRecipe(why, count, draft.now_min + (PATIENCE_MIN if count > 1 else 0.0))
    stuck = f"{order_id} has no recipe on measured stock: {why}"
    return replace(course, recipe=None, stuck=stuck, no_recipe={**course.no_recipe, order_id: failure})
