"""The route that takes an order table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import Field
from starlette.exceptions import HTTPException

from edge.control.commands.actions import AddOrders
from edge.files.orders.choices import MAX_CHOICES_LENGTH, site_lines, with_choices
from edge.files.problems import InputError, Problem, printable
from edge.hmi.access.middleware import caller_of
from edge.hmi.api import responses
from edge.hmi.context import context_of
from edge.hmi.screens.upload import MAX_PREVIEWED
from edge.plant.text import Text, plural

router = APIRouter(tags=["change"])

FileName = Annotated[str, Query(min_length=1, max_length=255)]
Choices = Annotated[
    str,
    Query(
        max_length=MAX_CHOICES_LENGTH, description="JSON with settings of `[orders]`, for this file alone."
    ),
]
FILE_BODY = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string"}}}}


class Table(responses.OrdersAdded):
    upload: int | None = Field(default=None, description="The id that undoes it, if it added any order.")
    preview: list[responses.Order] | None = Field(
        default=None, description="The first orders, as they were read."
    )
    notices: list[Problem] = Field(description="Each part of the file that was not used.")


async def file_body(request: Request) -> bytes:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, Text("Send the file itself as the body, as curl --data-binary @FILE does."))
    return await request.body()


def listed(problems: Sequence[Problem]) -> list[Problem]:
    return [Problem(printable(problem.place), printable(problem.cause)) for problem in problems]


@router.post("/orders/table", openapi_extra={"requestBody": FILE_BODY})
async def add_order_table(
    request: Request, name: FileName = "table", preview: bool = False, settings: Choices = ""
) -> Table:
    """The body is a CSV or xlsx file. With `preview` it is read and checked, but no order is added."""
    context, data, name = context_of(request), await file_body(request), printable(name)
    form = with_choices(context.site.orders, settings)
    reading = await context.run_long_task(lambda: context.read_table(data, name, form))
    if reading.problems:
        raise InputError(reading.problems)
    notices = listed(reading.notices)
    if preview:
        first = [responses.order(order, context.site.settings) for order in reading.orders[:MAX_PREVIEWED]]
        message = plural(
            "{n} order read; none was added", "{n} orders read; none was added", n=len(reading.orders)
        )
        return Table(message=message, preview=first, notices=notices)
    journalled = list(notices)
    if lines := site_lines(context.site.orders, form):
        journalled.insert(
            0,
            Problem(
                name, Text("read with these settings: {splitlines}", splitlines=" ".join(lines.splitlines()))
            ),
        )
    action = AddOrders(reading.orders, name, notices=tuple(map(str, journalled)), is_upload=True)
    reply = await context.submit(caller_of(request).name, action)
    return Table(message=reply.text, notices=notices, cancelled=list(reply.cancelled), upload=reply.upload)
