"""Logging in and out."""

from __future__ import annotations

import re
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, RedirectResponse, Response

from edge.hmi.access.authenticator import MAX_LOGIN_S
from edge.hmi.access.middleware import caller_of, cookie_name
from edge.hmi.context import context_of
from edge.hmi.screens.templating import render

router = APIRouter(include_in_schema=False)


@router.get("/login")
async def login_page(request: Request) -> Response:
    return _form(request)


@router.post("/login")
async def log_in(request: Request) -> Response:
    form = dict(parse_qsl((await request.body()).decode("utf-8", "replace")))
    name = form.get("name", "")[:200]
    try:
        cookie = await context_of(request).authenticator.log_in(
            name, form.get("password", ""), _address(request)
        )
    except HTTPException as error:
        return _form(request, error, name)
    return _redirect_with_cookie(request, cookie)


@router.get("/login/once")
async def log_in_once(request: Request, code: str = "") -> Response:
    authenticator = context_of(request).authenticator
    if cookie := authenticator.redeem_one_time_code(code, _address(request)):
        return _redirect_with_cookie(request, cookie)
    if authenticator.by_cookie(request.cookies.get(cookie_name(request), "")):
        return RedirectResponse("/", 303)
    return _form(request, HTTPException(401, "This link has been used already. It logs in only once."))


@router.post("/logout")
async def log_out(request: Request) -> Response:
    context_of(request).authenticator.log_out(
        caller_of(request), request.cookies.get(cookie_name(request), "")
    )
    response = Response(status_code=204)
    response.delete_cookie(cookie_name(request))
    return response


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
    response = RedirectResponse(_next(request), 303)
    secure = request.scope["scheme"] == "https"
    response.set_cookie(cookie_name(request), cookie, MAX_LOGIN_S, secure=secure, httponly=True)
    return response


def _next(request: Request) -> str:
    """Where to go after logging in: one of our own screens, never another site."""
    wanted = request.query_params.get("next", "")
    return wanted if re.fullmatch(r"/[a-z]{1,20}", wanted) else "/"


def _address(request: Request) -> str:
    return request.client.host if request.client else "an unknown address"
