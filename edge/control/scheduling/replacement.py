"""Offers that could still run, but no longer should: a needless fill, or one that delays an urgent order.

A plan takes the open offers as given. So where one of them is in doubt, a second plan is made without it, and
the two are compared. An offer that an operator asked for always stays. An acknowledged one stays too, unless
it is a fill whose orders have left the book.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from edge.control.handshake.table import withdraw
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.steps import PENDING, BlendWork, FillPurpose, FillWork, Phase, Step
from edge.control.scheduling import replan
from edge.control.scheduling.answers import adopt
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.expected_times import ExpectedTimes, in_order, retimed
from edge.control.scheduling.fills import demand_t, is_ordered
from edge.control.scheduling.progress import PlanBasis, PlanProgress
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.transaction import Transaction
from edge.plant.model import Order
from edge.plant.plan import Blend, Plan
from edge.plant.text import Text

LEAST_GAIN_MIN = 10.0
"""Of lateness, weighted by priority. Half of the offer's own duration is enough, if that is less."""
_UNPLANNED_MIN = 7 * 1440.0
"""An order that a plan cannot make counts as ending this long from now, or from when it is due."""


def offers_to_compare(tx: Transaction, progress: PlanProgress, basis: PlanBasis) -> frozenset[int]:
    """Those that the plan on this basis should be compared without, if they are in doubt by then."""
    before = progress.basis.orders if progress.basis else {}
    orders_left = any(basis.orders.get(name) != order for name, order in before.items())
    return frozenset(
        step.id
        for step in tx.steps.values()
        if not step.asked_by and step.phase in PENDING
        if step.phase is Phase.OFFERED or (step.purpose and (orders_left or step.id in progress.to_compare))
    )


def ask_for_comparison(
    tx: Transaction, progress: PlanProgress, image: ProcessImage, waits: Waits
) -> PlanProgress:
    """Called once for each new plan."""
    offers = [step for n in progress.to_compare if (step := tx.steps.get(n)) and step.phase in PENDING]
    progress = replace(progress, to_compare=frozenset())
    if not offers:
        return progress
    late_min = _late_min(tx, ExpectedTimes(tx, progress, waits).end_min)
    late = [order for name, order in replan.orders_to_plan(tx).items() if late_min[name] > 0]
    doubted = frozenset(
        step.id for step in offers if _may_delay(step, late) or _may_be_needless(tx, image, step)
    )
    if not doubted:
        return progress
    other = tx.without(doubted)
    projected, timeline = ProjectedStock.after_steps(other, image), Timeline(other, waits)
    basis, why = replan.present_basis(other, projected, timeline), Text("a waiting offer was taken back")
    blends = [step for step in offers if step.id in doubted and step.order_id]
    first = frozenset(order.id for order in late if any(_outranks(order, step) for step in blends))
    asked = replan.ask_for_plan(
        other, replace(progress, go_first=first), image, projected, timeline, basis, why
    )
    assert asked.pending_job is not None
    return replace(progress, jobs=asked.jobs, pending_job=replace(asked.pending_job, without=doubted))


def reconsider(tx: Transaction, progress: PlanProgress, image: ProcessImage, waits: Waits) -> PlanProgress:
    """Withdraw what is needless, and follow the second plan if it is clearly the better one."""
    _withdraw_fills_without_orders(tx)
    if progress.comparison is None:
        return progress
    (job, answer), progress = progress.comparison, replace(progress, comparison=None)
    offers = [step for n in sorted(job.without) if (step := tx.steps.get(n)) and step.phase in PENDING]
    other = tx.without(job.without)
    if len(offers) < len(job.without) or not job.basis or job.basis.orders != replan.orders_to_plan(other):
        return progress
    plan = retimed(other, waits, in_order(answer.plan.blends, answer.plan.fills), {})
    now_min = _late_min(tx, ExpectedTimes(tx, progress, waits).end_min)
    other_min = _late_min(
        tx, ExpectedTimes(other, PlanProgress(), waits).end_min | {b.order: b.end_min for b in plan.blends}
    )
    gains = {name: late_min - other_min[name] for name, late_min in now_min.items()}
    reasons = {}
    for step in offers:
        if step.phase is Phase.OFFERED and (urgent := _delayed_by(tx, step, plan, gains)):
            reasons[step.id] = Text("{order} is more urgent", order=urgent)
            progress = replace(progress, go_first=progress.go_first | {urgent}) if step.order_id else progress
        elif _may_be_needless(tx, image, step) and _does_without(step, plan, gains):
            reasons[step.id] = Text("the open orders no longer need it")
    for offer, why in reasons.items():
        withdraw(tx, tx.steps[offer], why)
    if not reasons:
        return progress
    # Where an offer stays, the second plan has not counted on it. It is then only the start of a third.
    return replace(adopt(tx, progress, job, answer), untried=len(reasons) == len(offers))


