"""Response bodies, kept separate from the controller's records, which may change.

Their class names are released as schema names; see openapi.py.
"""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, Field

from edge.control.alarms.alarm import AlarmState, Priority
from edge.control.handshake.results import meaning
from edge.control.records import steps
from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.control.settings import Mode, Settings
from edge.hmi.api.overrule_bodies import Correction, NextOrder, Waiver
from edge.hmi.language.reader import translate
from edge.plant import model
from edge.plant.calendar import Calendar

Message = Annotated[str, BeforeValidator(translate)]
"""English, unless the request comes from a page in another language."""


class Done(BaseModel):
    message: Message


class OrdersAdded(Done):
    cancelled: list[str] = Field(
        default=[], description="Orders that were sent again, and stay cancelled, if any."
    )


class Order(BaseModel):
    id: str
    material: str = Field(description="With a `mix`: its product, or its materials joined by ` + `.")
    tonnes: float
    due: datetime
    release: datetime | None
    spec: dict[str, model.Limits]
    mix: dict[str, model.Share] | None = None
    draws: dict[str, model.Pin] = {}
    priority: float = 1.0


class BookedOrder(Order):
    status: OrderStatus
    hold: Hold | None
    note: str
    revision: int
    dosed_t: float | None
    dosed_grades: dict[str, float] | None
    closed: datetime | None


class Work(BaseModel):
    kind: Literal["blend", "fill"]
    order: str | None
    material: str
    kg: dict[str, int] = Field(description="By silo: a blend's feeder setpoints, or the mass of a fill.")
    grades: dict[str, float] | None = Field(description="A blend's predicted grades and ratios.")
    risk: float | None = Field(default=None, description="The chance, 0 to 1, that a blend breaks a limit.")
    grades_sd: dict[str, float] | None = Field(default=None, description="Standard deviations of `grades`.")


class Outcome(BaseModel):
    result: int
    meaning: str
    kg: dict[str, int]
    grades: dict[str, float] | None


class Step(Work):
    id: int
    line: int | None = Field(description="Null for the tripper.")
    phase: steps.Phase
    why: str
    note: str
    minutes: float
    offered: datetime
    acknowledged_by: str | None
    acknowledged: datetime | None
    started: datetime | None
    ended: datetime | None
    outcome: Outcome | None
    asked_by: str | None = Field(default=None, description="The user, if it is not the planner's own offer.")
    waiver: Waiver | None = None


class Channel(BaseModel):
    name: str
    ready: bool
    waiting: str
    running: Step | None
    offer: Step | None
    foreign_step: int | None = Field(description="Running in the PLC, and unknown to the controller.")


class SiloEstimate(BaseModel):
    """What the controller works with. Each `_sd` is a standard deviation."""

    tonnes: float
    tonnes_sd: float
    grades: dict[str, float]
    grades_sd: dict[str, float]
    assay: dict[str, float] | None = Field(description="What the grades began from. Null until it has come.")


class Silo(BaseModel):
    name: str
    material: str | None
    tonnes: float | None = Field(description="Null while its signals cannot be trusted.")
    grades: dict[str, float] | None = Field(description="Null until it is assayed.")
    moisture_pct: float | None = Field(default=None, description="Null while `tonnes` is.")
    available: bool
    out_of_use: str | None = Field(description="The operator's reason, or why it waits for a check.")
    fault: str
    estimate: SiloEstimate | None = Field(description="Null without instruments, or while `tonnes` is null.")
    correction: Correction | None = None


class Link(BaseModel):
    name: str
    up: bool
    fault: str
    remedy: str
    warning: str


class Proposal(BaseModel):
    plan: int
    until: datetime
    work: list[Work]


class Approval(BaseModel):
    id: int
    user: str
    until: datetime
    work: list[Work] = Field(description="What it still covers.")


