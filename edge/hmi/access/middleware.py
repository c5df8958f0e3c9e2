"""Checks login, role, origin and size before a request's body is read. Only public paths need no login."""

from __future__ import annotations

from hmac import compare_digest
from urllib.parse import urlencode

import structlog
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from edge.files.table.table_file import MAX_TABLE_BYTES
from edge.hmi.access.accounts import has_role
from edge.hmi.access.authenticator import Authenticator, Caller
from edge.hmi.errors import error_response
from edge.plant.text import Text

MAX_BYTES = 64_000
MAX_BYTES_BY_PATH = {
    "/api/v1/orders": 2_000_000,
    "/api/v1/orders/table": MAX_TABLE_BYTES,
    "/api/v1/old-limits/apply": 2_000_000,
    "/api/v1/old-limits/keep": 2_000_000,
    "/api/v1/what-if": 2_000_000,
    "/api/v1/what-if/table": MAX_TABLE_BYTES,
    "/live/what-if/table": MAX_TABLE_BYTES,
    "/api/v1/samples": 2_000_000,
    "/api/v1/samples/table": MAX_TABLE_BYTES,
    "/live/lab-preview": MAX_TABLE_BYTES,
    "/live/preview": MAX_TABLE_BYTES,
}

_PUBLIC_PATHS = {"/login", "/login/once", "/live/login", "/healthz", "/metrics", "/api/v1/openapi.json"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "frame-ancestors 'none'; form-action 'self'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}

log = structlog.get_logger()


def cookie_name(request: Request) -> str:
    """Browsers share cookies between the ports of a host, and one computer may run two controllers."""
    return f"furnace_edge_{request.scope['server'][1]}"


def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


class AuthMiddleware:
    def __init__(self, app: ASGIApp, authenticator: Authenticator) -> None:
        self._app, self._authenticator = app, authenticator

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, path = Request(scope), scope["path"]
        max_bytes = MAX_BYTES_BY_PATH.get(path, MAX_BYTES)
        received = 0

        async def receive_limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            _check_size(received, max_bytes)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                cacheable = path.startswith("/static/") and message["status"] < 400
                headers["Cache-Control"] = "max-age=31536000, immutable" if cacheable else "no-store"
            await send(message)

        answer: ASGIApp = self._app
        try:
            _check_size(int(request.headers.get("content-length", 0)), max_bytes)
            self._authorize(request)
        except HTTPException as error:
            answer = _denied_response(request, error)
        await answer(scope, receive_limited, send_with_headers)

    def _authorize(self, request: Request) -> None:
        path, changes = request.scope["path"], request.method not in ("GET", "HEAD")
        if changes and _from_another_site(request):
            raise HTTPException(403, Text("This request came from another site's page."))
        if path in _PUBLIC_PATHS or path.startswith(("/static/", "/language/")):
            return
        request.state.caller = caller = self._identify(request)
        if not changes:
            return
        sent = request.headers.get("x-csrf-token", "")
        if caller.csrf and not compare_digest(sent.encode(), caller.csrf.encode()):
            raise HTTPException(403, Text("This page belongs to another login. Reload it."))
        if path != "/logout" and not has_role(caller.role, "operator"):
            log.warning("viewer refused", user=caller.name, path=path[:100])
            if caller.lapsed:
                raise HTTPException(403, Text("This screen is view only now. Log in to do this."))
            raise HTTPException(
                403,
                Text(
                    "{caller} is a viewer. Only an operator or an engineer may do this.", caller=caller.name
                ),
            )

    def _identify(self, request: Request) -> Caller:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            caller, why = (
                self._authenticator.by_token(secret.strip()),
                Text("This token is unknown or revoked."),
            )
        else:
            caller = self._authenticator.by_cookie(request.cookies.get(cookie_name(request), ""))
            why = Text("Log in, or send a token as Authorization: Bearer TOKEN.")
        if caller is None:
            raise HTTPException(401, why, {"WWW-Authenticate": "Bearer"})
        return caller


def _check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise HTTPException(
            413,
            Text("The request is larger than the limit of {max_bytes:,} kB.", max_bytes=max_bytes // 1000),
        )


def _from_another_site(request: Request) -> bool:
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _denied_response(request: Request, error: HTTPException) -> Response:
    path = request.scope["path"]
    if error.status_code == 401 and request.method == "GET" and not path.startswith(("/api/", "/live/")):
        return RedirectResponse("/login" if path == "/" else f"/login?{urlencode({'next': path})}", 303)
    return error_response(request, error)
