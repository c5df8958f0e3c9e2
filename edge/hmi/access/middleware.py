"""The check of every request, before a byte of its body is read. What is not listed as open needs a login."""

from __future__ import annotations

from hmac import compare_digest
from urllib.parse import urlencode

import structlog
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from edge.files.orders.reader import MOST_TABLE_BYTES
from edge.hmi.access.accounts import covers
from edge.hmi.access.authenticator import Caller, Doorkeeper
from edge.hmi.refusals import refusal

MOST_BYTES = 64_000
MOST_BYTES_BY_PATH = {
    "/api/v1/orders": 2_000_000,
    "/api/v1/orders/table": MOST_TABLE_BYTES,
    "/live/preview": MOST_TABLE_BYTES,
}

_OPEN = {"/login", "/login/once", "/healthz", "/metrics", "/api/v1/openapi.json"}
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
    """Browsers share cookies between the ports of a host, and one box may run two controllers."""
    return f"furnace_edge_{request.scope['server'][1]}"


def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


class Gate:
    def __init__(self, app: ASGIApp, doorkeeper: Doorkeeper) -> None:
        self._app, self._doorkeeper = app, doorkeeper

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, path = Request(scope), scope["path"]
        most = MOST_BYTES_BY_PATH.get(path, MOST_BYTES)
        received = 0

        async def receive_limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            _check_size(received, most)
            return message

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                lasting = path.startswith("/static/") and message["status"] < 400
                headers["Cache-Control"] = "max-age=31536000, immutable" if lasting else "no-store"
            await send(message)

        answer: ASGIApp = self._app
        try:
            _check_size(int(request.headers.get("content-length", 0)), most)
            self._admit(request)
        except HTTPException as error:
            answer = _turn_away(request, error)
        await answer(scope, receive_limited, send_guarded)

    def _admit(self, request: Request) -> None:
        path, changes = request.scope["path"], request.method not in ("GET", "HEAD")
        if changes and _from_another_site(request):
            raise HTTPException(403, "This request came from another site's page.")
        if path in _OPEN or path.startswith("/static/"):
            return
        request.state.caller = caller = self._identify(request)
        if not changes:
            return
        sent = request.headers.get("x-csrf-token", "")
        if caller.csrf and not compare_digest(sent.encode(), caller.csrf.encode()):
            raise HTTPException(403, "This page belongs to another login. Reload it.")
        if path != "/logout" and not covers(caller.role, "operator"):
            log.warning("viewer refused", user=caller.name, path=path[:100])
            raise HTTPException(
                403, f"{caller.name} is a viewer. Only an operator or an engineer may do this."
            )

    def _identify(self, request: Request) -> Caller:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            caller, why = self._doorkeeper.by_token(secret.strip()), "This token is unknown or revoked."
        else:
            caller = self._doorkeeper.by_cookie(request.cookies.get(cookie_name(request), ""))
            why = "Log in, or send a token as Authorization: Bearer TOKEN."
        if caller is None:
            raise HTTPException(401, why, {"WWW-Authenticate": "Bearer"})
        return caller


def _check_size(size: int, most: int) -> None:
    if size > most:
        raise HTTPException(413, f"The request is larger than the limit of {most // 1000:,} kB.")


def _from_another_site(request: Request) -> bool:
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _turn_away(request: Request, error: HTTPException) -> Response:
    path = request.scope["path"]
    if error.status_code == 401 and request.method == "GET" and not path.startswith(("/api/", "/live/")):
        return RedirectResponse("/login" if path == "/" else f"/login?{urlencode({'next': path})}", 303)
    return refusal(request, error)
