"""Logging in and out."""

from __future__ import annotations

import re
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from edge.hmi.access.authenticator import MAX_LOGIN_S
from edge.hmi.access.middleware import caller_of, cookie_name
from edge.hmi.context import context_of
from edge.hmi.screens.login import page_version
from edge.hmi.screens.templating import render
from edge.plant.text import Text

router = APIRouter(include_in_schema=False)


@router.get("/login")
async def login_page(request: Request) -> Response:
    return _form(request)


@router.post("/login")
async def log_in(request: Request) -> Response:
    form: dict[str, str] = {}
    try:
        form = await _fields(request)
        cookie = await _check_form(request, form)
    except HTTPException as error:
        return _form(request, error, form.get("name", "")[:200])
    return _redirect_with_cookie(request, cookie)


@router.post("/live/login")
async def log_in_again(request: Request) -> Response:
    """From a page that stays as it is. The new login replaces the one that the browser had."""
    cookie = await _check_form(request, await _fields(request))
    context_of(request).authenticator.end_login(request.cookies.get(cookie_name(request), ""))
    return _new_version(request, cookie)


@router.post("/live/view-only")
async def view_only(request: Request) -> Response:
    old = request.cookies.get(cookie_name(request), "")
    return _new_version(request, context_of(request).authenticator.view_only(caller_of(request), old))


@router.get("/login/once")
async def log_in_once(request: Request, code: str = "") -> Response:
    authenticator = context_of(request).authenticator
    if cookie := authenticator.redeem_one_time_code(code, _address(request)):
        return _redirect_with_cookie(request, cookie)
    if authenticator.by_cookie(request.cookies.get(cookie_name(request), "")):
        return RedirectResponse("/", 303)
    return _form(request, HTTPException(401, Text("This link has been used already. It logs in only once.")))


@router.post("/logout")
async def log_out(request: Request) -> Response:
    context_of(request).authenticator.log_out(
        caller_of(request), request.cookies.get(cookie_name(request), "")
    )
    response = Response(status_code=204)
    response.delete_cookie(cookie_name(request))
    return response


async def _fields(request: Request) -> dict[str, str]:
    return dict(parse_qsl((await request.body()).decode("utf-8", "replace")))


async def _check_form(request: Request, form: dict[str, str]) -> str:
    return await context_of(request).authenticator.log_in(
        form.get("name", "")[:200], form.get("password", ""), _address(request), stays="stay" in form
    )


def _form(request: Request, error: HTTPException | None = None, name: str = "") -> Response:
    context = context_of(request)
    page = render(
        "login.html",
        plant=context.site.settings.plant,
        site_file=context.site.path.name,
        nobody=not context.authenticator.accounts().users,
        error=error.detail if error else "",
        name=name,
        next=_next(request),
    )
    return HTMLResponse(page, error.status_code, error.headers) if error else HTMLResponse(page)


def _redirect_with_cookie(request: Request, cookie: str) -> Response:
    return _with_cookie(request, RedirectResponse(_next(request), 303), cookie)


def _new_version(request: Request, cookie: str) -> Response:
    """With the version of its new login, the page goes on without loading itself again."""
    if (caller := context_of(request).authenticator.by_cookie(cookie)) is None:
        raise HTTPException(401, Text("The login has ended already. Try again."))
    return _with_cookie(request, JSONResponse({"version": page_version(caller)}), cookie)


def _with_cookie(request: Request, response: Response, cookie: str) -> Response:
    secure = request.scope["scheme"] == "https"
    response.set_cookie(cookie_name(request), cookie, MAX_LOGIN_S, secure=secure, httponly=True)
    return response


def _next(request: Request) -> str:
    """Where to go after logging in: one of our own screens, never another site."""
    wanted = request.query_params.get("next", "")
    return wanted if re.fullmatch(r"/[a-z][a-z-]{0,19}", wanted) else "/"


def _address(request: Request) -> str:
    return request.client.host if request.client else Text("an unknown address")
