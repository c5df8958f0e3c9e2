"""The active plan, and which of its steps are still to be offered. A restart simply plans again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from edge.control.records.steps import BlendWork, FillWork
from edge.control.scheduling.jobs import Job, PlanAnswer, PlanJob
from edge.control.scheduling.projected_stock import ProjectedSilo
from edge.plant.model import Order, Scenario, Stock
from edge.plant.plan import Blend, Budget, Draws, Fill, Plan

LONGEST_BACKOFF_S = 30.0


@dataclass(frozen=True, slots=True)
class ActivePlan:
    """The plan that is being followed, with the problem that it solves. Their minute 0 is `origin_min`.

    Steps that were already offered or running when it was made are not part of it.
    """

    number: int
    origin_min: float
    scenario: Scenario
    plan: Plan


class QueuedBlend(NamedTuple):
    blend: Blend
    stock: Mapping[str, Stock]


@dataclass(frozen=True, slots=True)
class Backoff:
    """A wait that doubles while the same thing keeps going wrong, so that it cannot flood the journal."""

    count: int = 0
    until_tick: float = -inf

    def longer(self, tick: float) -> Backoff:
        count = 1 if tick - self.until_tick > 2 * LONGEST_BACKOFF_S else self.count + 1
        return Backoff(count, tick + min(0.05 * 2 ** min(count, 16), LONGEST_BACKOFF_S))


@dataclass(frozen=True, slots=True)
class PlanBasis:
    """What a plan assumes, kept up to date as its steps are offered."""

    shift_start_min: float
    orders: Mapping[str, Order]
    silos: Mapping[str, ProjectedSilo]
    no_fill: frozenset[str]
    overdue_assays: frozenset[str]
    calendar: int = 0
    """The revision of the bookings."""
    corrections: Mapping[str, float] = field(default_factory=dict)
    """By silo, when it was corrected."""


@dataclass(frozen=True, slots=True)
class PendingJob:
    job: Job
    deadline_tick: float
    origin_min: float
    why: str = ""
    basis: PlanBasis | None = None
    lines: tuple[int, ...] = ()
    """The plant's lines that the planner was given."""
    order: Order | None = None
    """That a recipe is for, as the book has it."""
    off_plan: bool = False
    """The recipe is for an order that would go ahead of the plan."""
    approved: bool = False
    """The recipe corrects an approved one."""
    without: frozenset[int] = frozenset()
    """The offers that this plan does without, so that it can be compared with the active one."""


@dataclass(frozen=True, slots=True)
class Draft:
    """Mode `shift`: the steps to propose after the offers up to `last_id`, by the plan numbered `plan`."""

    work: tuple[BlendWork | FillWork, ...]
    last_id: int
    plan: int
    until_min: float


@dataclass(frozen=True, slots=True)
class NoRecipe:
    """An order that a plan could make and measured stock could not."""

    why: str
    count: int
    not_before_min: float


@dataclass(frozen=True, slots=True)
class PlanProgress:
    planned: ActivePlan | None = None
    basis: PlanBasis | None = None
    blends: tuple[QueuedBlend, ...] = ()
    """Not yet offered."""
    fills: tuple[Fill, ...] = ()
    waits_until_min: float = -inf
    """Until when a stop, a delivery or the product silos hold up the next blend."""
    untried: bool = False
    """A new plan gets one turn to make offers, so that constant changes cannot block all offers."""
    stuck: str = ""
    """Why the plan cannot go on."""
    pending_job: PendingJob | None = None
    recipe: tuple[Order, Draws] | None = None
    """Solved for the first of `blends`, and waiting to be offered."""
    jobs: int = 0
    solver_fault: str = ""
    solver_backoff: Backoff = Backoff()
    plan_backoff: Backoff = Backoff()
    offer_backoffs: Mapping[int, Backoff] = field(default_factory=dict)
    no_recipe: Mapping[str, NoRecipe] = field(default_factory=dict)
    deferred: Mapping[str, float] = field(default_factory=dict)
    """By material, until when its orders wait for a safer recipe, as far as their due times allow."""
    on_trial: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """By material, the silos of its last blend, if that was so risky that its sample is waited for."""
    passed_over: Mapping[str, float] = field(default_factory=dict)
    """By material, until when none of its orders goes ahead of the plan."""
    budget: Budget = field(default_factory=Budget)
    supply_checked: int = -1
    """The count of `jobs` when no early fill was last found."""
    to_compare: frozenset[int] = frozenset()
    """The offers that were waiting when the plan was asked for."""
    go_first: frozenset[str] = frozenset()
    """Urgent orders that plans must begin with, until they are offered."""
    comparison: tuple[PendingJob, PlanAnswer] | None = None
    draft: Draft | None = None
    strayed: Mapping[str, float] = field(default_factory=dict)
    """By order, until when its approved recipe is taken not to hold."""

    @property
    def planning(self) -> bool:
        return self.pending_job is not None and isinstance(self.pending_job.job, PlanJob)
