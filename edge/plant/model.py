"""The plant, its stock and its orders, in tonnes, minutes and percent."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from edge.plant.instruments import Instruments

Grades = Mapping[str, float]
"""Percent by parameter name. Every parameter of the plant is present."""


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    weight: float


@dataclass(frozen=True, slots=True)
class Limits:
    min: float | None = None
    target: float | None = None
    max: float | None = None


Spec = Mapping[str, Limits]
"""Limits by parameter name. A parameter that is absent is free."""


@dataclass(frozen=True, slots=True)
class Lot:
    tonnes: float
    grades: Grades


@dataclass(frozen=True, slots=True)
class Material:
    name: str
    feed_grades: Grades
    lots: tuple[Lot, ...] = ()
    """Fed in order before `feed_grades` apply. A site never has them."""
    spec: Spec = field(default_factory=dict)
    """Default limits for orders read from a table."""


@dataclass(frozen=True, slots=True)
class Silo:
    name: str
    capacity_t: float
    refill_below_t: float
    feeder_tph: float
    min_dose_t: float = 0.0
    reserve_t: float = 0.0
    cost_per_t: float = 0.0
    drain_weight: float = 0.0


@dataclass(frozen=True, slots=True)
class Tripper:
    rate_tph: float
    min_fill_t: float = 0.0
    travel_min: float = 0.0
    top_up: bool = False


@dataclass(frozen=True, slots=True)
class Plant:
    """The equipment and settings that do not change from shift to shift."""

    name: str
    parameters: tuple[Parameter, ...]
    tripper: Tripper
    materials: tuple[Material, ...]
    silos: tuple[Silo, ...]
    lines: int = 1
    belt_tph: float | None = None
    changeover_min: float = 0.0
    assay_min: float = 0.0
    alpha: float = 0.5
    cost_weight: float = 1.0
    instruments: Instruments | None = None
    """How the instruments err, if that is stated. `plan` ignores it."""


@dataclass(frozen=True, slots=True)
class Stock:
    """What one silo holds."""

    material: str
    tonnes: float
    grades: Grades


@dataclass(frozen=True, slots=True)
class Order:
    """Times count from the scenario's start; in a controller's order book, from the Unix epoch."""

    id: str
    material: str
    tonnes: float
    due_min: float
    spec: Spec
    release_min: float = 0.0


@dataclass(frozen=True, slots=True)
class Outset:
    """The initial state: work that is still running at minute 0. The default is an idle plant.

    The scenario's stock is what the silos will hold once that work has ended.
    """

    line_free_min: tuple[float, ...] = ()
    """When each line may start a blend, changeover included. A line that is not listed is free."""
    tripper_free_min: float = 0.0
    tripper_at: str | None = None
    silo_free_min: Mapping[str, float] = field(default_factory=dict)
    """Before this a silo is neither drawn from nor filled."""
    silo_assayed_min: Mapping[str, float] = field(default_factory=dict)
    """Before this a silo is not drawn from."""
    no_fill: frozenset[str] = frozenset()
    """Silos that may be drawn from but not filled."""
    shift_elapsed_min: float = 0.0
    """How much of the current shift has passed."""


@dataclass(frozen=True, slots=True)
class Scenario:
    """One planning problem. In a running plant an overdue order has a negative `due_min`."""

    plant: Plant
    stock: Mapping[str, Stock]
    """By silo name, for every silo of the plant."""
    orders: tuple[Order, ...]
    shift_min: float = 480.0
    start: datetime | None = None
    outset: Outset = field(default_factory=Outset)
