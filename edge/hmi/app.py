"""The routes, behind the gate."""

from __future__ import annotations

from importlib.metadata import version

from fastapi import FastAPI, Security
from fastapi.security import HTTPBearer
from starlette.requests import Request
from starlette.responses import Response
from starlette.staticfiles import StaticFiles

from edge.hmi.access import routes as login
from edge.hmi.access.middleware import Gate
from edge.hmi.api import actions, monitoring, queries
from edge.hmi.context import Desk
from edge.hmi.refusals import REFUSED, Refusal, refusal
from edge.hmi.screens import reports
from edge.hmi.screens import routes as screens
from edge.hmi.screens.render_cache import Frames
from edge.hmi.screens.templating import STATIC_DIR, STATIC_URL


def make_app(desk: Desk) -> FastAPI:
    app = FastAPI(
        title="furnace-edge",
        version=version("furnace-edge"),
        description="Send a token from `furnace-edge users token` as `Authorization: Bearer TOKEN`.",
        openapi_url="/api/v1/openapi.json",
        # The interactive pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys(REFUSED, _refuse),
    )
    app.state.desk, app.state.frames = desk, Frames(desk)
    # By far the commonest request comes first, and is spared FastAPI's parsing of parameters.
    app.add_route("/live/screen/{screen}", screens.changes, include_in_schema=False)
    app.include_router(screens.router)
    app.include_router(reports.router)
    app.include_router(login.router)
    app.include_router(monitoring.router)
    refused = {"model": Refusal, "description": "Refused"}
    token = Security(HTTPBearer(auto_error=False))  # For the description alone: the gate does the checking.
    for router in (queries.router, actions.router):
        app.include_router(
            router, prefix="/api/v1", dependencies=[token], responses={"4XX": refused, "5XX": refused}
        )
    app.mount(STATIC_URL, StaticFiles(directory=STATIC_DIR))
    app.add_middleware(Gate, doorkeeper=desk.doorkeeper)
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    return refusal(request, error)
