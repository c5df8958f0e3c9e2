"""Gives each request its reader's language, and lets a user choose one."""

from __future__ import annotations

from contextlib import suppress

from fastapi import APIRouter, Request
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from edge.hmi.access.authenticator import MAX_LOGIN_S
from edge.hmi.access.middleware import cookie_name
from edge.hmi.context import context_of
from edge.hmi.language.catalogue import ENGLISH_TAG, TAGS, language_of
from edge.hmi.language.choice import browsers_language
from edge.hmi.language.reader import reading_in
from edge.plant.text import Text

_FOR_PROGRAMS = ("/api/", "/healthz", "/metrics", "/static/")

router = APIRouter(include_in_schema=False)


class LanguageMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with reading_in(language_of(_tag_for(Request(scope)))):
            await self._app(scope, receive, send)


@router.post("/language/{tag}")
async def choose_language(request: Request, tag: str) -> Response:
    """A user's choice holds on every browser. One that is made before logging in holds for that browser."""
    if tag not in TAGS:
        raise HTTPException(404, Text("There is no such language."))
    response = Response(status_code=204)
    if user := _user(request):
        context_of(request).languages.choose(user, tag)
    else:
        secure = request.scope["scheme"] == "https"
        response.set_cookie(_language_cookie(request), tag, MAX_LOGIN_S, secure=secure, httponly=True)
    return response


def _tag_for(request: Request) -> str:
    # A page names its language in each of its requests, so it never mixes two ways of writing numbers.
    if (of_the_page := request.headers.get("x-language", "")) in TAGS:
        return of_the_page
    if request.scope["path"].startswith(_FOR_PROGRAMS):
        return ENGLISH_TAG
    if chosen := context_of(request).languages.of(_user(request)):
        return chosen
    if (on_this_browser := request.cookies.get(_language_cookie(request), "")) in TAGS:
        return on_this_browser
    return browsers_language(request.headers.get("accept-language", ""))


def _user(request: Request) -> str:
    with suppress(HTTPException):  # The list of users cannot be read, which the page itself then says.
        if caller := context_of(request).authenticator.by_cookie(
            request.cookies.get(cookie_name(request), "")
        ):
            return caller.name
    return ""


def _language_cookie(request: Request) -> str:
    return f"{cookie_name(request)}_language"