class PlantStatus(BaseModel):
    name: str
    mode: Mode
    now: datetime
    shift_start: datetime
    shift_end: datetime
    scanning: bool = Field(description="When false, all other fields are out of date.")
    links: list[Link]
    plc_fault: str
    journal_fault: str
    book_doubt: str
    site_doubt: str = Field(description="How the site file's numbering has changed, until it is confirmed.")
    accepted_risk: float | None = Field(description="An offer with more `risk` is the safest that was found.")
    remote: bool
    tripper_at: str | None
    silos: list[Silo]
    channels: list[Channel]
    proposal: Proposal | None
    approval: Approval | None
    next_order: NextOrder | None = None


class PlannedBlend(BaseModel):
    order: str
    line: int
    start: datetime
    end: datetime
    draws: dict[str, float]


class PlannedFill(BaseModel):
    silo: str
    material: str
    tonnes: float
    start: datetime
    end: datetime


class Plan(BaseModel):
    number: int
    made: datetime
    blends: list[PlannedBlend]
    fills: list[PlannedFill]
    unplanned: dict[str, str] = Field(description="The reason, by order.")
    tardiness_min: float
    deviation: float


class Alarm(BaseModel):
    key: str
    priority: Priority
    state: AlarmState
    title: str
    cause: str
    remedy: str
    since: datetime


class Event(BaseModel):
    seq: int
    cursor: str = Field(description="Pass it as `after` to get the events that follow.")
    at: datetime
    kind: str
    text: str
    user: str | None
    order: str | None
    offer: int | None


def order(order: model.Order, settings: Settings) -> Order:
    return Order(
        id=order.id,
        material=order.material,
        tonnes=order.tonnes,
        due=settings.calendar.local(order.due_min),
        release=_when(order.release_min or None, settings.calendar),
        # Every limit is listed, so that an order that is sent back unchanged gets no defaults.
        spec={p.name: order.spec.get(p.name, model.Limits()) for p in settings.plant.qualities},
        mix=dict(order.mix) or None,
        draws=dict(order.draws),
        priority=order.priority,
    )


def booked(entry: OrderEntry, settings: Settings) -> BookedOrder:
    return BookedOrder(
        **dict(order(entry.order, settings)),
        status=entry.status,
        hold=entry.hold,
        note=entry.note,
        revision=entry.revision,
        dosed_t=entry.dosed.tonnes if entry.dosed else None,
        dosed_grades=dict(entry.dosed.grades) if entry.dosed else None,
        closed=_when(entry.closed_min, settings.calendar),
    )


def work(work: steps.BlendWork | steps.FillWork) -> Work:
    if isinstance(work, steps.FillWork):
        return Work(kind="fill", order=None, material=work.material, kg={work.silo: work.kg}, grades=None)
    made = work.order
    return Work(
        kind="blend",
        order=made.id,
        material=made.material,
        kg=dict(work.kg),
        grades=dict(work.grades),
        risk=work.risk,
        grades_sd=dict(work.sd) or None,
    )


def step(step: steps.Step, calendar: Calendar) -> Step:
    return Step(
        **dict(work(step.work)),
        id=step.id,
        line=None if step.channel == steps.TRIPPER else step.channel,
        phase=step.phase,
        why=step.why,
        note=step.note,
        minutes=step.minutes,
        offered=calendar.local(step.offered_min),
        acknowledged_by=step.ack.user if step.ack else None,
        acknowledged=calendar.local(step.ack.at_min) if step.ack else None,
        started=_when(step.started_min, calendar),
        ended=_when(step.ended_min, calendar),
        outcome=_outcome(step.outcome) if step.outcome else None,
        asked_by=step.asked_by or None,
        waiver=Waiver.model_validate(step.waiver, from_attributes=True) if step.waiver else None,
    )


def _outcome(outcome: steps.Outcome) -> Outcome:
    grades = dict(outcome.grades) if outcome.grades else None
    return Outcome(result=outcome.result, meaning=meaning(outcome.result), kg=dict(outcome.kg), grades=grades)


def _when(minutes: float | None, calendar: Calendar) -> datetime | None:
    return None if minutes is None else calendar.local(minutes)
