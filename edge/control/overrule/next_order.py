"""The order that an operator puts ahead of the plan.

Its recipe comes from the solver on a later scan. No offer gives way before that, so an order that turns out
to have no recipe costs no acknowledgement.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf

from edge.control import wording
from edge.control.commands.actions import Refused
from edge.control.commands.overrules import MakeNext, UndoNext
from edge.control.handshake.table import withdraw
from edge.control.inputs.process_image import ProcessImage
from edge.control.overrule.placement import Placement, is_clear
from edge.control.records.orders import OrderStatus
from edge.control.records.overrules import NextOrder
from edge.control.records.steps import PENDING, UNDER_WAY, BlendWork, Phase, Step
from edge.control.scheduling import calendar
from edge.control.scheduling.jobs import RecipeJob
from edge.control.scheduling.progress import Backoff, PendingJob, PlanProgress, QueuedBlend
from edge.control.scheduling.recipe_request import recipe_requests
from edge.control.scheduling.replan import SOLVER_GRACE_S
from edge.control.scheduling.setpoints import whole_kg
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.transaction import Transaction
from edge.plant.model import Order, Pin
from edge.plant.plan import Blend, Draws
from edge.plant.text import Text, joined


def make_next(tx: Transaction, image: ProcessImage, waits: Waits, user: str, action: MakeNext) -> str:
    name, entry = action.order, tx.entries.get(action.order)
    if entry is None:
        raise Refused(Text("{order} is not an open or held order", order=name))
    if action.revision not in (None, entry.revision):
        raise Refused(Text("{order} has changed since it was shown; look at it again", order=name))
    if why := obstacle(tx, image, waits, name):
        raise Refused(Text("{order} cannot be next: {why}", order=name, why=why))
    tx.retain(next_order=NextOrder(name, user))
    tx.log("order_put_next", Text("Put ahead of the plan"), user, name)
    return Text("{order} is put next", order=name)


def undo(tx: Transaction, user: str, action: UndoNext) -> str:
    name, chosen, step = action.order, tx.retained.next_order, tx.step_of(action.order)
    if chosen is None or chosen.order != name:
        raise Refused(Text("{order} is not put next", order=name))
    if step is not None and step.phase in UNDER_WAY:
        raise Refused(Text("{order} has been released to the PLC; wait for its outcome", order=name))
    if step is not None and step.asked_by:
        withdraw(tx, step, Text("{user} left its turn to the plan", user=user), user)
    tx.retain(next_order=None)
    tx.log("order_not_next", Text("Left to the plan again"), user, name)
    return Text("{order} takes its turn in the plan", order=name)


def obstacle(tx: Transaction, image: ProcessImage, waits: Waits, name: str) -> str | None:
    """Why an order cannot be next, as far as that can be said without a recipe."""
    entry, step = tx.entries[name], tx.step_of(name)
    order = entry.order
    if entry.status is OrderStatus.HELD:
        return Text("it is on hold")
    if step is not None:
        return Text("it has been released to the PLC") if step.phase in UNDER_WAY else None
    if entry.line:
        return Text("the rest of its batch already goes next on line {line}", line=entry.line)
    if entry.dosed:
        return Text("part of {order} may have been dosed", order=name)
    if order.release_min - tx.now_min > tx.settings.offer_lead_min:
        return Text("it is not released before {time}", time=wording.when(tx, order.release_min))
    if not (lines := _lines(tx, image, waits, order)):
        return Text("every line holds an unfinished batch, or is not ready")
    placement = Placement(tx, image, lines[0], _yielding(tx))
    return placement.calendar_wait(BlendWork(order, {}, {})) or _shortage(placement, order)


def forget_if_over(tx: Transaction) -> None:
    if (chosen := tx.retained.next_order) is None:
        return
    entry, step = tx.entries.get(chosen.order), tx.step_of(chosen.order)
    is_open = entry is not None and entry.status is OrderStatus.OPEN
    if not is_open or (step is not None and (chosen.failure or step.phase is Phase.RUNNING)):
        tx.retain(next_order=None)


def advance(tx: Transaction, image: ProcessImage, waits: Waits, progress: PlanProgress) -> PlanProgress:
    """Ask for the next order's recipe, or offer it. This goes ahead of any new plan."""
    chosen = tx.retained.next_order
    if chosen is None or chosen.failure or tx.step_of(chosen.order) or progress.pending_job:
        return progress
    order, unsolved = tx.entries[chosen.order].order, progress.no_recipe.get(chosen.order)
    if why := obstacle(tx, image, waits, order.id) or (unsolved and unsolved.why):
        _give_up(tx, chosen, why)
        return progress
    if (line := next((n for n in _lines(tx, image, waits, order) if is_clear(tx, n)), None)) is None:
        return progress
    if progress.recipe is not None and progress.recipe[0] == order:
        if why := _offer(tx, image, line, chosen, progress.recipe[1]):
            _give_up(tx, chosen, why)
        return replace(progress, recipe=None)
    if tx.tick < max(
        progress.solver_backoff.until_tick, progress.offer_backoffs.get(line, Backoff()).until_tick
    ):
        return progress
    return _ask_for_recipe(Placement(tx, image, line, _yielding(tx)), order, progress)


