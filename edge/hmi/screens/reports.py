"""Shift reports to download. A shift is named by any minute of plant time in it."""

from __future__ import annotations

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Request, Response

from edge.hmi.context import desk_of
from edge.hmi.report.shift import read_shift
from edge.hmi.report.shift_csv import shift_csv
from edge.hmi.report.shift_page import shift_page

router = APIRouter(include_in_schema=False)


@router.get("/reports/{minute}.{kind}")
async def report(
    request: Request, minute: Annotated[int, Path(ge=0, le=10**8)], kind: Literal["html", "csv"]
) -> Response:
    desk = desk_of(request)
    settings = desk.site.settings
    shift = settings.calendar.shift_at(minute)

    def write() -> str:
        record = read_shift(desk.history, settings, shift, desk.console.view().now_min)
        return shift_page(record) if kind == "html" else shift_csv(record, desk.site.orders.decimal or ".")

    name = f"shift-{settings.calendar.local(shift.start_min):%Y-%m-%d-%H%M}.{kind}"
    disposition = f'{"inline" if kind == "html" else "attachment"}; filename="{name}"'
    return Response(
        await desk.slowly(write), headers={"Content-Disposition": disposition}, media_type=f"text/{kind}"
    )
