"""Why an offer is next, in an operator's words and as things stand now."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from edge.control import wording
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import BlendWork, FillPurpose, FillWork, Phase, Step
from edge.control.scheduling.expected_times import ExpectedTimes
from edge.control.scheduling.fills import demand_t
from edge.control.scheduling.replan import orders_to_plan
from edge.control.scheduling.risk import may_wait
from edge.plant.estimates import Estimates
from edge.plant.model import Order, Stock
from edge.plant.text import Text, listed, plural, sentences


def why_next(
    step: Step, times: ExpectedTimes, read: Mapping[str, Stock] | None, estimates: Estimates | None
) -> str:
    """`read` has the silos as the PLC shows them, and is None while it shows nothing."""
    if step.asked_by:
        return step.why
    if isinstance(step.work, BlendWork):
        return sentences(*_blend(step, step.work, times, estimates))
    return step.why if read is None else _fill(step, step.work, times, read, estimates)


def _blend(step: Step, work: BlendWork, times: ExpectedTimes, estimates: Estimates | None) -> Iterator[str]:
    tx, order, end_min = times.tx, work.order, times.live[step.id].end_min
    orders = orders_to_plan(tx)
    yield _precedence(times, orders, order, end_min)
    if order.priority != 1:
        yield Text("Its priority is {priority:g}.", priority=order.priority)
    if tx.entries[order.id].dosed:
        yield Text("It completes a batch that ended short.")
    if tx.settings.is_too_risky(work.risk):
        if may_wait(tx, {**orders, order.id: order}, order):
            yield Text("No sample or fill is on its way that would make it safer.")
        else:
            yield Text("Waiting for a safer recipe would make it or other orders late.")
    silos = {silo.name: silo for silo in tx.settings.plant.silos}
    silos |= (
        {name: known.limits for name, known in estimates.silos.items() if known.limits} if estimates else {}
    )
    if emptied := [
        n for n, kg in work.kg.items() if 0 < step.stock[n].tonnes - silos[n].refill_below_t <= kg / 1000
    ]:
        yield Text("It empties {silos} for a refill.", silos=listed(emptied))
    if end_min <= order.due_min:
        yield Text("It should end {span} before it is due.", span=wording.span(order.due_min - end_min))
    else:
        yield Text("It should end {span} late.", span=wording.span(end_min - order.due_min))


def _precedence(times: ExpectedTimes, orders: Mapping[str, Order], order: Order, end_min: float) -> str:
    """An order that is too new to be in the plan counts too. It ends after this one."""
    planned = times.progress.planned
    unplanned = {left.order for left in planned.plan.unplanned} if planned else set()
    sooner = [o for o in orders.values() if o.due_min < order.due_min and o.id not in unplanned]
    if not sooner:
        return Text("No planned order is due sooner.")
    if late := sum(times.end_min.get(other.id, end_min) > other.due_min for other in sooner):
        return plural(
            "It goes before {n} order due sooner, which will be late.",
            "It goes before {n} orders due sooner, {late} of them planned late.",
            n=len(sooner),
            late=late,
        )
    return plural(
        "It goes before {n} order due sooner, making none late.",
        "It goes before {n} orders due sooner, making none late.",
        n=len(sooner),
    )


def _fill(
    step: Step, work: FillWork, times: ExpectedTimes, read: Mapping[str, Stock], estimates: Estimates | None
) -> str:
    tx, material = times.tx, work.material
    if step.purpose is FillPurpose.EARLY:
        return Text(
            "Assayed stock of {material} cannot make all its orders, and its feed may be off grade.",
            material=material,
        )
    orders = (entry.order for entry in tx.entries.values() if entry.status is OrderStatus.OPEN)
    wanted_t, known = demand_t(orders).get(material, 0.0), estimates.silos if estimates else {}
    held = {n: known.get(n, stock).tonnes for n, stock in read.items() if stock.material == material}
    for running in tx.steps.values():  # Its order counts whole until it is made, so its stock must too.
        if running.phase is Phase.RUNNING and running.order_id is not None:
            held |= {name: stock.tonnes for name, stock in running.stock.items() if name in held}
    held_t = sum(tonnes for name, tonnes in held.items() if name not in tx.retained.unused_silos)
    user = next((blend.order for blend, _ in times.progress.blends if work.silo in blend.draws), None)
    if held_t >= wanted_t and user in tx.entries:
        return Text(
            "There is enough {material} by mass, but the plan draws on this fill for {order}.",
            material=material,
            order=user,
        )
    if held_t >= wanted_t and step.purpose is FillPurpose.SPARE:
        return Text(
            "{silo} is empty and no planned order needs it, so it takes {material} for later orders.",
            silo=work.silo,
            material=material,
        )
    return Text(
        "Open orders need {wanted:.0f} t of {material}; the silos hold {held:.0f} t.",
        wanted=wanted_t,
        material=material,
        held=held_t,
    )
