"""The routes that show what new orders or stops would do to the plan. They change nothing."""

from __future__ import annotations

from datetime import datetime
from math import inf

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from edge.control.commands.actions import Refused
from edge.control.commands.bookings import MAX_BOOKINGS
from edge.control.scheduling.what_if import MAX_ORDERS, Change, Effects, NoAnswer
from edge.files.orders.choices import with_choices
from edge.files.problems import InputError, printable
from edge.files.schema import Fields
from edge.hmi.api.calendar_bodies import StopBody, to_bookings
from edge.hmi.api.order_table import FILE_BODY, Choices, FileName, file_body
from edge.hmi.api.requests import OrderBody, to_orders
from edge.hmi.context import context_of
from edge.plant.text import Text

router = APIRouter(tags=["what if"])


class WhatIf(Fields):
    orders: list[OrderBody] = Field(default_factory=list, max_length=MAX_ORDERS)
    stops: list[StopBody] = Field(default_factory=list, max_length=MAX_BOOKINGS)


class OrderEffect(BaseModel):
    id: str
    due: datetime
    new: bool = Field(description="The change adds it.")
    late_min_before: float | None = Field(description="Null for a new order.")
    late_min: float | None = Field(description="Null if it could not be made.")
    reason: str | None = Field(description="Why it could not be made.")


class WhatIfResult(BaseModel):
    affected: list[OrderEffect] = Field(description="What would be late, later or not made. Worst first.")
    added: int = Field(description="Orders that the book does not have yet.")
    late_anyway: int = Field(description="Orders that are late or cannot be made without the change.")
    tardiness_min_before: float
    tardiness_min: float


async def effects_of_body(request: Request, body: WhatIf) -> Effects:
    if not (body.orders or body.stops):
        raise InputError.at("body", Text("needs orders or stops"))
    context = context_of(request)
    places = {f"orders[{n}].": order for n, order in enumerate(body.orders)}
    orders = await context.run_long_task(lambda: to_orders(places, context.site.settings))
    stops = to_bookings("stops", body.stops, context.controller.view()).bookings
    return await _effects(request, Change(orders, stops))


async def effects_of_table(request: Request, name: str, settings: str) -> Effects:
    context, data = context_of(request), await file_body(request)
    form = with_choices(context.site.orders, settings)
    reading = await context.run_long_task(lambda: context.read_table(data, printable(name), form))
    if reading.problems:
        raise InputError(reading.problems)
    return await _effects(request, Change(reading.orders))


async def _effects(request: Request, change: Change) -> Effects:
    context = context_of(request)
    if context.stalled():
        raise HTTPException(503, Text("The controller has stopped scanning. Nothing was changed."))
    try:
        return await context.controller.what_if(change)
    except (Refused, NoAnswer) as error:
        text = Text("There is no answer. {why}", why=str(error))
        raise HTTPException(409 if isinstance(error, Refused) else 503, text) from None


def _result(request: Request, effects: Effects) -> WhatIfResult:
    local = context_of(request).site.settings.calendar.local
    return WhatIfResult(
        affected=[
            OrderEffect(
                id=effect.order,
                due=local(effect.due_min),
                new=effect.before is None,
                late_min_before=effect.before,
                late_min=None if effect.after == inf else effect.after,
                reason=effect.reason or None,
            )
            for effect in effects.orders
        ],
        added=effects.added,
        late_anyway=effects.late_anyway,
        tardiness_min_before=effects.late_min_before,
        tardiness_min=effects.late_min_after,
    )


@router.post("/what-if")
async def what_if(request: Request, body: WhatIf) -> WhatIfResult:
    """`orders` are as for `/orders`, and `stops` as for `/stops`. The answer may take up to two minutes."""
    return _result(request, await effects_of_body(request, body))


@router.post("/what-if/table", openapi_extra={"requestBody": FILE_BODY})
async def what_if_table(request: Request, name: FileName = "table", settings: Choices = "") -> WhatIfResult:
    """The body is a CSV or xlsx file of orders."""
    return _result(request, await effects_of_table(request, name, settings))
