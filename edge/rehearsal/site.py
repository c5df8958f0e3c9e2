"""What a site knows of a simulated plant: never its lots, nor the errors that were drawn."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from edge.control.records.calendar import BookedDelivery, BookedStop, Booking
from edge.control.settings import Settings
from edge.plant.calendar import Calendar, to_minutes
from edge.plant.instruments import Instruments
from edge.plant.model import Delivery, Plant, Scenario

_MAX_SHIFTS = 48


def stated_plant(plant: Plant, exact: bool) -> Plant:
    """If `exact` turns the instruments' errors off, the site says that they have none."""
    return replace(
        plant,
        materials=tuple(replace(material, lots=()) for material in plant.materials),
        instruments=Instruments() if exact and plant.instruments else plant.instruments,
    )


def site_settings(plant: Plant, exact: bool) -> Settings:
    settings = Settings(stated_plant(plant, exact), mode="each")
    return replace(settings, level_tolerance_t=0.0, grade_margin_pct=0.0) if exact else settings


def first_moisture_pct(scenario: Scenario) -> dict[str, float]:
    """Of the silos whose contents differ from their material's feed."""
    feed_pct = {material.name: material.moisture_pct for material in scenario.plant.materials}
    stock = scenario.stock.items()
    return {
        name: held.moisture_pct
        for name, held in stock
        if held.moisture_pct != feed_pct.get(held.material, 0.0)
    }


def bookings_of(scenario: Scenario, start: datetime) -> tuple[Booking, ...]:
    """The scenario's stops and deliveries, as the controller's calendar holds them."""
    origin = to_minutes(start)
    stops = [BookedStop("", s.what, origin + s.from_min, origin + s.to_min) for s in scenario.stops]
    deliveries = [
        BookedDelivery("", material, origin + load.at_min, load.tonnes)
        for material, loads in scenario.deliveries.items()
        for load in loads or [Delivery(0.0, 0.0)]
    ]
    return (*stops, *deliveries)


def calendar_from(start: datetime, shift_min: float) -> Calendar:
    zone, starts = shifts_from(start, shift_min)
    return Calendar(ZoneInfo(zone), tuple(map(time.fromisoformat, starts)))


def shifts_from(start: datetime, shift_min: float) -> tuple[str, list[str]]:
    """The zone and the shifts' starts.

    A calendar repeats daily, so a shift that does not divide the day becomes the nearest that does.
    """
    hours = (start.utcoffset() or timedelta()) / timedelta(hours=1)
    if isinstance(start.tzinfo, ZoneInfo):
        zone = start.tzinfo.key
    elif hours and hours.is_integer() and -12 <= hours <= 14:
        zone = f"Etc/GMT{-int(hours):+d}"  # These names have POSIX's sign, which is the opposite of ISO's.
    else:
        zone, start = "UTC", start.astimezone(UTC)
    count = min(max(round(1440 / shift_min), 1), _MAX_SHIFTS)
    starts = (start + timedelta(days=n / count) for n in range(count))
    return zone, sorted(f"{moment:%H:%M:%S}".removesuffix(":00") for moment in starts)
