"""A plan says which blends and fills run when. A request asks for a plan or a recipe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from edge.plant.model import Grades, Order, Plant, Scenario, Spec, Stock
from edge.plant.risk import Uncertainty

Draws = Mapping[str, float]
"""Tonnes by silo name. Silos that give nothing are left out."""


@dataclass(frozen=True, slots=True)
class Blend:
    order: str
    start_min: float
    end_min: float
    draws: Draws
    line: int = 1


@dataclass(frozen=True, slots=True)
class Fill:
    """`start_min` is when material begins to flow, after any travel."""

    silo: str
    material: str
    tonnes: float
    start_min: float
    end_min: float


@dataclass(frozen=True, slots=True)
class Unplanned:
    order: str
    reason: str


@dataclass(frozen=True, slots=True)
class Plan:
    """Blends and fills are each in order of start."""

    blends: tuple[Blend, ...] = ()
    fills: tuple[Fill, ...] = ()
    unplanned: tuple[Unplanned, ...] = ()


@dataclass(frozen=True, slots=True)
class Method:
    """Which planner runs, and for how long."""

    planner: Literal["aspt", "search"] = "search"
    seconds: float = 10.0
    seed: int = 0
    iterations: int | None = None
    """With a limit that is reached before `seconds`, the same seed gives the same plan."""
    deviation_allowance: float = 1.0
    """The search's budget of deviation (plus cost), as a multiple of DSS_ASPT's."""


@dataclass(frozen=True, slots=True)
class Budget:
    """Of deviation plus weighted cost, over a controller's run."""

    per_t: Mapping[str, float] = field(default_factory=dict)
    """By order, what it was given when it was first planned."""
    saved: float = 0.0
    """What the orders that are made have left unspent. Negative if they spent more."""


@dataclass(frozen=True, slots=True)
class PlanRequest:
    scenario: Scenario
    method: Method
    previous: Plan | None = None
    """The rest of the active plan, on this scenario's clock. It may no longer be feasible."""
    margins: Mapping[str, Grades] = field(default_factory=dict)
    """By material, how far inside their limits the blends should stay, unless that makes an order late."""
    budget: Budget | None = None
    """With None, each plan has a budget of its own."""


@dataclass(frozen=True, slots=True)
class RecipeRequest:
    """Solve one planned blend again, on measured stock."""

    plant: Plant
    order: Order
    stock: Mapping[str, Stock]
    """Only the silos that may be drawn from now."""
    method: Method
    planned: Draws
    planned_stock: Mapping[str, Stock]
    """What the plan expected the silos to hold just before this blend."""
    uncertainty: Uncertainty | None = None
    accepted_risk: float = 1.0
    """With `uncertainty`: the chance of passing a limit. If none is that safe, the safest is returned."""
    within: Spec | None = None
    """Narrower limits for the predicted grades. The risk is still that of passing the order's own."""
