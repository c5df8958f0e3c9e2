"""The routes for stops, deliveries, shortages and product silos."""

from __future__ import annotations

from fastapi import APIRouter, Request

from edge.control.commands import actions
from edge.hmi.api import calendar_bodies as bodies
from edge.hmi.api.actions import submit
from edge.hmi.api.requests import NamedOrder
from edge.hmi.api.responses import Done
from edge.hmi.context import context_of

router = APIRouter()


@router.get("/calendar", tags=["read"])
async def get_calendar(request: Request) -> bodies.PlantCalendar:
    """What still bears on the plan. Entries that are over are left out."""
    return bodies.plant_calendar(context_of(request).controller.view())


@router.post("/stops", tags=["change"])
async def add_stops(request: Request, body: bodies.NewStops) -> Done:
    """All or none. An entry with a known `id` takes that entry's place."""
    return await submit(
        request, bodies.to_bookings("stops", body.stops, context_of(request).controller.view())
    )


@router.post("/deliveries", tags=["change"])
async def add_deliveries(request: Request, body: bodies.NewDeliveries) -> Done:
    """Once a material has a delivery, its fills take only what has been entered. `id` is as for stops."""
    view = context_of(request).controller.view()
    return await submit(request, bodies.to_bookings("deliveries", body.deliveries, view))


@router.post("/shortages", tags=["change"])
async def add_shortages(request: Request, body: bodies.NewShortages) -> Done:
    """No fill of the material starts before `until`. `id` is as for stops."""
    view = context_of(request).controller.view()
    return await submit(request, bodies.to_bookings("shortages", body.shortages, view))


@router.post("/calendar/remove", tags=["change"])
async def remove_calendar_entry(request: Request, body: bodies.NamedEntry) -> Done:
    return await submit(request, actions.RemoveBooking(body.id))


@router.post("/feed", tags=["change"])
async def set_feed(request: Request, body: bodies.FeedOnHand) -> Done:
    """State how much of a material is on hand now. It replaces the deliveries that have come."""
    return await submit(request, actions.SetFeed(body.material, body.tonnes))


@router.post("/product-silos/empty", tags=["change"])
async def empty_product_silo(request: Request, body: NamedOrder) -> Done:
    """State that an order's batch has left its product silo before its due time."""
    return await submit(request, actions.EmptyProductSilo(body.id))
