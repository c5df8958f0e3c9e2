"""Journalled orders and steps that the site file no longer describes."""

from __future__ import annotations

from edge.control.handshake import outcome
from edge.control.handshake.table import withdraw
from edge.control.records import PENDING, BlendWork, Hold, OrderStatus
from edge.control.transaction import Transaction
from edge.plant.model import Order, Plant


def not_at_site(plant: Plant, order: Order) -> str | None:
    if all(material.name != order.material for material in plant.materials):
        return f"the site has no material {order.material}"
    unknown = order.spec.keys() - {parameter.name for parameter in plant.parameters}
    return f"the site has no parameter {min(unknown)}" if unknown else None


def reconcile_with_site(tx: Transaction) -> None:
    """Once, at start: the site file may have changed since these records were journalled."""
    plant = tx.settings.plant
    silos, materials = {s.name for s in plant.silos}, {m.name for m in plant.materials}
    parameters = {p.name for p in plant.parameters}
    for step in list(tx.steps.values()):
        material = step.work.order.material if isinstance(step.work, BlendWork) else step.work.material
        described = step.channel <= plant.lines and material in materials
        if not described or any(
            n not in silos or s.grades.keys() != parameters for n, s in step.stock.items()
        ):
            why = "the site file no longer describes its line, silos, material or parameters"
            if step.phase in PENDING:
                withdraw(tx, step, why)
            else:
                outcome.lose(tx, step, why)
        elif tx.settings.mode == "shadow" and step.phase in PENDING:
            withdraw(tx, step, "the site is in shadow mode")
    for entry in list(tx.entries.values()):
        if entry.status is OrderStatus.OPEN and (missing := not_at_site(plant, entry.order)):
            outcome.hold(tx, entry, Hold.OPERATOR, f"It cannot be made: {missing}")
