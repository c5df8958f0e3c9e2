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


def _precedence(tx: Transaction, progress: PlanProgress, order: Order) -> str:
    origin = progress.planned.origin_min if progress.planned else 0.0
    dues = [(tx.entries[b.order].order.due_min, b) for b, _ in progress.blends if b.order in tx.entries]
    late = [origin + blend.end_min > due for due, blend in dues if due < order.due_min]
    if not late:
        return "No planned order is due sooner."
    ahead = f"It goes before {len(late)} {'orders' if len(late) > 1 else 'order'} due sooner"
    return f"{ahead}, {sum(late)} of them planned late." if any(late) else f"{ahead}, making none late."


def blend(
    tx: Transaction, projected: ProjectedStock, progress: PlanProgress, work: BlendWork, end_min: float
) -> str:
    order, slack = work.order, work.order.due_min - end_min
    reasons = [_precedence(tx, progress, order)]
    if order.priority != 1:
        reasons.append(f"Its priority is {order.priority:g}.")
    if tx.entries[order.id].dosed:
        reasons.append("It completes a batch that ended short.")
    if tx.settings.is_too_risky(work.risk):
        waits = may_wait(tx, orders_to_plan(tx), order)
        reasons.append(
            "No sample or fill is on its way that would make it safer."
            if waits
            else "Waiting for a safer recipe would make it or other orders late."
        )
    emptied = [
        name
        for name, kg in work.kg.items()
        if 0 < projected.usable[name].stock.tonnes - projected.silos[name].refill_below_t <= kg / 1000
    ]
    if emptied:
        reasons.append(f"It empties {' and '.join(emptied)} for a refill.")
    reasons.append(
        f"It should end {wording.span(abs(slack))} {'before it is due' if slack >= 0 else 'late'}."
    )
    return " ".join(reasons)


def fill(tx: Transaction, projected: ProjectedStock, progress: PlanProgress, work: FillWork) -> str:
    if not progress.fills:
        return f"{work.silo} is empty, the plan has no more fills, and {work.material} will be scarcest."
    orders = (entry.order for entry in tx.entries.values() if entry.status is OrderStatus.OPEN)
    wanted_t = demand_t(orders).get(work.material, 0.0)
    held_t = sum(
        silo.stock.tonnes for silo in projected.usable.values() if silo.stock.material == work.material
    )
    user = next((blend.order for blend, _ in progress.blends if work.silo in blend.draws), None)
    if user is not None and held_t >= wanted_t:
        return f"There is enough {work.material} by mass, but the plan draws on this fill for {user}."
    return f"Open orders need {wanted_t:.0f} t of {work.material}; the silos hold {held_t:.0f} t."
