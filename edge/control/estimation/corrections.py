"""What follows from an operator's correction of a silo's stock or material.

The PLC cannot be told, and its interlocks go on judging by its own reading. Nor is it known which of the two
is right. So a step must fit both, and a correction only ever allows less. The inventory and the filters never
see it, so it cannot explain away work by hand.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf

from edge.control.inputs.process_image import ProcessImage
from edge.control.records.orders import Hold
from edge.control.records.overrules import Correction
from edge.control.records.retained import CheckCause
from edge.control.records.steps import UNDER_WAY, FillWork, Phase, Step
from edge.control.transaction import Transaction
from edge.plant.model import Silo, Stock
from edge.plant.text import Text

_LEAST_CAPACITY_T = 0.001
"""The planner divides by a silo's capacity."""


def update(tx: Transaction, image: ProcessImage | None) -> None:
    """Move each corrected stock on by this scan's steps, and end the corrections that are overtaken."""
    if not tx.retained.corrections:
        return
    kept = {}
    # A silo that was renamed is here under its old name, until the new numbering is confirmed.
    for name, was in tx.retained.corrections.items():
        correction = _with_material(tx, name, _with_stock(tx, name, was), image)
        if correction.tonnes is not None or correction.material is not None:
            kept[name] = correction
    tx.retain(corrections=kept)


def narrowed(tx: Transaction, silo: Silo, stock: Stock) -> Silo:
    """The limits that keep both `stock` and the corrected stock within the silo's own."""
    correction = tx.retained.corrections.get(silo.name)
    if correction is None or correction.tonnes is None:
        return silo
    # The corrected stock moves only when a step ends, so it is compared with the stock before that step.
    begun = (s.stock[silo.name] for s in tx.steps.values() if s.phase in UNDER_WAY and silo.name in s.stock)
    more_t = correction.tonnes - next(begun, stock).tonnes
    if more_t <= 0:
        return replace(silo, reserve_t=silo.reserve_t - more_t)
    silo = replace(silo, capacity_t=max(silo.capacity_t - more_t, _LEAST_CAPACITY_T))
    if more_t > tx.settings.level_tolerance_t and correction.tonnes > silo.refill_below_t:
        # It will not be empty when it reads so, and no other material may go on top of what is left.
        return replace(silo, materials=(stock.material,) if silo.takes(stock.material) else ())
    return silo


def _with_stock(tx: Transaction, name: str, correction: Correction) -> Correction:
    if correction.tonnes is None:
        return correction
    check = tx.retained.silo_checks.get(name)
    if check and check.cause in (CheckCause.STOCK_LEFT, CheckCause.CHANGED) and check in tx.new_silo_checks():
        text = Text("The corrected stock of {silo} has ended, as it changed with no step", silo=name)
    elif tx.settings.mode == "shadow":
        text = Text("The corrected stock of {silo} has ended, as the site is in shadow mode", silo=name)
    else:
        tonnes = correction.tonnes + sum(_moved_kg(tx, step, name) for step in tx.ended()) / 1000
        capacity_t = next((silo.capacity_t for silo in tx.settings.plant.silos if silo.name == name), inf)
        return replace(correction, tonnes=round(min(max(tonnes, 0.0), capacity_t), 3))
    tx.log("correction_ended", text)
    return replace(correction, tonnes=None)


def _moved_kg(tx: Transaction, step: Step, silo: str) -> int:
    """A step with an unknown outcome counts as having left the least that it can."""
    reported_kg = step.outcome.kg.get(silo, 0) if step.outcome else 0
    if isinstance(step.work, FillWork):
        return reported_kg
    entry = tx.entries.get(step.work.order.id)
    unknown = step.phase in (Phase.DONE, Phase.LOST) and entry is not None and entry.hold is Hold.UNKNOWN
    return -max(reported_kg, step.work.kg.get(silo, 0) if unknown else 0)


def _with_material(
    tx: Transaction, name: str, correction: Correction, image: ProcessImage | None
) -> Correction:
    silo = image.silos.get(name) if image else None
    # A silo that is not assayed may report any material.
    if (
        silo
        and silo.stock
        and silo.assayed
        and not silo.settling
        and silo.stock.material == correction.material
    ):
        text = Text(
            "The PLC now reports {material} in {silo}, as corrected", material=correction.material, silo=name
        )
        tx.log("correction_ended", text)
        return replace(correction, material=None)
    return correction
