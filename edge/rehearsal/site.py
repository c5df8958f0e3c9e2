"""What a site knows of a simulated plant: never its lots, nor the errors that were drawn."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from edge.control.settings import Settings
from edge.plant.calendar import Calendar
from edge.plant.instruments import Instruments
from edge.plant.model import Plant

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
