"""The request and response bodies for samples. Their class names are released as schema names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field

from edge.control.commands.samples import MAX_SAMPLES
from edge.control.settings import Settings
from edge.files.moment import parse_time
from edge.files.plant_fields import MAX_PARAMETERS, Moisture
from edge.files.problems import MAX_LISTED, InputError, Problem, nearest, with_hint
from edge.files.schema import Fields, Name, shown
from edge.hmi.api.requests import Reason, TimeText
from edge.hmi.api.responses import Done
from edge.plant import samples
from edge.plant.calendar import Calendar, to_minutes
from edge.plant.model import Plant
from edge.plant.text import Text

Percent = Annotated[float, Field(ge=0, le=100)]
_BELOW = "The detection limit of each parameter that was under it, in percent."


class SampleBody(Fields):
    id: Name
    order: Name | None = Field(default=None, description="For a sample of a batch. Give this or `silo`.")
    silo: Name | None = None
    taken: TimeText | None = None
    grades: dict[Name, Percent] = Field(default_factory=dict, max_length=MAX_PARAMETERS)
    below: dict[Name, Percent] = Field(default_factory=dict, max_length=MAX_PARAMETERS, description=_BELOW)
    moisture_pct: Moisture | None = Field(default=None, description="Of a silo's contents.")


class NewSamples(Fields):
    samples: list[SampleBody] = Field(min_length=1, max_length=MAX_SAMPLES)


class SampleAndReason(Fields):
    id: Name
    reason: Reason


class Sample(BaseModel):
    id: str
    order: str | None
    silo: str | None
    taken: datetime | None
    grades: dict[str, float]
    below: dict[str, float] = Field(description=_BELOW)
    moisture_pct: float | None = None


class RecordedSample(Sample):
    received: datetime
    source: str
    user: str
    state: samples.SampleState
    note: str = Field(description="Why it is not used, set aside or withdrawn.")
    predicted: dict[str, float] = Field(description="What was expected of it just before it came.")
    difference_sd: dict[str, float] = Field(description="The standard deviation of measured less predicted.")
    breaches: list[str] = Field(description="Each limit of its order that it is past, in words.")
    flags_batch: bool = Field(description="It is past a limit, and has not been withdrawn.")


class ListedSample(RecordedSample):
    seq: int


class SampleTable(Done):
    notices: list[Problem] = Field(description="The parts of the file that were not used.")
    unmatched: list[Problem] = Field(
        description="The results that name no silo or order. They are not added."
    )
    preview: list[Sample] | None = Field(default=None, description="The first samples, as they were read.")


def to_samples(
    bodies: Sequence[SampleBody], settings: Settings, is_order: Callable[[str], bool]
) -> tuple[samples.Sample, ...]:
    problems: list[Problem] = []
    found = []
    for n, body in enumerate(bodies):
        at, taken_min = f"samples[{n}].", None
        problems += [Problem(at + field, cause) for field, cause in _problems(body, settings.plant, is_order)]
        try:
            taken_min = (
                None if body.taken is None else to_minutes(parse_time(body.taken, settings.calendar.zone))
            )
        except ValueError as error:
            problems.append(Problem(f"{at}taken", str(error)))
        if len(problems) > MAX_LISTED:
            break
        found.append(
            samples.Sample(
                body.id, body.order, body.silo, taken_min, body.grades, body.below, body.moisture_pct
            )
        )
    if problems:
        raise InputError(problems)
    return tuple(found)


def _problems(body: SampleBody, plant: Plant, is_order: Callable[[str], bool]) -> Iterator[tuple[str, str]]:
    silos, parameters = [silo.name for silo in plant.silos], [p.name for p in plant.parameters]
    if (body.order is None) == (body.silo is None):
        yield "order", Text("give either the order or the silo that was sampled")
    elif body.silo is not None and body.silo not in silos:
        yield (
            "silo",
            Text(
                "there is no silo {silo}; {nearest}", silo=shown(body.silo), nearest=nearest(body.silo, silos)
            ),
        )
    elif body.order is not None and not is_order(body.order):
        yield "order", Text("there is no order {order}", order=shown(body.order))
    if body.order is not None and body.moisture_pct is not None:
        yield "moisture_pct", Text("is taken only for a silo")
    if not body.grades and not body.below and body.moisture_pct is None:
        yield "grades", Text("give at least one grade")
    for field, values in (("grades", body.grades), ("below", body.below)):
        for name in values:
            if name not in parameters:
                yield (
                    f"{field}.{name}",
                    with_hint(Text("there is no such parameter"), nearest(name, parameters)),
                )
            elif field == "below" and name in body.grades:
                yield f"below.{name}", Text("is also in grades; give it once")


def sample(sample: samples.Sample, calendar: Calendar) -> Sample:
    return Sample(
        id=sample.id,
        order=sample.order,
        silo=sample.silo,
        taken=None if sample.taken_min is None else calendar.local(sample.taken_min),
        grades=dict(sample.grades),
        below=dict(sample.below),
        moisture_pct=sample.moisture_pct,
    )


def recorded(record: samples.SampleRecord, calendar: Calendar) -> RecordedSample:
    return RecordedSample(
        **dict(sample(record.sample, calendar)),
        received=calendar.local(record.received_min),
        source=record.source,
        user=record.user,
        state=record.state,
        note=record.note,
        predicted=dict(record.predicted),
        difference_sd=dict(record.sd),
        breaches=list(record.breaches),
        flags_batch=record.flags_batch,
    )
