"""When to plan again, and what the planner is told."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from edge.control.handshake.batch import remainder
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import Phase
from edge.control.scheduling import calendar, plan_request
from edge.control.scheduling.jobs import (
    PlanJob,
)
from edge.control.scheduling.progress import (
    NoRecipe,
    PendingJob,
    PlanBasis,
    PlanProgress,
)
from edge.control.scheduling.projected_stock import ProjectedSilo, ProjectedStock
from edge.control.scheduling.timeline import GRACE_MIN, Timeline
from edge.control.transaction import Transaction
from edge.plant.model import Grades, Order, Outset, Plant, Scenario
from edge.plant.plan import Plan, PlanRequest
from edge.plant.text import Text

SOLVER_GRACE_S = 30.0
LEVEL_CHANGE = 0.02
"""Share of its capacity by which a silo's level must differ from the plan's to count as a change."""
MOISTURE_CHANGE_PCT = 0.5
_UNANSWERED_MIN = 15.0
GRADE_CHANGE = 0.001
"""Share of its own value by which a grade must move to count as a new assay."""


def orders_to_plan(tx: Transaction) -> dict[str, Order]:
    taken = {step.order_id for step in tx.steps.values()}
    return {n: remainder(e) for n, e in tx.entries.items() if e.status is OrderStatus.OPEN and n not in taken}


def present_basis(tx: Transaction, projected: ProjectedStock, timeline: Timeline) -> PlanBasis:
    return PlanBasis(
        tx.settings.calendar.shift_at(tx.now_min).start_min,
        orders_to_plan(tx),
        dict(projected.usable),
        frozenset(tx.retained.no_fill_until_min),
        timeline.overdue_assays,
        tx.retained.bookings.revision,
        {name: correction.at_min for name, correction in tx.retained.corrections.items()},
    )


def reason_to_plan(tx: Transaction, progress: PlanProgress, now: PlanBasis) -> str | None:
    was = progress.basis
    if was is None:
        return Text("there was no plan")
    if was.orders != now.orders:
        return Text("the orders changed")
    if was.calendar != now.calendar:
        return Text("the calendar changed")
    if was.corrections != now.corrections:
        return Text("a silo's correction changed")
    if was.shift_start_min != now.shift_start_min:
        return Text("a shift began")
    stated = tx.settings.plant.instruments
    for silo in tx.settings.plant.silos:
        noise_t = max(LEVEL_CHANGE * silo.capacity_t, 0.0 if stated else 2 * tx.settings.level_tolerance_t)
        before, after = was.silos.get(silo.name), now.silos.get(silo.name)
        if change := _silo_change(silo.name, before, after, noise_t, stated.assay_sd if stated else {}):
            return change
    if was.no_fill != now.no_fill:
        return Text("the silos that may be filled changed")
    if late := now.overdue_assays - was.overdue_assays:
        return Text("the assay of {late} is overdue", late=min(late))
    if offer := _offer_that_makes_late(tx, progress):
        return Text("offer {offer} has not been answered", offer=offer)
    return progress.stuck if progress.stuck and tx.tick >= progress.plan_backoff.until_tick else None


def _offer_that_makes_late(tx: Transaction, progress: PlanProgress) -> int | None:
    """The longer an offer has waited, the less often it causes a plan."""
    step, planned = next((s for s in tx.steps.values() if s.phase is Phase.OFFERED), None), progress.planned
    if step is None or planned is None:
        return None
    waited_min = tx.now_min - max(planned.origin_min, step.offered_min)
    if waited_min < max(_UNANSWERED_MIN, (tx.now_min - step.offered_min) / 3):
        return None
    dues = (
        (b.end_min, tx.entries[b.order].order.due_min) for b, _ in progress.blends if b.order in tx.entries
    )
    return step.id if any(planned.origin_min + end + waited_min > due for end, due in dues) else None


def _silo_change(
    silo: str, was: ProjectedSilo | None, now: ProjectedSilo | None, noise_t: float, assay_sd: Grades
) -> str | None:
    if was is None or now is None:
        return (
            None
            if was is now
            else Text("{silo} went out of use", silo=silo)
            if now is None
            else Text("{silo} came into use", silo=silo)
        )
    if was.stock.material != now.stock.material or abs(was.stock.tonnes - now.stock.tonnes) > noise_t:
        return Text("{silo} holds other than was expected", silo=silo)
    if now.assayed and abs(was.stock.moisture_pct - now.stock.moisture_pct) > MOISTURE_CHANGE_PCT:
        return Text("{silo} has another moisture", silo=silo)
    if was.assayed != now.assayed:
        return (
            Text("{silo} was assayed", silo=silo) if now.assayed else Text("{silo} lost its assay", silo=silo)
        )
    for name, grade in now.stock.grades.items() if now.assayed else ():
        if abs(grade - was.stock.grades[name]) > max(GRADE_CHANGE * grade, assay_sd.get(name, 0.0)):
            return (
                Text("{silo} has other grades than was expected", silo=silo)
                if assay_sd
                else Text("{silo} has a new assay", silo=silo)
            )
    return None


def ask_for_plan(
    tx: Transaction,
    progress: PlanProgress,
    image: ProcessImage,
    projected: ProjectedStock,
    timeline: Timeline,
    basis: PlanBasis,
    why: str,
) -> PlanProgress:
    settings, now = tx.settings, tx.now_min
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
    orders = plan_request.orders_for_plan(tx, progress, projected, basis.orders)
    progress = replace(progress, go_first=progress.go_first.intersection(basis.orders))
    orders_from_now = [_from_now(order, now, progress.no_recipe) for order in orders]
    scenario = Scenario(
        plant=replace(projected.plant_with_margins(basis.silos), lines=len(timeline.lines)),
        stock={name: silo.stock for name, silo in basis.silos.items()},
        orders=_behind(settings.plant, progress.go_first, orders_from_now, outset),
        shift_min=shift_min,
        start=settings.calendar.local(now),
        outset=outset,
    )
    scenario = calendar.with_calendar(tx, scenario, timeline.lines)
    # If the search keeps failing, the plant still runs on the simpler planner.
    method = (
        replace(settings.method, planner="aspt") if progress.solver_backoff.count >= 2 else settings.method
    )
    request = PlanRequest(scenario, method, _rest_of_plan(progress, now))
    job = PlanJob(progress.jobs + 1, plan_request.with_margins(tx, progress, projected, request))
    pending_job = PendingJob(
        job, tx.tick + 2 * method.seconds + SOLVER_GRACE_S, now, why, basis, tuple(timeline.lines)
    )
    no_recipe = {name: failure for name, failure in progress.no_recipe.items() if name in basis.orders}
    return replace(progress, pending_job=pending_job, jobs=job.id, no_recipe=no_recipe)


def _from_now(order: Order, now: float, no_recipe: Mapping[str, NoRecipe]) -> Order:
    not_before = min(no_recipe[order.id].not_before_min - now, GRACE_MIN) if order.id in no_recipe else 0.0
    return replace(
        order, due_min=order.due_min - now, release_min=max(order.release_min - now, not_before, 0.0)
    )


def _behind(plant: Plant, first: frozenset[str], orders: list[Order], outset: Outset) -> tuple[Order, ...]:
    """The others are released later, since DSS_ASPT begins a shift with its shortest orders."""
    if not first:
        return tuple(orders)
    minutes = (
        60 * max(o.tonnes for o in orders if o.id in first) / min(silo.feeder_tph for silo in plant.silos)
    )
    after_min = min(outset.line_free_min) + minutes
    return tuple(
        o if o.id in first else replace(o, release_min=max(o.release_min, after_min)) for o in orders
    )


def _rest_of_plan(progress: PlanProgress, now: float) -> Plan | None:
    if progress.planned is None:
        return None
    gone = now - progress.planned.origin_min
    return Plan(
        tuple(replace(b, start_min=b.start_min - gone, end_min=b.end_min - gone) for b, _ in progress.blends),
        tuple(replace(f, start_min=f.start_min - gone, end_min=f.end_min - gone) for f in progress.fills),
    )
