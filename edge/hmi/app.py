"""Builds the web application: routes, error handlers and the authentication middleware."""

from __future__ import annotations

from importlib.metadata import version

from fastapi import FastAPI, Security
from fastapi.security import HTTPBearer
from starlette.requests import Request
from starlette.responses import Response
from starlette.staticfiles import StaticFiles

from edge.hmi.access import languages
from edge.hmi.access import routes as login
from edge.hmi.access.middleware import AuthMiddleware
from edge.hmi.api import (
    actions,
    calendar,
    monitoring,
    order_book,
    order_table,
    overrule,
    past,
    queries,
    samples,
    what_if,
)
from edge.hmi.api.openapi import StableSchemaApp
from edge.hmi.context import AppContext
from edge.hmi.errors import HANDLED_ERRORS, Refusal, error_response
from edge.hmi.screens import overrule as overrule_screens
from edge.hmi.screens import routes as screens
from edge.hmi.screens import what_if as what_if_screen
from edge.hmi.screens.render_cache import RenderCache
from edge.hmi.screens.templating import STATIC_DIR, STATIC_URL


def make_app(context: AppContext) -> FastAPI:
    app = StableSchemaApp(
        title="furnace-edge",
        version=version("furnace-edge"),
        description="Send a token from `furnace-edge users token` as `Authorization: Bearer TOKEN`.",
        openapi_url="/api/v1/openapi.json",
        # The interactive pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys(HANDLED_ERRORS, _handle_error),
    )
    app.state.context, app.state.render_cache = context, RenderCache(context)
    # Polling is by far the most common request, so it is matched first and skips FastAPI's parsing.
    app.add_route("/live/screen/{screen}", screens.changes, include_in_schema=False)
    app.include_router(screens.router)
    app.include_router(what_if_screen.router)
    app.include_router(overrule_screens.router)
    app.include_router(login.router)
    app.include_router(languages.router)
    app.include_router(monitoring.router)
    refused = {"model": Refusal, "description": "Refused"}
    # This only declares the token in the OpenAPI document. AuthMiddleware checks it.
    token = Security(HTTPBearer(auto_error=False))
    for router in (
        queries.router,
        actions.router,
        order_table.router,
        samples.router,
        calendar.router,
        order_book.router,
        what_if.router,
        overrule.router,
        past.router,
    ):
        app.include_router(
            router, prefix="/api/v1", dependencies=[token], responses={"4XX": refused, "5XX": refused}
        )
    app.mount(STATIC_URL, StaticFiles(directory=STATIC_DIR))
    app.add_middleware(AuthMiddleware, authenticator=context.authenticator)
    app.add_middleware(languages.LanguageMiddleware)
    return app


async def _handle_error(request: Request, error: Exception) -> Response:
    return error_response(request, error)
