"""Changes, for operators and engineers. Each is in the journal, with its user, before it is answered."""

from __future__ import annotations

import asyncio
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from starlette.exceptions import HTTPException

from edge.control.commands import actions
from edge.files.problems import printable
from edge.hmi.access.accounts import covers
from edge.hmi.access.middleware import caller_of
from edge.hmi.api import requests, responses
from edge.hmi.api.responses import Done
from edge.hmi.context import desk_of
from edge.hmi.screens.filters import counted
from edge.hmi.screens.orders import MOST_PREVIEWED

OPERATOR_SHELF_MIN = 480

router = APIRouter(tags=["change"])

Id = Annotated[int, Path(ge=0, le=requests.MOST_ID)]
FileName = Annotated[str, Query(min_length=1, max_length=255)]
_FILE = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string"}}}}


async def _do(request: Request, action: actions.Action) -> Done:
    reply = await desk_of(request).submit(caller_of(request).name, action)
    return Done(message=reply.text)


@router.post("/offers/{offer}/acknowledge")
async def acknowledge_offer(request: Request, offer: Id) -> Done:
    """Let exactly this offer run. Refused if it has been withdrawn or replaced."""
    return await _do(request, actions.Acknowledge(offer))


@router.post("/offers/{offer}/reject")
async def reject_offer(request: Request, offer: Id, body: requests.Rejection) -> Done:
    return await _do(request, actions.Reject(offer, body.reason))


@router.post("/proposals/{plan}/approve")
async def approve_shift(request: Request, plan: Id) -> Done:
    """In mode `shift`, approve the `proposal` of the status. Refused if it has changed since."""
    return await _do(request, actions.ApproveShift(plan))


@router.post("/orders")
async def add_orders(request: Request, body: requests.NewOrders) -> Done:
    """All or none. A known id is skipped if its content is the same, and refused if not."""
    desk = desk_of(request)
    places = {f"orders[{n}].": order for n, order in enumerate(body.orders)}
    orders = await desk.slowly(lambda: requests.to_orders(places, desk.site.settings))
    return await _do(request, actions.AddOrders(orders, "the HMI" if caller_of(request).csrf else "the API"))


@router.post("/orders/table", openapi_extra={"requestBody": _FILE})
async def add_order_table(
    request: Request, name: FileName = "table", preview: bool = False
) -> responses.Table:
    """The body is a CSV or xlsx file. With `preview` it is read and checked, but no order is added."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "Send the file itself as the body, as curl --data-binary @FILE does.")
    desk, data, name = desk_of(request), await request.body(), printable(name)
    orders = await desk.slowly(lambda: desk.read_table(data, name))
    if not preview:
        return responses.Table(message=(await _do(request, actions.AddOrders(orders, name))).message)
    first = [responses.order(order, desk.site.settings) for order in orders[:MOST_PREVIEWED]]
    return responses.Table(message=f"{counted(len(orders), 'order')} read; none was added", preview=first)


@router.post("/orders/change")
async def change_order(request: Request, body: requests.ChangedOrder) -> Done:
    """Replace an order's content. Refused if it has changed since `revision`."""
    (order,) = requests.to_orders({"": body}, desk_of(request).site.settings)
    return await _do(request, actions.ChangeOrder(order, body.revision))


@router.post("/orders/hold")
async def hold_order(request: Request, body: requests.OrderAndReason) -> Done:
    return await _do(request, actions.HoldOrder(body.id, body.reason))


@router.post("/orders/resume")
async def resume_order(request: Request, body: requests.NamedOrder) -> Done:
    return await _do(request, actions.ResumeOrder(body.id))


@router.post("/orders/cancel")
async def cancel_order(request: Request, body: requests.OrderAndReason) -> Done:
    return await _do(request, actions.CancelOrder(body.id, body.reason))


@router.post("/orders/resolve")
async def resolve_order(request: Request, body: requests.Resolution) -> Done:
    """Settle a faulty or lost blend: dose the rest, start afresh, take it as it is, or drop the order."""
    return await _do(request, actions.Resolve(body.id, body.revision, body.action))


@router.post("/orders/confirm")
async def confirm_book(request: Request) -> Done:
    """State that no open order has been made already. It ends the status's `book_doubt`."""
    return await _do(request, actions.ConfirmBook())


@router.post("/silos/take-out")
async def take_silo_out(request: Request, body: requests.SiloOut) -> Done:
    return await _do(request, actions.SetSiloUse(body.silo, False, body.reason))


@router.post("/silos/put-back")
async def put_silo_back(request: Request, body: requests.SiloBack) -> Done:
    """Also lifts the bar on filling it that follows a rejected or failed fill."""
    return await _do(request, actions.SetSiloUse(body.silo, True))


@router.post("/alarms/acknowledge")
async def acknowledge_alarms(request: Request, body: requests.NamedAlarms) -> Done:
    """Each on its own: one that is no longer listed is refused, and the others are still acknowledged."""
    keys = dict.fromkeys(body.keys)
    first, *others = await asyncio.gather(*(_do(request, actions.AcknowledgeAlarm(key)) for key in keys))
    return Done(message=f"{len(keys)} alarms were acknowledged") if others else first


@router.post("/alarms/shelve")
async def shelve_alarm(request: Request, body: requests.Shelving) -> Done:
    """More than eight hours needs an engineer."""
    if body.minutes > OPERATOR_SHELF_MIN and not covers(caller_of(request).role, "engineer"):
        raise HTTPException(403, "Only an engineer may shelve an alarm for more than 8 hours.")
    return await _do(request, actions.ShelveAlarm(body.key, body.minutes))
