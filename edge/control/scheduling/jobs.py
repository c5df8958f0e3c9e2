"""What the control logic asks of the solver, and what comes back on a later scan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from edge.control.inputs.process_image import ProcessImage
from edge.control.records.steps import BlendWork, FillWork
from edge.control.scheduling.timeline import Waits
from edge.control.transaction import Transaction
from edge.plant.lateness import Lateness
from edge.plant.model import Stock
from edge.plant.plan import Draws, Plan, PlanRequest, RecipeRequest

if TYPE_CHECKING:
    from edge.control.scheduling.progress import PlanProgress


@dataclass(frozen=True, slots=True)
class PlanJob:
    id: int
    request: PlanRequest


@dataclass(frozen=True, slots=True)
class RecipeJob:
    id: int
    requests: tuple[RecipeRequest, ...]
    """From the most careful to the least. The first that has a recipe gives the answer."""


@dataclass(frozen=True, slots=True)
class DraftJob:
    """Mode `shift`: the steps to propose after the open offers. `tx` is a copy of the scan's."""

    id: int
    tx: Transaction
    image: ProcessImage
    waits: Waits
    progress: PlanProgress


Job = PlanJob | RecipeJob | DraftJob


@dataclass(frozen=True, slots=True)
class PlanAnswer:
    id: int
    plan: Plan
    stocks: tuple[Mapping[str, Stock], ...]
    """For each blend, what the plan expects the silos of its material to hold just before it."""
    budget_per_t: float = 0.0


@dataclass(frozen=True, slots=True)
class RecipeAnswer:
    id: int
    recipe: Draws | str
    """A text is the reason why there is none."""


@dataclass(frozen=True, slots=True)
class DraftAnswer:
    id: int
    work: tuple[BlendWork | FillWork, ...]


@dataclass(frozen=True, slots=True)
class Failed:
    id: int
    why: str


Answer = PlanAnswer | RecipeAnswer | DraftAnswer | Failed


@dataclass(frozen=True, slots=True)
class WhatIfJob:
    """A user's question. It gives way to every `Job`, and its answer never reaches the control logic."""

    without: PlanRequest
    changed: PlanRequest
    seconds: float
    id: int = -1
    """No `Job` has a negative id."""


@dataclass(frozen=True, slots=True)
class WhatIfAnswer:
    id: int
    baselines: tuple[Lateness, ...]
    """In each plan that was made without the change."""
    plan: Plan
    """With the change."""


@dataclass(frozen=True, slots=True)
class WhatIfTimeout:
    id: int
