"""Routes for the pages, the shift reports, and the updates and dialogs that pages fetch from /live."""

from __future__ import annotations

import json
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from edge.files.orders.choices import with_choices
from edge.files.problems import printable
from edge.hmi.access.middleware import caller_of
from edge.hmi.api.order_table import Choices, FileName
from edge.hmi.context import context_of
from edge.hmi.report.shift import read_shift
from edge.hmi.report.shift_csv import shift_csv
from edge.hmi.report.shift_page import shift_page
from edge.hmi.screens import lab, upload
from edge.hmi.screens.address import check_filters
from edge.hmi.screens.dialogs import DIALOGS
from edge.hmi.screens.login import login_parts, page_version
from edge.hmi.screens.render_cache import SCREENS, RenderCache, RenderedScreen
from edge.hmi.screens.render_context import RenderContext, ScreenQuery
from edge.hmi.screens.templating import render
from edge.plant.text import Text

router = APIRouter(include_in_schema=False)

ScreenQueryParams = Annotated[ScreenQuery, Query()]


async def changes(request: Request) -> Response:
    """The parts of a screen that the browser does not have yet."""
    try:
        query = ScreenQuery.model_validate(dict(request.query_params))
    except ValidationError:
        raise HTTPException(422, Text("No screen has this address.")) from None
    has = request.headers.get("x-has", "").split()
    rendered = await _rendered_screen(request, request.path_params["screen"], query)
    parts = {
        name: {"tag": part.tag, "html": part.html} for name, part in rendered.items() if part.tag not in has
    }
    return Response(
        json.dumps({"version": page_version(caller_of(request)), "parts": parts}),
        media_type="application/json",
    )


@router.get("/live/dialog/{kind}")
async def dialog(
    request: Request, kind: str, subject: Annotated[str, Query(max_length=500)] = ""
) -> Response:
    if kind not in DIALOGS:
        raise HTTPException(404, Text("There is no such dialog."))
    context, role = context_of(request), caller_of(request).role
    ctx = RenderContext(context, context.controller.view(), ScreenQuery())
    values = await context.run_short_task(lambda: DIALOGS[kind](ctx, subject))
    return HTMLResponse(ctx.render(f"dialogs/{kind}.html", values | {"role": role}))


@router.post("/live/preview")
async def preview(request: Request, name: FileName, settings: Choices = "") -> Response:
    context, data = context_of(request), await request.body()

    def draw() -> str:
        form = with_choices(context.site.orders, settings)
        reading = context.read_table(data, printable(name), form)
        ctx = RenderContext(context, context.controller.view(), ScreenQuery())
        return ctx.render("dialogs/preview.html", upload.preview(ctx, reading, form))

    return HTMLResponse(await context.run_long_task(draw))


@router.post("/live/lab-preview")
async def lab_preview(request: Request, name: FileName) -> Response:
    context, data = context_of(request), await request.body()

    def draw() -> str:
        reading = context.read_lab_file(data, printable(name))
        ctx = RenderContext(context, context.controller.view(), ScreenQuery())
        return ctx.render("dialogs/lab-preview.html", lab.preview(ctx, reading))

    return HTMLResponse(await context.run_long_task(draw))


@router.get("/reports/{minute}.{kind}")
async def shift_report(
    request: Request, minute: Annotated[int, Path(ge=0, le=10**8)], kind: Literal["html", "csv"]
) -> Response:
    """Download a shift report. `minute` is any minute of plant time in the shift."""
    context = context_of(request)
    settings = context.site.settings
    shift = settings.calendar.shift_at(minute)

    def write() -> str:
        record = read_shift(context.history, settings, shift, context.controller.view().now_min)
        return shift_page(record) if kind == "html" else shift_csv(record, context.site.orders.decimal or ".")

    name = f"shift-{settings.calendar.local(shift.start_min):%Y-%m-%d-%H%M}.{kind}"
    disposition = f'{"inline" if kind == "html" else "attachment"}; filename="{name}"'
    return Response(
        await context.run_long_task(write),
        headers={"Content-Disposition": disposition},
        media_type=f"text/{kind}",
    )


async def page(request: Request, query: ScreenQueryParams) -> Response:
    screen = request.scope["path"].strip("/") or "overview"
    html = render(
        "page.html",
        screen=screen,
        rendered=await _rendered_screen(request, screen, query),
        caller=caller_of(request),
        version=page_version(caller_of(request)),
        plant=context_of(request).site.settings.plant,
    )
    return HTMLResponse(html)


for _screen in SCREENS:
    router.add_api_route("/" if _screen == "overview" else f"/{_screen}", page)


async def _rendered_screen(request: Request, screen: str, query: ScreenQuery) -> RenderedScreen:
    if screen not in SCREENS:
        raise HTTPException(404, Text("There is no such screen."))
    check_filters(screen, query)
    render_cache: RenderCache = request.app.state.render_cache
    return await render_cache.get(screen, query) | login_parts(context_of(request), caller_of(request))
