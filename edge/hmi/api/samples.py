"""The routes for the laboratory's results."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.exceptions import HTTPException

from edge.control.commands.actions import AddSamples, WithdrawSample
from edge.files.problems import MAX_LISTED, InputError, printable
from edge.files.schema import shown
from edge.hmi.access.middleware import caller_of
from edge.hmi.api import sample_bodies as bodies
from edge.hmi.api.order_table import FILE_BODY, FileName, file_body, listed
from edge.hmi.api.queries import Limit, OrderId
from edge.hmi.api.responses import Done
from edge.hmi.context import context_of
from edge.hmi.screens.upload import MAX_PREVIEWED
from edge.plant.samples import Sample
from edge.plant.text import Text, joined, plural

router = APIRouter()


@router.get("/samples", tags=["read"])
async def list_samples(
    request: Request, limit: Limit = 50, before: int | None = None, order: OrderId | None = None
) -> list[bodies.ListedSample]:
    """The last to arrive is first. For the next page, pass the last `seq` as `before`."""
    context = context_of(request)
    found = await context.run_short_task(
        lambda: context.history.latest_samples(limit, before_seq=before, order_id=order)
    )
    calendar = context.site.settings.calendar
    return [bodies.ListedSample(**dict(bodies.recorded(record, calendar)), seq=seq) for seq, record in found]


@router.get("/sample", tags=["read"])
async def get_sample(request: Request, id: Annotated[str, Query(max_length=200)]) -> bodies.RecordedSample:
    context = context_of(request)
    if (record := await context.run_short_task(lambda: context.history.sample(id))) is None:
        raise HTTPException(404, Text("There is no sample {id}.", id=shown(id)))
    return bodies.recorded(record, context.site.settings.calendar)


@router.post("/samples", tags=["change"])
async def add_samples(request: Request, body: bodies.NewSamples) -> Done:
    """All or none. A known id is skipped if its result is the same, and refused if not."""
    context, caller = context_of(request), caller_of(request)

    def check() -> tuple[Sample, ...]:
        with context.history.order_lookup() as is_order:
            return bodies.to_samples(body.samples, context.site.settings, is_order)

    samples = await context.run_long_task(check)
    reply = await context.submit(
        caller.name, AddSamples(samples, Text("the HMI") if caller.csrf else Text("the API"))
    )
    return Done(message=reply.text)


@router.post("/samples/table", tags=["change"], openapi_extra={"requestBody": FILE_BODY})
async def add_sample_table(
    request: Request, name: FileName = "table", preview: bool = False, skip_unmatched: bool = False
) -> bodies.SampleTable:
    """The body is a CSV or xlsx file. With `preview` it is read and checked, but no sample is added.

    A result that names no silo or order refuses the file. With `skip_unmatched` the others are added.
    """
    context, data, name = context_of(request), await file_body(request), printable(name)
    reading = await context.run_long_task(lambda: context.read_lab_file(data, name))
    message: str
    first = None
    if preview:
        message = plural(
            "{n} sample read; none was added", "{n} samples read; none was added", n=len(reading.samples)
        )
        first = [bodies.sample(s, context.site.settings.calendar) for s in reading.samples[:MAX_PREVIEWED]]
    elif reading.unmatched and not skip_unmatched:
        raise InputError(reading.unmatched)
    else:
        action = AddSamples(reading.samples, name, reading.not_used)
        message = (await context.submit(caller_of(request).name, action)).text
    if reading.unmatched:
        left_out = plural(
            "{n} row left out, for an unknown silo or order",
            "{n} rows left out, for an unknown silo or order",
            n=len(reading.unmatched),
        )
        message = joined("; ", [message, left_out])
    unmatched = listed(reading.unmatched[:MAX_LISTED])
    return bodies.SampleTable(
        message=message, notices=listed(reading.notices), unmatched=unmatched, preview=first
    )


@router.post("/samples/withdraw", tags=["change"])
async def withdraw_sample(request: Request, body: bodies.SampleAndReason) -> Done:
    """The estimates become what they would be without it, and it no longer flags its batch."""
    reply = await context_of(request).submit(caller_of(request).name, WithdrawSample(body.id, body.reason))
    return Done(message=reply.text)
