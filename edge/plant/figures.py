"""The key figures of a plan, or of a shift that was really run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from statistics import fmean

from edge.plant.duration import fill_minutes
from edge.plant.grades import with_ratios
from edge.plant.model import Grades, Order, Plant, Scenario
from edge.plant.plan import Blend, Plan
from edge.plant.replay import replay


@dataclass(frozen=True, slots=True)
class Made:
    """One finished order. `end_min` is on the same clock as the order's `due_min`."""

    order: Order
    end_min: float
    grades: Grades

    @property
    def tardiness_min(self) -> float:
        return max(0.0, self.end_min - self.order.due_min)


@dataclass(frozen=True, slots=True)
class BatchFigures:
    made: int
    tardiness_min: float
    max_tardiness_min: float
    deviation: float
    """The weighted distance from the targets, per tonne made."""
    arpd: Mapping[str, float | None]
    """By parameter or ratio, the mean of |grade − target| / target (the study's 7.1), or None."""


@dataclass(frozen=True, slots=True)
class Figures(BatchFigures):
    unplanned: int
    makespan_min: float
    objective: float
    cost: float
    supply_bound_min: float
    """No plan that makes every order ends before the tripper has brought in what the silos lack."""


def batch_figures(plant: Plant, batches: Sequence[Made]) -> BatchFigures:
    weighted = 0.0
    arpd: dict[str, float | None] = {}
    values = [with_ratios(plant, batch.grades) for batch in batches]
    for parameter in plant.qualities:
        relative = []
        for batch, grades in zip(batches, values, strict=True):
            limits = batch.order.spec.get(parameter.name)
            if limits is None or limits.target is None or parameter.name not in grades:
                continue
            distance = abs(grades[parameter.name] - limits.target)
            weighted += parameter.weight * batch.order.tonnes * distance
            if limits.target:
                relative.append(distance / limits.target)
        arpd[parameter.name] = fmean(relative) if relative else None
    late = [batch.tardiness_min for batch in batches]
    tonnes = sum(batch.order.tonnes for batch in batches)
    return BatchFigures(len(batches), sum(late, 0.0), max(late, default=0.0), weighted / (tonnes or 1), arpd)


def planned_batches(scenario: Scenario, plan: Plan) -> list[Made]:
    """What each blend of a plan will make, in order of start."""
    orders = {order.id: order for order in scenario.orders}
    return [
        Made(orders[done.step.order], done.step.end_min, done.grades)
        for done in replay(scenario, plan)
        if isinstance(done.step, Blend)
    ]


def figures(scenario: Scenario, plan: Plan) -> Figures:
    plant = scenario.plant
    made = planned_batches(scenario, plan)
    batches = batch_figures(plant, made)
    weighted_min = sum(batch.order.priority * batch.tardiness_min for batch in made)
    makespan = max((blend.end_min for blend in plan.blends), default=0.0)
    price = {silo.name: silo.cost_per_t for silo in plant.silos}
    lacking = sum(o.tonnes for o in scenario.orders) - sum(s.tonnes for s in scenario.stock.values())
    return Figures(
        **{field.name: getattr(batches, field.name) for field in fields(batches)},
        unplanned=len(scenario.orders) - batches.made,
        makespan_min=makespan,
        objective=plant.alpha * makespan + (1 - plant.alpha) * weighted_min,
        cost=sum((price[name] * t for blend in plan.blends for name, t in blend.draws.items()), 0.0),
        supply_bound_min=fill_minutes(plant, max(0.0, lacking)),
    )