def _give_up(tx: Transaction, chosen: NextOrder, why: str) -> None:
    tx.retain(next_order=replace(chosen, failure=why))
    tx.log(
        "order_not_next",
        Text("{order} cannot be next: {why}", order=chosen.order, why=why),
        order=chosen.order,
    )


def _completes_a_batch(tx: Transaction, step: Step | None) -> bool:
    return step is not None and step.order_id is not None and bool(tx.entries[step.order_id].line)


def _yielding(tx: Transaction) -> list[Step]:
    """The planner's waiting offers. Operators' own ones give way only on the line that is needed."""
    waiting = (step for step in tx.steps.values() if step.phase in PENDING)
    return [step for step in waiting if not (step.asked_by or _completes_a_batch(tx, step))]


def _lines(tx: Transaction, image: ProcessImage, waits: Waits, order: Order) -> list[int]:
    """The one on which the order could start soonest is first."""

    def rank(line: int) -> tuple[float, bool, bool]:
        offer, start = (
            tx.offer_on(line),
            Placement(tx, image, line, _yielding(tx)).start(BlendWork(order, {}, {})),
        )
        return start.at_min, bool(offer and offer.asked_by), offer is not None

    timeline = Timeline(tx, waits)
    lines = (n for n in timeline.lines if n not in timeline.reserved)
    return sorted((n for n in lines if not _completes_a_batch(tx, tx.offer_on(n))), key=rank)


def _unfit_silos(placement: Placement, order: Order) -> dict[str, str]:
    """By silo, why the order cannot draw from it."""
    projected, planned = placement.projected, Blend(order.id, -inf, -inf, {})
    stopped = calendar.stopped_silos(placement.trial, placement.timeline, order, planned, placement.channel)
    return {
        name: why or Text("{silo} has a planned stop", silo=name)
        for name in projected.silos
        if (why := projected.draw_violation(name, order)) or name in stopped
    }


def _shortage(placement: Placement, order: Order) -> str | None:
    unfit = _unfit_silos(placement, order)
    if pinned := [name for name, pin in order.draws.items() if pin.min_t and name in unfit]:
        return unfit[pinned[0]]
    for material, share in order.shares.items():
        silos = placement.silos_holding(material)
        most_t = {name: order.draws.get(name, Pin()).max_t for name in silos if name not in unfit}
        ready_t = sum(min(placement.usable_t(name), inf if t is None else t) for name, t in most_t.items())
        if ready_t < (needed_t := order.tonnes * (share.min / 100 if order.mix else 1)):
            text = Text(
                "it needs {needed:.1f} t of {material}, and can draw {ready:.1f} t",
                needed=needed_t,
                material=material,
                ready=ready_t,
            )
            return joined("; ", [text, *(unfit[name] for name in silos if name in unfit)][:4])
    return None


def _ask_for_recipe(placement: Placement, order: Order, progress: PlanProgress) -> PlanProgress:
    tx, unfit = placement.trial, _unfit_silos(placement, order)
    silos = [name for name in placement.projected.usable if name not in unfit]
    unplanned = QueuedBlend(Blend(order.id, -inf, -inf, {}), {})
    job = RecipeJob(
        progress.jobs + 1, recipe_requests(tx, placement.projected, progress, unplanned, order, silos, None)
    )
    pending_job = PendingJob(job, tx.tick + SOLVER_GRACE_S, tx.now_min, order=order)
    return replace(progress, pending_job=pending_job, jobs=job.id, recipe=None)


def _offer(tx: Transaction, image: ProcessImage, line: int, chosen: NextOrder, draws: Draws) -> str | None:
    """Why not, if the plant has changed since the recipe was asked for."""
    order, kg = tx.entries[chosen.order].order, whole_kg(draws)
    placement = Placement(tx, image, line, (step for step in _yielding(tx) if step.stock.keys() & kg))
    if why := next(filter(None, (placement.projected.draw_violation(name, order) for name in kg)), None):
        return why
    work = placement.projected.predict(order, kg)
    if not (why := placement.violation(work)):
        placement.offer(work, Text("It was put next by {user}.", user=chosen.user), chosen.user)
    return why
