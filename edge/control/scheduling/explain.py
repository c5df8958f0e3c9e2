"""Offers in an operator's words."""

from __future__ import annotations

from edge.control import wording
from edge.control.records import BlendWork, FillWork, OrderStatus
from edge.control.scheduling.fills import demand_t
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.replan import orders_to_plan
from edge.control.scheduling.risk import may_wait
from edge.control.transaction import Transaction
from edge.plant.model import Order
from edge.plant.text import Text, listed, plural, sentences


def _precedence(tx: Transaction, progress: PlanProgress, order: Order) -> str:
    origin = progress.planned.origin_min if progress.planned else 0.0
    dues = [(tx.entries[b.order].order.due_min, b) for b, _ in progress.blends if b.order in tx.entries]
    late = [origin + blend.end_min > due for due, blend in dues if due < order.due_min]
    if not late:
        return Text("No planned order is due sooner.")
    if any(late):
        return plural(
            "It goes before {n} order due sooner, {late} of them planned late.",
            "It goes before {n} orders due sooner, {late} of them planned late.",
            n=len(late),
            late=sum(late),
        )
    return plural(
        "It goes before {n} order due sooner, making none late.",
        "It goes before {n} orders due sooner, making none late.",
        n=len(late),
    )


def blend(
    tx: Transaction, projected: ProjectedStock, progress: PlanProgress, work: BlendWork, end_min: float
) -> str:
    order, slack = work.order, work.order.due_min - end_min
    reasons = [_precedence(tx, progress, order)]
    if order.priority != 1:
        reasons.append(Text("Its priority is {priority:g}.", priority=order.priority))
    if tx.entries[order.id].dosed:
        reasons.append(Text("It completes a batch that ended short."))
    if tx.settings.is_too_risky(work.risk):
        waits = may_wait(tx, orders_to_plan(tx), order)
        reasons.append(
            Text("No sample or fill is on its way that would make it safer.")
            if waits
            else Text("Waiting for a safer recipe would make it or other orders late.")
        )
    emptied = [
        name
        for name, kg in work.kg.items()
        if 0 < projected.usable[name].stock.tonnes - projected.silos[name].refill_below_t <= kg / 1000
    ]
    if emptied:
        reasons.append(Text("It empties {silos} for a refill.", silos=listed(emptied)))
    duration = wording.span(abs(slack))
    reasons.append(
        Text("It should end {duration} before it is due.", duration=duration)
        if slack >= 0
        else Text("It should end {duration} late.", duration=duration)
    )
    return sentences(*reasons)


def fill(tx: Transaction, projected: ProjectedStock, progress: PlanProgress, work: FillWork) -> str:
    if not progress.fills:
        return Text(
            "{silo} is empty, the plan has no more fills, and {material} will be scarcest.",
            silo=work.silo,
            material=work.material,
        )
    orders = (entry.order for entry in tx.entries.values() if entry.status is OrderStatus.OPEN)
    wanted_t = demand_t(orders).get(work.material, 0.0)
    held_t = sum(
        silo.stock.tonnes for silo in projected.usable.values() if silo.stock.material == work.material
    )
    user = next((blend.order for blend, _ in progress.blends if work.silo in blend.draws), None)
    if user is not None and held_t >= wanted_t:
        return Text(
            "There is enough {material} by mass, but the plan draws on this fill for {user}.",
            material=work.material,
            user=user,
        )
    return Text(
        "Open orders need {wanted_t:.0f} t of {material}; the silos hold {held_t:.0f} t.",
        wanted_t=wanted_t,
        material=work.material,
        held_t=held_t,
    )
