"""The deviation budget of a whole run.

Each order gets its share when it is first planned, and keeps it. So what one plan spends early is not given
to the next plan again.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from edge.control.records.steps import BlendWork, Step
from edge.plant.figures import Made, batch_figures
from edge.plant.model import Plant
from edge.plant.plan import Budget


def granted(budget: Budget, open_orders: Iterable[str], planned: Iterable[str], per_t: float) -> Budget:
    """Once no order is left from before, a new run begins."""
    kept = {name: budget.per_t[name] for name in open_orders if name in budget.per_t}
    return Budget(dict.fromkeys(planned, per_t) | kept, budget.saved if kept else 0.0)


def spent(budget: Budget, plant: Plant, ended: Iterable[Step]) -> Budget:
    for step in ended:
        if isinstance(step.work, BlendWork) and step.outcome and step.outcome.grades:
            order, kg = step.work.order, step.outcome.kg
            if order.id in budget.per_t:
                deviation = batch_figures(plant, [Made(order, 0.0, step.outcome.grades)]).deviation
                cost = plant.cost_weight * sum(s.cost_per_t * kg.get(s.name, 0) for s in plant.silos) / 1000
                left = (budget.per_t[order.id] - deviation) * sum(kg.values()) / 1000 - cost
                budget = replace(budget, saved=budget.saved + left)
    return budget
