"""The pages, and under /live what their script fetches."""

from __future__ import annotations

import json
import secrets
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from edge.files.problems import printable
from edge.hmi.access.accounts import digest
from edge.hmi.access.middleware import caller_of
from edge.hmi.api.actions import FileName
from edge.hmi.context import desk_of
from edge.hmi.screens import orders
from edge.hmi.screens.dialogs import DIALOGS
from edge.hmi.screens.render_cache import SCREENS, Frame, Frames
from edge.hmi.screens.scene import Choice, Scene
from edge.hmi.screens.templating import render

router = APIRouter(include_in_schema=False)

Chosen = Annotated[Choice, Query()]
_THIS_RUN = secrets.token_hex(8)


async def changes(request: Request) -> Response:
    """The parts of a screen that the browser does not have yet."""
    try:
        choice = Choice.model_validate(dict(request.query_params))
    except ValidationError:
        raise HTTPException(422, "No screen has this address.") from None
    has = request.headers.get("x-has", "").split()
    frame = await _frame(request, request.path_params["screen"], choice)
    parts = {
        name: {"tag": part.tag, "html": part.html} for name, part in frame.items() if part.tag not in has
    }
    return Response(json.dumps({"edition": _edition(request), "parts": parts}), media_type="application/json")


@router.get("/live/dialog/{kind}")
async def dialog(
    request: Request, kind: str, subject: Annotated[str, Query(max_length=500)] = ""
) -> Response:
    if kind not in DIALOGS:
        raise HTTPException(404, "There is no such dialog.")
    desk, role = desk_of(request), caller_of(request).role
    scene = Scene(desk, desk.console.view(), Choice())
    values = await desk.quickly(lambda: DIALOGS[kind](scene, subject))
    return HTMLResponse(scene.render(f"dialogs/{kind}.html", values | {"role": role}))


@router.post("/live/preview")
async def preview(request: Request, name: FileName) -> Response:
    desk, data = desk_of(request), await request.body()

    def draw() -> str:
        table = desk.read_table(data, printable(name))
        scene = Scene(desk, desk.console.view(), Choice())
        return scene.render("dialogs/preview.html", orders.preview(scene, table))

    return HTMLResponse(await desk.slowly(draw))


async def page(request: Request, choice: Chosen) -> Response:
    screen = request.scope["path"].strip("/") or "overview"
    html = render(
        "page.html",
        screen=screen,
        frame=await _frame(request, screen, choice),
        caller=caller_of(request),
        edition=_edition(request),
        plant=desk_of(request).site.settings.plant,
    )
    return HTMLResponse(html)


for _screen in SCREENS:
    router.add_api_route("/" if _screen == "overview" else f"/{_screen}", page)


async def _frame(request: Request, screen: str, choice: Choice) -> Frame:
    if screen not in SCREENS:
        raise HTTPException(404, "There is no such screen.")
    frames: Frames = request.app.state.frames
    return await frames.get(screen, choice)


def _edition(request: Request) -> str:
    """A page loads itself again when this changes: after a restart, another login, or a change of role."""
    return digest(f"{_THIS_RUN} {caller_of(request)}")[:16]
