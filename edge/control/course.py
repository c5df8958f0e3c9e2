"""How far the plan in force has got. None of it is journalled: a restart simply plans again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from edge.control.jobs import Job, PlanJob
from edge.control.outlook import Expected
from edge.control.view import Planned
from edge.plant.model import Order, Stock
from edge.plant.plan import Blend, Draws, Fill

LONGEST_PAUSE_S = 30.0


class PlannedBlend(NamedTuple):
    blend: Blend
    stock: Mapping[str, Stock]


@dataclass(frozen=True, slots=True)
class Pause:
    """A wait that doubles while the same thing keeps going wrong, so that it cannot flood the journal."""

    count: int = 0
    until_tick: float = -inf

    def longer(self, tick: float) -> Pause:
        count = 1 if tick - self.until_tick > 2 * LONGEST_PAUSE_S else self.count + 1
        return Pause(count, tick + min(0.05 * 2 ** min(count, 16), LONGEST_PAUSE_S))


@dataclass(frozen=True, slots=True)
class Basis:
    """What a plan takes for granted, kept up to date as its steps are offered."""

    shift_start_min: float
    orders: Mapping[str, Order]
    silos: Mapping[str, Expected]
    no_fill: frozenset[str]
    overdue_assays: frozenset[str]


@dataclass(frozen=True, slots=True)
class Asked:
    job: Job
    deadline_tick: float
    origin_min: float
    why: str = ""
    basis: Basis | None = None
    lines: tuple[int, ...] = ()
    """The plant's lines that the planner was given."""


@dataclass(frozen=True, slots=True)
class NoRecipe:
    """An order that a plan could make and measured stock could not."""

    why: str
    count: int
    not_before_min: float


@dataclass(frozen=True, slots=True)
class Course:
    planned: Planned | None = None
    basis: Basis | None = None
    blends: tuple[PlannedBlend, ...] = ()
    """Not yet offered."""
    fills: tuple[Fill, ...] = ()
    untried: bool = False
    """A new plan gets one turn to make offers, so that a restless plant cannot keep it planning for ever."""
    stuck: str = ""
    """Why the plan cannot go on."""
    asked: Asked | None = None
    recipe: tuple[Order, Draws] | None = None
    """Solved for the first of `blends`, and waiting to be offered."""
    jobs: int = 0
    solver_fault: str = ""
    solver_pause: Pause = Pause()
    plan_pause: Pause = Pause()
    offer_pauses: Mapping[int, Pause] = field(default_factory=dict)
    no_recipe: Mapping[str, NoRecipe] = field(default_factory=dict)

    @property
    def planning(self) -> bool:
        return self.asked is not None and isinstance(self.asked.job, PlanJob)