def _withdraw_fills_without_orders(tx: Transaction) -> None:
    for step in list(tx.steps.values()):
        if (material := _material_for_orders(step)) and not is_ordered(tx, material):
            withdraw(tx, step, Text("no open order needs {material} now", material=material))


def _material_for_orders(step: Step) -> str | None:
    """Of a fill that waits, and that the controller offered for the sake of open orders."""
    for_orders = step.purpose in (FillPurpose.PLANNED, FillPurpose.EARLY) and not step.asked_by
    return (
        step.work.material
        if for_orders and step.phase in PENDING and isinstance(step.work, FillWork)
        else None
    )


def _may_be_needless(tx: Transaction, image: ProcessImage, step: Step) -> bool:
    """There is enough by mass without it. Only a plan can tell whether that stock has the grades."""
    if (material := _material_for_orders(step)) is None:
        return False
    other = tx.without({step.id})
    projected, orders = ProjectedStock.after_steps(other, image), replan.orders_to_plan(other)
    held_t = sum(s.stock.tonnes for s in projected.usable.values() if s.stock.material == material)
    short = (cover.material for cover in Covers(other, projected, orders).short)
    return held_t >= demand_t(orders.values()).get(material, 0.0) and material not in short


def _does_without(step: Step, plan: Plan, gains: Mapping[str, float]) -> bool:
    """DSS_ASPT fills an empty silo whether or not a blend will draw on it. It would only be offered again."""
    if any(
        fill.silo in step.stock and fill.material == _material_for_orders(step) for fill in plan.fills[:1]
    ):
        return False
    filled = {
        fill.silo: fill.end_min
        for fill in reversed(plan.fills)
        if fill.material == _material_for_orders(step)
    }
    used = any(b.start_min >= filled[name] for b in plan.blends for name in b.draws.keys() & filled.keys())
    return not used and sum(gains.values()) > -LEAST_GAIN_MIN


def _may_delay(step: Step, late: list[Order]) -> bool:
    return step.phase is Phase.OFFERED and any(_outranks(order, step) for order in late)


def _outranks(order: Order, step: Step) -> bool:
    work = step.work
    return (
        not isinstance(work, BlendWork)
        or order.due_min < work.order.due_min
        or order.priority > work.order.priority
    )


def _delayed_by(tx: Transaction, step: Step, plan: Plan, gains: Mapping[str, float]) -> str | None:
    """The order that gains most by going first, if it and the book as a whole gain enough."""
    least_min = min(LEAST_GAIN_MIN, step.minutes / 2)
    urgent = [
        blend.order
        for blend in _ahead_of(step, plan)
        if gains[blend.order] >= least_min and _outranks(tx.entries[blend.order].order, step)
    ]
    return max(urgent, key=gains.__getitem__) if urgent and sum(gains.values()) >= least_min else None


def _ahead_of(step: Step, plan: Plan) -> Iterator[Blend]:
    """The blends for which the second plan needs the offer's channel or its silos first."""
    work = step.work
    if isinstance(work, BlendWork):
        for blend in plan.blends:
            if blend.order == work.order.id:
                return
            if blend.line == step.channel or blend.draws.keys() & work.kg.keys():
                yield blend
        return
    own = next((f for f in plan.fills if (f.silo, f.material) == (work.silo, work.material)), None)
    sooner = [f for f in plan.fills if own is None or f.start_min < own.start_min]
    for blend in plan.blends:
        draws_first = work.silo in blend.draws and (own is None or blend.start_min < own.start_min)
        if draws_first or any(f.silo in blend.draws and f.start_min < blend.start_min for f in sooner):
            yield blend


def _late_min(tx: Transaction, end_min: Mapping[str, float]) -> dict[str, float]:
    """For each order in the book, weighted by its priority."""
    late = {}
    for name, entry in tx.entries.items():
        due_min = entry.order.due_min
        never_min = max(tx.now_min + _UNPLANNED_MIN, due_min + _UNPLANNED_MIN / 2)
        late[name] = entry.order.priority * max(end_min.get(name, never_min) - due_min, 0.0)
    return late
