"""The bodies of the routes for trends, past alarms, hand-over notes and archives."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field

from edge.control.records.alarms import AlarmRecord, Priority
from edge.files.problems import printable
from edge.files.schema import Fields
from edge.hmi.api.requests import TimeText
from edge.hmi.past import trend as trends
from edge.hmi.past.alarms import Ending
from edge.hmi.past.hand_over import MAX_CHARACTERS
from edge.journal import trends as recorded
from edge.plant.calendar import Calendar
from edge.plant.text import Text


def _note(text: str) -> str:
    if not text.strip():
        raise ValueError(Text("must not be empty"))
    return "\n".join(printable(" ".join(line.split())) for line in text.strip().splitlines())


class NewNote(Fields):
    text: Annotated[str, Field(max_length=MAX_CHARACTERS), AfterValidator(_note)]


class ReadNotes(Fields):
    seq: int = Field(ge=1, lt=2**63, description="The newest note that you have read.")


class NewArchive(Fields):
    before: TimeText


class Note(BaseModel):
    seq: int
    at: datetime
    user: str
    text: str
    read_by: str | None
    read_at: datetime | None


class TrendEstimate(BaseModel):
    tonnes: float
    tonnes_sd: float | None
    grades: dict[str, float]
    grades_sd: dict[str, float]


class TrendPoint(BaseModel):
    at: datetime
    material: str
    tonnes: float = Field(description="The level reading.")
    low_t: float
    high_t: float = Field(description="With `low_t`, the range of the readings recorded in this step.")
    grades: dict[str, float] | None = Field(description="The assay.")
    estimate: TrendEstimate | None


class Gap(BaseModel):
    start: datetime
    end: datetime


class Move(BaseModel):
    kind: Literal["fill", "draw"]
    offer: int
    order: str | None
    material: str
    start: datetime
    end: datetime | None
    tonnes: float | None


class Trend(BaseModel):
    step_min: int = Field(description="There is at most one point in each step: the last that was recorded.")
    points: list[TrendPoint]
    gaps: list[Gap]
    moves: list[Move] | None = Field(description=f"Null for over {trends.MOVES_UP_TO_DAYS} days.")


class PastShelving(BaseModel):
    user: str
    at: datetime
    minutes: float | None


class PastAlarm(BaseModel):
    key: str
    priority: Priority
    title: str
    cause: str
    raised: datetime
    acknowledged_by: str | None
    acknowledged: datetime | None
    shelvings: list[PastShelving]
    ending: Ending
    ended: datetime | None


class PastAlarms(BaseModel):
    total: int
    alarms: list[PastAlarm]


class FrequentAlarm(BaseModel):
    key: str
    priority: Priority
    title: str
    count: int
    total_min: float
    last_raised: datetime


class Archive(BaseModel):
    name: str
    first: datetime
    before: datetime
    events: int
    steps: int
    alarms: int
    bytes: int | None = Field(description="Null if the file is not in its folder.")


class Storage(BaseModel):
    journal_bytes: int
    trend_bytes: int
    free_bytes: int
    archives: list[Archive]


def trend(found: trends.Trend, calendar: Calendar) -> Trend:
    return Trend(
        step_min=found.step_min,
        points=[_point(point, calendar) for point in found.inside],
        gaps=[Gap(start=calendar.local(start), end=calendar.local(end)) for start, end in found.gaps],
        moves=None if found.moves is None else [_move(move, calendar) for move in found.moves],
    )


def _point(point: recorded.TrendPoint, calendar: Calendar) -> TrendPoint:
    estimate = None
    if point.estimate_t is not None:
        estimate = TrendEstimate(
            tonnes=point.estimate_t,
            tonnes_sd=point.estimate_sd_t,
            grades=dict(point.grades),
            grades_sd=dict(point.grades_sd),
        )
    return TrendPoint(
        at=calendar.local(point.at_min),
        material=point.material,
        tonnes=point.level_t,
        low_t=point.low_t,
        high_t=point.high_t,
        grades=dict(point.assay) or None,
        estimate=estimate,
    )


def _move(move: trends.Move, calendar: Calendar) -> Move:
    return Move(
        kind="fill" if move.order is None else "draw",
        offer=move.offer,
        order=move.order,
        material=move.material,
        start=calendar.local(move.start_min),
        end=None if move.end_min is None else calendar.local(move.end_min),
        tonnes=move.tonnes,
    )


def past_alarm(record: AlarmRecord, ending: Ending, calendar: Calendar) -> PastAlarm:
    answer, local = record.acknowledged, calendar.local
    return PastAlarm(
        key=record.key,
        priority=record.priority,
        title=record.title,
        cause=record.cause,
        raised=local(record.raised_min),
        acknowledged_by=answer.user if answer else None,
        acknowledged=local(answer.at_min) if answer else None,
        shelvings=[
            PastShelving(user=s.user, at=local(s.at_min), minutes=s.shelved_min) for s in record.shelvings
        ],
        ending=ending,
        ended=None if record.ended_min is None else local(record.ended_min),
    )
