"""The request and response bodies of the calendar. Their class names are released as schema names."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field

from edge.control.commands.actions import AddBookings
from edge.control.commands.bookings import MAX_BOOKINGS
from edge.control.records.calendar import BookedDelivery, BookedStop, Booking, Shortage
from edge.control.view.model import View
from edge.files.plant_fields import Tonnes
from edge.files.problems import MAX_LISTED, InputError, Problem, nearest
from edge.files.schema import Fields, Name, shown
from edge.files.site.calendar_fields import equipment_of
from edge.hmi.api.requests import Reason, TimeText, minutes_of
from edge.plant.text import Text

EntryId = Annotated[Name | None, Field(description="Your own name for it, so that it can be sent again.")]


class StopBody(Fields):
    id: EntryId = None
    what: Name = Field(description="`Line[1]`, `Tripper` or a silo's name.")
    begins: TimeText | None = Field(default=None, alias="from", description="Now, if it is left out.")
    to: TimeText
    reason: Reason | None = None


class DeliveryBody(Fields):
    id: EntryId = None
    material: Name
    at: TimeText
    tonnes: Tonnes


class ShortageBody(Fields):
    id: EntryId = None
    material: Name
    until: TimeText
    reason: Reason | None = None


class NewStops(Fields):
    stops: list[StopBody] = Field(min_length=1, max_length=MAX_BOOKINGS)


class NewDeliveries(Fields):
    deliveries: list[DeliveryBody] = Field(min_length=1, max_length=MAX_BOOKINGS)


class NewShortages(Fields):
    shortages: list[ShortageBody] = Field(min_length=1, max_length=MAX_BOOKINGS)


class NamedEntry(Fields):
    id: Name


class FeedOnHand(Fields):
    material: Name
    tonnes: Tonnes | None = Field(description="Null lifts the limit, and removes the material's deliveries.")


class PlannedStop(BaseModel):
    id: str
    what: str
    begins: datetime = Field(serialization_alias="from")
    to: datetime
    reason: str


class FeedDelivery(BaseModel):
    id: str
    material: str
    at: datetime
    tonnes: float
    left_t: float = Field(description="What finished fills have not used.")


class FeedShortage(BaseModel):
    id: str
    material: str
    until: datetime
    reason: str


class PlantCalendar(BaseModel):
    stops: list[PlannedStop]
    deliveries: list[FeedDelivery]
    shortages: list[FeedShortage]
    on_hand_t: dict[str, float] = Field(description="By material. One that is absent has no limit.")
    product_silos: dict[str, datetime] = Field(description="By order, until when its batch holds one.")


def plant_calendar(view: View) -> PlantCalendar:
    bookings, local = view.book.retained.bookings, view.settings.calendar.local
    ahead = bookings.ahead_of(view.now_min)
    return PlantCalendar(
        stops=[
            PlannedStop(id=s.id, what=s.what, begins=local(s.from_min), to=local(s.to_min), reason=s.reason)
            for s in ahead.stops
        ],
        deliveries=[
            FeedDelivery(id=d.id, material=d.material, at=local(d.at_min), tonnes=d.tonnes, left_t=d.left_t)
            for d in ahead.deliveries
        ],
        shortages=[
            FeedShortage(id=s.id, material=s.material, until=local(s.until_min), reason=s.reason)
            for s in ahead.shortages
        ],
        on_hand_t=bookings.on_hand_t(view.now_min),
        product_silos={name: local(until) for name, until in ahead.product_silos.items()},
    )


def to_bookings(
    field: str, bodies: Sequence[StopBody | DeliveryBody | ShortageBody], view: View
) -> AddBookings:
    plant, problems = view.settings.plant, list[Problem]()
    materials, equipment = [material.name for material in plant.materials], equipment_of(plant)
    found: list[Booking] = []
    for n, body in enumerate(bodies):
        at = f"{field}[{n}]."

        def minutes(name: str, text: str, at: str = at) -> float:
            return minutes_of(text, view.settings, at + name, problems)

        key, name, known = (
            ("what", body.what, equipment)
            if isinstance(body, StopBody)
            else ("material", body.material, materials)
        )
        if name not in known:
            problems.append(
                Problem(
                    at + key,
                    Text("there is no {name}; {nearest}", name=shown(name), nearest=nearest(name, known)),
                )
            )
        if isinstance(body, StopBody):
            before = len(problems)
            from_min = view.now_min if body.begins is None else minutes("from", body.begins)
            to_min = minutes("to", body.to)
            if len(problems) == before and to_min <= from_min:
                problems.append(
                    Problem(
                        f"{at}to", Text("must be after from") if body.begins else Text("must be after now")
                    )
                )
            found.append(BookedStop(body.id or "", name, from_min, to_min, body.reason or ""))
        elif isinstance(body, DeliveryBody):
            found.append(BookedDelivery(body.id or "", name, minutes("at", body.at), body.tonnes))
        else:
            found.append(Shortage(body.id or "", name, minutes("until", body.until), body.reason or ""))
        if len(problems) > MAX_LISTED:
            break
    if problems:
        raise InputError(problems)
    return AddBookings(tuple(found))
