"""The plant, its stock and its orders, in tonnes, minutes and percent."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from edge.plant.instruments import Instruments
from edge.plant.text import Text

Grades = Mapping[str, float]
"""Percent of the dry matter, by parameter name. Every parameter of the plant is present."""

TRIPPER = "Tripper"


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    weight: float


@dataclass(frozen=True, slots=True)
class Ratio:
    """Basicity and the like: one weighted sum of a blend's grades, divided by another. It is not averaged."""

    name: str
    weight: float
    over: Mapping[str, float]
    """Factors by parameter name. None is negative."""
    under: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class Limits:
    min: float | None = None
    target: float | None = None
    max: float | None = None


Spec = Mapping[str, Limits]
"""Limits by the name of a parameter or ratio. One that is absent is free."""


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
    moisture_pct: float = 0.0
    """Of its feed."""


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
    materials: tuple[str, ...] | None = None
    """What it may be filled with. None allows every material."""

    def takes(self, material: str) -> bool:
        return self.materials is None or material in self.materials


@dataclass(frozen=True, slots=True)
class Tripper:
    rate_tph: float
    min_fill_t: float = 0.0
    travel_min: float = 0.0
    top_up: bool = False


@dataclass(frozen=True, slots=True)
class Product:
    """A charge that a site names once. An order that names it takes its mix, and its limits as defaults."""

    name: str
    mix: Mapping[str, Share]
    spec: Spec = field(default_factory=dict)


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
    ratios: tuple[Ratio, ...] = ()
    product_silos: int | None = None
    """A batch holds one from its start until its due time, or its end if later. None is no limit."""
    products: tuple[Product, ...] = ()

    @property
    def qualities(self) -> tuple[Parameter | Ratio, ...]:
        """All that a specification may name: the parameters, then the ratios."""
        return (*self.parameters, *self.ratios)

    @property
    def orderable(self) -> tuple[Material | Product, ...]:
        """All that an order may name, each with its default limits."""
        return (*self.materials, *self.products)


@dataclass(frozen=True, slots=True)
class Stock:
    """What one silo holds. `tonnes` are as weighed, with the moisture."""

    material: str
    tonnes: float
    grades: Grades
    moisture_pct: float = 0.0


@dataclass(frozen=True, slots=True)
class Share:
    """How much of an order's mass one material gives, in percent."""

    min: float = 0.0
    max: float = 100.0


@dataclass(frozen=True, slots=True)
class Pin:
    """How much an order must and may draw from one silo."""

    min_t: float = 0.0
    max_t: float | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """Times count from the scenario's start; in a controller's order book, from the Unix epoch."""

    id: str
    material: str
    """With a `mix` this is only a text to show: its product, or its `mix_name`. Rules read `shares`."""
    tonnes: float
    due_min: float
    spec: Spec
    release_min: float = 0.0
    mix: Mapping[str, Share] = field(default_factory=dict)
    """By material. Empty for an order of one material."""
    draws: Mapping[str, Pin] = field(default_factory=dict)
    """By silo name."""
    priority: float = 1.0
    """Multiplies its tardiness in the objective."""
    stated: tuple[str, ...] | None = field(default=None, compare=False)
    """The limits that did not come from its material, by `order_limits.limit_key`. None if not known."""

    @property
    def shares(self) -> Mapping[str, Share]:
        """The materials that it may draw, each with its share, whether or not it has a `mix`."""
        return self.mix or {self.material: Share()}


def mix_name(materials: Iterable[str]) -> str:
    return " + ".join(materials)


@dataclass(frozen=True, slots=True)
class Delivery:
    """Feed that the tripper can bring from `at_min` on. `tonnes` is infinite if the limit ends then."""

    at_min: float
    tonnes: float


@dataclass(frozen=True, slots=True)
class Stop:
    """A planned stop. No step on its equipment overlaps it, and the tripper's travel counts."""

    what: str
    """A `line_name`, `TRIPPER` or a silo's name."""
    from_min: float
    """Negative if the stop has begun."""
    to_min: float


def line_name(line: int) -> str:
    """Lines count from 1."""
    return f"Line[{line}]"


def equipment_text(what: str) -> str:
    """What a stop names, for a sentence that an operator reads."""
    if line := re.fullmatch(r"Line\[([1-9][0-9]?)\]", what):
        return Text("Line[{line}]", line=int(line[1]))
    return Text("Tripper") if what == TRIPPER else what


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
    product_silo_free_min: tuple[float, ...] = ()
    """For each batch that holds a product silo, running or finished, when it gives the silo up."""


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
    deliveries: Mapping[str, tuple[Delivery, ...]] = field(default_factory=dict)
    """By material; one that is absent has no limit. Only the plan's own fills count against them.

    So in a running plant, feed that has come and is not used yet is one delivery at minute 0.
    """
    stops: tuple[Stop, ...] = ()
