"""What new orders or stops would do to the plan. It works on copies of the book, which are thrown away."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import floor

from edge.control.commands import bookings, new_orders
from edge.control.commands.actions import AddBookings, AddOrders, Refused
from edge.control.handshake.table import withdraw
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.calendar import Booking
from edge.control.records.orders import OrderEntry
from edge.control.records.steps import PENDING, BlendWork, Phase, Step
from edge.control.scheduling import replan
from edge.control.scheduling.jobs import PlanJob, WhatIfAnswer
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.review import review
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.transaction import Transaction
from edge.plant.lateness import NOTICEABLE_MIN, Lateness, lateness, later, total
from edge.plant.model import Order
from edge.plant.plan import Blend, Fill, Plan, PlanRequest
from edge.plant.text import Text

MAX_ORDERS = 1_000
MAX_SECONDS = 120.0


class NoAnswer(Exception):
    """The question cannot be answered now. Its text says why."""


@dataclass(frozen=True, slots=True)
class Change:
    orders: tuple[Order, ...] = ()
    stops: tuple[Booking, ...] = ()


@dataclass(frozen=True, slots=True)
class Case:
    """The plant with the change, or without it."""

    request: PlanRequest
    waiting: Lateness
    """Of the blends whose offers stand, and which are therefore not planned."""
    due_min: Mapping[str, float]
    """Of every order in the book."""


@dataclass(frozen=True, slots=True)
class Effect:
    """Lateness is in minutes, and infinite for an order that cannot be made."""

    order: str
    due_min: float
    before: float | None
    """None for an order that the change adds."""
    after: float
    reason: str
    """Why it cannot be made."""


@dataclass(frozen=True, slots=True)
class Effects:
    orders: tuple[Effect, ...]
    """Those that would be late, later or not made. The worst is first."""
    added: int
    late_anyway: int
    """Orders that are late or cannot be made without the change."""
    late_min_before: float
    late_min_after: float


def check_size(tx: Transaction, added: Iterable[Order]) -> None:
    if (count := len(tx.entries.keys() | {order.id for order in added})) > MAX_ORDERS:
        text = Text(
            "What-if takes at most {most:,} orders, and there would be {n:,}", most=MAX_ORDERS, n=count
        )
        raise Refused(text)


def carry_out(tx: Transaction, change: Change, closed: Mapping[str, OrderEntry]) -> None:
    """Raises Refused, as the command itself would."""
    new_orders.add(tx, "", AddOrders(change.orders, ""), closed)
    bookings.add(tx, "", AddBookings(change.stops))


def case_of(tx: Transaction, progress: PlanProgress, image: ProcessImage, waits: Waits) -> Case:
    """A blend that nobody has acknowledged is planned again, as an urgent order would take its place."""
    offers = [step for step in tx.steps.values() if step.phase in PENDING]
    for step in offers:
        if step.phase is Phase.OFFERED and isinstance(step.work, BlendWork):
            withdraw(tx, step, "")
    projected, timeline = review(tx, image, waits, set()), Timeline(tx, waits)
    basis = replan.present_basis(tx, projected, timeline)
    pending = replan.ask_for_plan(tx, progress, image, projected, timeline, basis, "").pending_job
    assert pending is not None and isinstance(pending.job, PlanJob)
    ends = {
        n: tx.now_min + free - tx.settings.plant.changeover_min for n, free in timeline.channel_free.items()
    }
    waiting = {
        step.work.order.id: max(0.0, ends[step.channel] - step.work.order.due_min)
        for step in tx.steps.values()
        if step.phase in PENDING and isinstance(step.work, BlendWork)
    }
    request = pending.job.request
    previous = _led_by([step for step in offers if step.id not in tx.steps], request.previous or Plan())
    due_min = {name: entry.order.due_min for name, entry in tx.entries.items()}
    return Case(replace(request, previous=previous), waiting, due_min)


def _led_by(offers: list[Step], plan: Plan) -> Plan:
    """The rest of the active plan counts on these offers having run first."""
    first_min = min([0.0, *(b.start_min for b in plan.blends), *(fill.start_min for fill in plan.fills)])
    blends, fills = [], []
    for at_min, step in enumerate(sorted(offers, key=lambda step: step.id), floor(first_min) - len(offers)):
        work, end_min = step.work, at_min + step.minutes
        if isinstance(work, BlendWork):
            draws = {silo: kg / 1000 for silo, kg in work.kg.items()}
            blends.append(Blend(work.order.id, at_min, end_min, draws, step.channel))
        else:
            fills.append(Fill(work.silo, work.material, work.kg / 1000, at_min, end_min))
    return Plan((*blends, *plan.blends), (*fills, *plan.fills))


def effects(without: Case, changed: Case, answer: WhatIfAnswer) -> Effects:
    baselines = [{**without.waiting, **baseline} for baseline in answer.baselines]
    worst = {name: max(baseline[name] for baseline in baselines) for name in baselines[0]}
    best = min(baselines, key=total)
    after = {**changed.waiting, **lateness(changed.request.scenario, answer.plan)}
    reasons = {left.order: left.reason for left in answer.plan.unplanned}
    found = (
        Effect(name, changed.due_min[name], best.get(name), after[name], reasons.get(name, ""))
        for name in later(worst, after)
    )
    return Effects(
        tuple(sorted(found, key=lambda effect: (-effect.after, effect.due_min))),
        added=len(changed.due_min) - len(without.due_min),
        late_anyway=sum(late > NOTICEABLE_MIN for late in best.values()),
        late_min_before=total(best)[1],
        late_min_after=total(after)[1],
    )
