"""The routes that restore an order, undo an upload, and decide about the site file's new limits."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from edge.control.commands import actions, site_limits, uploads
from edge.control.commands.order_checks import MAX_NAMED
from edge.files.schema import Fields, Name
from edge.hmi.access.accounts import has_role
from edge.hmi.access.middleware import caller_of
from edge.hmi.api.actions import submit
from edge.hmi.api.requests import MAX_ID, MAX_ORDERS, NamedOrder, Revision
from edge.hmi.api.responses import Done
from edge.hmi.context import context_of
from edge.plant.model import Share
from edge.plant.order_limits import split_key
from edge.plant.text import Text

router = APIRouter()


class CancelledOrder(NamedOrder):
    revision: Revision | None = None


class UploadToUndo(Fields):
    id: int = Field(ge=1, le=MAX_ID)
    rest: bool = Field(default=False, description="Remove the orders that can be, although others must stay.")


class OrdersWithOldLimits(Fields):
    orders: Annotated[list[Name], Field(min_length=1, max_length=MAX_ORDERS)] | None = Field(
        default=None, description="All that `/old-limits` lists, if it is left out."
    )
    shown: int | None = Field(default=None, ge=0, description="Refused unless so many orders are listed now.")

    def names(self) -> tuple[str, ...] | None:
        return None if self.orders is None else tuple(self.orders)


class OrdersToUpdate(OrdersWithOldLimits):
    also_own: bool = Field(default=False, description="Also those whose `origin` is not `site`.")


class OrderUpload(BaseModel):
    id: int
    file: str
    user: str
    at: datetime
    added: int
    removable: int = Field(description="The orders that an undo would remove now.")
    obstacles: list[str] = Field(description=f"Why the others would stay: the first {MAX_NAMED} causes.")


class OutdatedLimit(BaseModel):
    material: str
    limit: Literal["min", "target", "max", "mix"]
    parameter: str | None = Field(description="Or a ratio. Null for a product's mix.")
    old: float | Mapping[str, Share] | None
    new: float | Mapping[str, Share] | None
    origin: site_limits.Origin = Field(description="Who gave the order this limit. Release 1.0 did not say.")
    orders: list[str]


@router.post("/orders/restore", tags=["change"])
async def restore_order(request: Request, body: CancelledOrder) -> Done:
    """Bring a cancelled order back. If it may have been dosed, it comes back on hold."""
    return await submit(request, actions.RestoreOrder(body.id, body.revision))


@router.get("/uploads", tags=["read"])
async def list_uploads(request: Request) -> list[OrderUpload]:
    """The latest files that added orders which are still open, newest first."""
    context = context_of(request)
    view = context.controller.view()
    return [
        OrderUpload(
            id=found.upload.id,
            file=found.upload.source,
            user=found.upload.user,
            at=view.settings.calendar.local(found.upload.at_min),
            added=found.upload.count,
            removable=len(found.removable),
            obstacles=found.obstacles[:MAX_NAMED],
        )
        for found in await context.run_long_task(lambda: uploads.latest(view.book))
    ]


@router.post("/uploads/undo", tags=["change"])
async def undo_upload(request: Request, body: UploadToUndo) -> Done:
    """Remove a file's orders, and free their ids. Without `rest`, refused if one has begun or changed."""
    return await submit(request, actions.UndoUpload(body.id, body.rest))


@router.get("/old-limits", tags=["read"])
async def list_old_limits(request: Request) -> list[OutdatedLimit]:
    """Limits of open orders that were the site file's, which has other values now."""
    context = context_of(request)
    plant, entries = context.site.settings.plant, context.controller.view().book.entries
    return [
        OutdatedLimit.model_validate(
            {"limit": split_key(old.key)[0], "parameter": split_key(old.key)[1] or None}
            | {field: getattr(old, field) for field in ("material", "old", "new", "origin", "orders")}
        )
        for old in await context.run_long_task(lambda: site_limits.old_limits(plant, entries.values()))
    ]


@router.post("/old-limits/apply", tags=["change"])
async def apply_site_limits(request: Request, body: OrdersToUpdate) -> Done:
    """Give those orders the site file's values. Limits that they stated stay. Engineers only."""
    _need_engineer(request)
    return await submit(request, actions.ApplySiteLimits(body.names(), body.shown, body.also_own))


@router.post("/old-limits/keep", tags=["change"])
async def keep_old_limits(request: Request, body: OrdersWithOldLimits) -> Done:
    """Let those orders keep what they have. Engineers only."""
    _need_engineer(request)
    return await submit(request, actions.KeepOldLimits(body.names(), body.shown))


def _need_engineer(request: Request) -> None:
    if not has_role(caller_of(request).role, "engineer"):
        raise HTTPException(403, Text("Only an engineer may decide about the site file's limits."))
