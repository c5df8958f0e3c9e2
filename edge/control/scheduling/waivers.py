"""Which limits a recipe passes, and whether a waiver still covers it.

A waiver is about the whole batch and its order's own limits, also where the offer is only the rest of it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from edge.control.handshake import batch
from edge.control.records.overrules import PassedLimit, Waiver
from edge.control.records.steps import BlendWork
from edge.control.transaction import Transaction
from edge.plant.grades import GRADE_TOLERANCE, breaches
from edge.plant.model import Grades, Stock
from edge.plant.risk import chance_text
from edge.plant.text import Text

RISK_ROUNDING = 1.05
"""A risk may be this many times the one that was shown."""


def batch_grades(tx: Transaction, order: str, kg: Mapping[str, int], stock: Mapping[str, Stock]) -> Grades:
    plant = tx.settings.plant
    return batch.together(plant, tx.entries[order].dosed, batch.dosed_of(plant, kg, stock)).grades


def passed_limits(tx: Transaction, work: BlendWork, stock: Mapping[str, Stock]) -> Iterator[PassedLimit]:
    order, share = tx.entries[work.order.id].order, tx.settings.dose_tolerance_pct / 100
    grades = batch_grades(tx, order.id, work.kg, stock)
    overdosed = [
        batch_grades(tx, order.id, {**work.kg, silo: round(kg * (1 + share))}, stock)
        for silo, kg in work.kg.items()
    ]
    for name, limits in order.spec.items():
        if (value := grades.get(name)) is None:
            continue
        dosing = sum(abs(other.get(name, value) - value) for other in overdosed)
        if limits.min is not None and value < limits.min - GRADE_TOLERANCE:
            yield PassedLimit(name, limits.min, value, dosing)
        elif limits.max is not None and value > limits.max + GRADE_TOLERANCE:
            yield PassedLimit(name, limits.max, value, dosing)


def uncovered(tx: Transaction, waiver: Waiver, now: BlendWork, stock: Mapping[str, Stock]) -> Iterator[str]:
    """How the present prediction is worse than the one that was waived."""
    spec = waiver.widened(tx.entries[now.order.id].order.spec, dosed=False)
    grades, waived = batch_grades(tx, now.order.id, now.kg, stock), waiver.grades
    for name, limits in spec.items():
        for breach in breaches(grades, {name: limits}):
            if name in waived and name in grades:
                yield Text(
                    "{name} is now {value:.3f}, and the waiver was for {waived:.3f}",
                    name=name,
                    value=grades[name],
                    waived=waived[name],
                )
            else:
                yield breach
    shown = waiver.risk or 0.0
    if tx.settings.is_too_risky(now.risk) and (now.risk or 0.0) > RISK_ROUNDING * shown:
        yield Text(
            "its risk is now {risk}, and the waiver was for {waived}",
            risk=chance_text(now.risk or 0.0),
            waived=chance_text(shown),
        )
