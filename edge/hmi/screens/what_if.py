"""The answer to "what if", as the dialogs for orders and stops show it."""

from __future__ import annotations

from math import inf

from fastapi import APIRouter, Request
from starlette.responses import HTMLResponse, Response

from edge.control.scheduling.what_if import Effects
from edge.hmi.api.order_table import Choices, FileName
from edge.hmi.api.what_if import WhatIf, effects_of_body, effects_of_table
from edge.hmi.context import context_of
from edge.hmi.screens.render_context import RenderContext, ScreenQuery

router = APIRouter(include_in_schema=False)


@router.post("/live/what-if")
async def what_if(request: Request, body: WhatIf) -> Response:
    return await _drawn(request, await effects_of_body(request, body))


@router.post("/live/what-if/table")
async def what_if_table(request: Request, name: FileName, settings: Choices = "") -> Response:
    return await _drawn(request, await effects_of_table(request, name, settings))


async def _drawn(request: Request, effects: Effects) -> Response:
    context = context_of(request)
    ctx = RenderContext(context, context.controller.view(), ScreenQuery())
    unmade = sum(effect.after == inf for effect in effects.orders)
    values = {"effects": effects, "unmade": unmade, "late": len(effects.orders) - unmade}
    return HTMLResponse(await context.run_long_task(lambda: ctx.render("dialogs/what-if.html", values)))
