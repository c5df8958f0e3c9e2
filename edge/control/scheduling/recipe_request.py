"""What the solver is asked for one blend's recipe, just before it is offered."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from edge.control.scheduling import completion
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.progress import PlanProgress, QueuedBlend
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.replan import orders_to_plan
from edge.control.scheduling.setpoints import careful_orders
from edge.control.transaction import Transaction
from edge.plant.model import Order, Plant, Stock
from edge.plant.plan import Draws, RecipeRequest

_DOSING_ERROR = 0.02
"""The share of a draw by which a feeder may take more."""


def recipe_requests(
    tx: Transaction,
    projected: ProjectedStock,
    progress: PlanProgress,
    planned: QueuedBlend,
    order: Order,
    silos: list[str],
    covers: Covers | None,
) -> tuple[RecipeRequest, ...]:
    """From the most careful to the least. With `covers`, the order goes ahead of the plan."""
    settings = tx.settings
    plant, stock = projected.plant_with_margins(silos), projected.stock_of(silos)
    uncertainty = projected.estimates.uncertainty if projected.estimates else None
    request = RecipeRequest(
        plant,
        order,
        stock,
        settings.method,
        planned.blend.draws,
        _as_planned(progress, planned.stock, plant),
        uncertainty and uncertainty.of(silos),
        settings.accepted_risk,
    )
    if (entry := tx.entries[order.id]).dosed and completion.is_needed(plant, entry.dosed):
        return completion.for_whole_batch(settings, entry, request)
    if covers is not None:
        plant = covers.draining(plant, progress.budget.per_t.get(order.id, 0.0))
        return (replace(request, plant=plant, order=covers.sparing(order)),)
    wishes = [order] if uncertainty else careful_orders(settings, order)
    requests = [replace(request, order=wish) for wish in wishes]
    others = (other for other in orders_to_plan(tx).values() if other.id != order.id)
    sparing = _keeping_pinned_stock(plant, stock, planned.blend.draws, others)
    return (*(replace(first, plant=sparing) for first in requests if sparing != plant), *requests)


def _as_planned(progress: PlanProgress, stock: Mapping[str, Stock], plant: Plant) -> dict[str, Stock]:
    """The plan's stock, moved as the refill levels have moved since. So it empties the same silos."""
    then = progress.planned.scenario.plant.silos if progress.planned else ()
    now = {silo.name: silo.refill_below_t for silo in plant.silos}
    moved_t = {silo.name: now[silo.name] - silo.refill_below_t for silo in then if silo.name in now}
    return {n: replace(held, tonnes=held.tonnes + moved_t.get(n, 0.0)) for n, held in stock.items()}


def _keeping_pinned_stock(
    plant: Plant, stock: Mapping[str, Stock], planned: Draws, others: Iterable[Order]
) -> Plant:
    """A recipe must leave what other orders are pinned to, unless the plan itself draws that."""
    pins = [(name, pin.min_t) for order in others for name, pin in order.draws.items() if pin.min_t]
    silos = []
    for silo in plant.silos:
        pinned_t = sum(max(tonnes, silo.min_dose_t) for name, tonnes in pins if name == silo.name)
        drawn_t = planned.get(silo.name, 0.0)
        left_t = stock[silo.name].tonnes - drawn_t
        # A plan that leaves next to nothing will fill the silo before those orders.
        if pinned_t and left_t >= silo.reserve_t + pinned_t / 2:
            silo = replace(silo, reserve_t=silo.reserve_t + pinned_t + _DOSING_ERROR * drawn_t)
        silos.append(silo)
    return replace(plant, silos=tuple(silos))
