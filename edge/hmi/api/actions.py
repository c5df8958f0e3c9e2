"""Changes, for operators and engineers. Each is in the journal, with its user, before it is answered."""

from __future__ import annotations

import asyncio
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from starlette.exceptions import HTTPException

from edge.control import commands
from edge.files.problems import printable
from edge.hmi.access.accounts import covers
from edge.hmi.access.gate import caller_of
from edge.hmi.api import answers, bodies
from edge.hmi.api.answers import Done
from edge.hmi.desk import desk_of
from edge.hmi.screens.orders import MOST_PREVIEWED
from edge.hmi.screens.words import counted

OPERATOR_SHELF_MIN = 480

router = APIRouter(tags=["change"])

Id = Annotated[int, Path(ge=0, le=bodies.MOST_ID)]
FileName = Annotated[str, Query(min_length=1, max_length=255)]
_FILE = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string"}}}}


async def _do(request: Request, action: commands.Action) -> Done:
    reply = await desk_of(request).submit(caller_of(request).name, action)
    return Done(message=reply.text)


@router.post("/offers/{offer}/acknowledge")
async def acknowledge_offer(request: Request, offer: Id) -> Done:
    """Let exactly this offer run. Refused if it has been withdrawn or replaced."""
    return await _do(request, commands.Acknowledge(offer))


@router.post("/offers/{offer}/reject")
async def reject_offer(request: Request, offer: Id, body: bodies.Rejection) -> Done:
    return await _do(request, commands.Reject(offer, body.reason))


@router.post("/proposals/{plan}/approve")
async def approve_shift(request: Request, plan: Id) -> Done:
    """In mode `shift`, approve the `proposal` of the status. Refused if it has changed since."""
    return await _do(request, commands.ApproveShift(plan))


@router.post("/orders")
async def add_orders(request: Request, body: bodies.NewOrders) -> Done:
    """All or none. A known id is skipped if its content is the same, and refused if not."""
    desk = desk_of(request)
    places = {f"orders[{n}].": order for n, order in enumerate(body.orders)}
    orders = await desk.slowly(lambda: bodies.to_orders(places, desk.site.settings))
    return await _do(request, commands.AddOrders(orders, "the HMI" if caller_of(request).csrf else "the API"))


@router.post("/orders/table", openapi_extra={"requestBody": _FILE})
async def add_order_table(request: Request, name: FileName = "table", preview: bool = False) -> answers.Table:
    """The body is a CSV or xlsx file. With `preview` it is read and checked, but no order is added."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "Send the file itself as the body, as curl --data-binary @FILE does.")
    desk, data, name = desk_of(request), await request.body(), printable(name)
    orders = await desk.slowly(lambda: desk.read_table(data, name))
    if not preview:
        return answers.Table(message=(await _do(request, commands.AddOrders(orders, name))).message)
    first = [answers.order(order, desk.site.settings) for order in orders[:MOST_PREVIEWED]]
    return answers.Table(message=f"{counted(len(orders), 'order')} read; none was added", preview=first)


@router.post("/orders/change")
async def change_order(request: Request, body: bodies.ChangedOrder) -> Done:
    """Replace an order's content. Refused if it has changed since `revision`."""
    (order,) = bodies.to_orders({"": body}, desk_of(request).site.settings)
    return await _do(request, commands.ChangeOrder(order, body.revision))


@router.post("/orders/hold")
async def hold_order(request: Request, body: bodies.OrderAndReason) -> Done:
    return await _do(request, commands.HoldOrder(body.id, body.reason))


@router.post("/orders/resume")
async def resume_order(request: Request, body: bodies.NamedOrder) -> Done:
    return await _do(request, commands.ResumeOrder(body.id))


@router.post("/orders/cancel")
async def cancel_order(request: Request, body: bodies.OrderAndReason) -> Done:
    return await _do(request, commands.CancelOrder(body.id, body.reason))


@router.post("/orders/resolve")
async def resolve_order(request: Request, body: bodies.Resolution) -> Done:
    """Settle a faulty or lost blend: dose the rest, start afresh, take it as it is, or drop the order."""
    return await _do(request, commands.Resolve(body.id, body.revision, body.action))


@router.post("/orders/confirm")
async def confirm_book(request: Request) -> Done:
    """State that no open order has been made already. It ends the status's `book_doubt`."""
    return await _do(request, commands.ConfirmBook())


@router.post("/silos/take-out")
async def take_silo_out(request: Request, body: bodies.SiloOut) -> Done:
    return await _do(request, commands.SetSiloUse(body.silo, False, body.reason))


@router.post("/silos/put-back")
async def put_silo_back(request: Request, body: bodies.SiloBack) -> Done:
    """Also lifts the bar on filling it that follows a rejected or failed fill."""
    return await _do(request, commands.SetSiloUse(body.silo, True))


@router.post("/alarms/acknowledge")
async def acknowledge_alarms(request: Request, body: bodies.NamedAlarms) -> Done:
    """Each on its own: one that is no longer listed is refused, and the others are still acknowledged."""
    keys = dict.fromkeys(body.keys)
    first, *others = await asyncio.gather(*(_do(request, commands.AcknowledgeAlarm(key)) for key in keys))
    return Done(message=f"{len(keys)} alarms were acknowledged") if others else first


@router.post("/alarms/shelve")
async def shelve_alarm(request: Request, body: bodies.Shelving) -> Done:
    """More than eight hours needs an engineer."""
    if body.minutes > OPERATOR_SHELF_MIN and not covers(caller_of(request).role, "engineer"):
        raise HTTPException(403, "Only an engineer may shelve an alarm for more than 8 hours.")
    return await _do(request, commands.ShelveAlarm(body.key, body.minutes))
