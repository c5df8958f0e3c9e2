"""POST routes, for operators and engineers. Each change is journalled with its user before the response."""

from __future__ import annotations

import asyncio
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from starlette.exceptions import HTTPException

from edge.control.commands import actions
from edge.files.problems import InputError, Problem
from edge.hmi.access.accounts import has_role
from edge.hmi.access.middleware import caller_of
from edge.hmi.api import requests
from edge.hmi.api.responses import Done, OrdersAdded
from edge.hmi.context import context_of
from edge.plant.text import Text

MAX_OPERATOR_SHELVE_MIN = 480

router = APIRouter(tags=["change"])

Id = Annotated[int, Path(ge=0, le=requests.MAX_ID)]
ShownDoubt = Annotated[
    str | None, Query(max_length=4000, description="Refused if `book_doubt` is now another.")
]


async def submit(request: Request, action: actions.Action) -> Done:
    reply = await context_of(request).submit(caller_of(request).name, action)
    return Done(message=reply.text)


@router.post("/offers/{offer}/acknowledge")
async def acknowledge_offer(request: Request, offer: Id) -> Done:
    """Let exactly this offer run. Refused if it has been withdrawn or replaced."""
    return await submit(request, actions.Acknowledge(offer))


@router.post("/offers/{offer}/reject")
async def reject_offer(request: Request, offer: Id, body: requests.Rejection) -> Done:
    problems: list[Problem] = []
    until, settings = body.no_feed_until, context_of(request).site.settings
    until_min = None if until is None else requests.minutes_of(until, settings, "no_feed_until", problems)
    if problems:
        raise InputError(problems)
    return await submit(request, actions.Reject(offer, body.reason, until_min))


@router.post("/proposals/{plan}/approve")
async def approve_shift(request: Request, plan: Id) -> Done:
    """In mode `shift`, approve the `proposal` of the status. Refused if it has changed since."""
    return await submit(request, actions.ApproveShift(plan))


@router.post("/approval/revoke")
async def revoke_approval(request: Request) -> Done:
    """End the status's `approval`. Steps that it covered, and that have not started, are offered again."""
    return await submit(request, actions.RevokeApproval())


@router.post("/steps/{step}/abandon")
async def abandon_step(request: Request, step: Id, body: requests.Rejection) -> Done:
    """State that a channel's `running` or `foreign_step` is not running. Its outcome is then unknown."""
    if body.no_feed_until is not None:
        raise InputError.at("no_feed_until", Text("is only for rejecting a fill"))
    return await submit(request, actions.AbandonStep(step, body.reason))


@router.post("/site/confirm")
async def confirm_site(request: Request) -> Done:
    """State that the PLC numbers silos, materials and parameters as the site file does. Engineers only."""
    if not has_role(caller_of(request).role, "engineer"):
        raise HTTPException(403, Text("Only an engineer may confirm a new numbering."))
    return await submit(request, actions.ConfirmSite())


@router.post("/orders", response_model_exclude_defaults=True)
async def add_orders(request: Request, body: requests.NewOrders) -> OrdersAdded:
    """All or none. A known id is skipped if its content is the same, and refused if not."""
    context = context_of(request)
    places = {f"orders[{n}].": order for n, order in enumerate(body.orders)}
    orders = await context.run_long_task(lambda: requests.to_orders(places, context.site.settings))
    caller = caller_of(request)
    reply = await context.submit(
        caller.name, actions.AddOrders(orders, Text("the HMI") if caller.csrf else Text("the API"))
    )
    return OrdersAdded(message=reply.text, cancelled=list(reply.cancelled))


@router.post("/orders/change")
async def change_order(request: Request, body: requests.ChangedOrder) -> Done:
    """Replace an order's content. Refused if it has changed since `revision`."""
    (order,) = requests.to_orders({"": body}, context_of(request).site.settings)
    return await submit(request, actions.ChangeOrder(order, body.revision))


@router.post("/orders/hold")
async def hold_order(request: Request, body: requests.OrderAndReason) -> Done:
    return await submit(request, actions.HoldOrder(body.id, body.reason))


@router.post("/orders/resume")
async def resume_order(request: Request, body: requests.NamedOrder) -> Done:
    return await submit(request, actions.ResumeOrder(body.id))


@router.post("/orders/cancel")
async def cancel_order(request: Request, body: requests.Cancellation) -> Done:
    return await submit(request, actions.CancelOrder(body.id, body.reason, body.revision))


@router.post("/orders/made-by-hand")
async def mark_order_made_by_hand(request: Request, body: requests.OrderAndNote) -> Done:
    """Count an order as made without the controller."""
    return await submit(request, actions.MadeByHand(body.id, body.note or ""))


@router.post("/orders/resolve")
async def resolve_order(request: Request, body: requests.Resolution) -> Done:
    """Resolve a faulty or lost blend: dose the rest, make it again, accept it, or cancel the order."""
    return await submit(request, actions.Resolve(body.id, body.revision, body.action))


@router.post("/orders/confirm")
async def confirm_book(request: Request, shown: ShownDoubt = None) -> Done:
    """State that no open order has been made already. This clears `book_doubt` in the status."""
    return await submit(request, actions.ConfirmBook(shown))


@router.post("/silos/take-out")
async def take_silo_out(request: Request, body: requests.SiloOut) -> Done:
    return await submit(request, actions.SetSiloUse(body.silo, False, body.reason))


@router.post("/silos/put-back")
async def put_silo_back(request: Request, body: requests.SiloBack) -> Done:
    """Also allows filling again, if a rejected or failed fill had blocked it."""
    return await submit(request, actions.SetSiloUse(body.silo, True))


@router.post("/alarms/acknowledge")
async def acknowledge_alarms(request: Request, body: requests.NamedAlarms) -> Done:
    """An alarm that is no longer listed is refused. The others are still acknowledged."""
    keys = dict.fromkeys(body.keys)
    first, *others = await asyncio.gather(*(submit(request, actions.AcknowledgeAlarm(key)) for key in keys))
    return Done(message=Text("{count} alarms were acknowledged", count=len(keys))) if others else first


@router.post("/alarms/shelve")
async def shelve_alarm(request: Request, body: requests.Shelving) -> Done:
    """More than eight hours needs an engineer."""
    if body.minutes > MAX_OPERATOR_SHELVE_MIN and not has_role(caller_of(request).role, "engineer"):
        raise HTTPException(403, Text("Only an engineer may shelve an alarm for more than 8 hours."))
    return await submit(request, actions.ShelveAlarm(body.key, body.minutes))
