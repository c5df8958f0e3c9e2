"""The `[calendar]` table of a site file: its shifts, and the stops and deliveries that are known ahead."""

from __future__ import annotations

import re
from datetime import datetime, time
from difflib import get_close_matches
from math import nan
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, PlainValidator, field_validator

from edge.control.commands.bookings import MAX_BOOKINGS
from edge.control.records.calendar import BookedDelivery, BookedStop, Booking
from edge.files.moment import parse_time
from edge.files.plant_fields import MaterialName, Tonnes
from edge.files.problems import InputError, Problem, nearest
from edge.files.schema import Fields, Name, shown
from edge.plant.calendar import to_minutes
from edge.plant.model import TRIPPER, Plant, line_name


def _zone(name: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(name))
    except (LookupError, ValueError, OSError):
        raise ValueError(f"there is no time zone {shown(name)}; {_zone_hint(str(name)[:100])}") from None


def _zone_hint(name: str) -> str:
    """Only a misspelt city is corrected. The nearest name to UTC-3, or to a Windows name, is hours off."""
    cities = {
        zone.rpartition("/")[2].casefold(): zone for zone in sorted(available_timezones(), reverse=True)
    }
    city = name.rpartition("/")[2].casefold().replace(" ", "_")
    close = get_close_matches(city, cities, n=1, cutoff=0.8) if not re.search("[0-9]", name) else []
    if close and ("/" in cities[close[0]] or close[0] == city):
        return f'did you mean "{cities[close[0]]}"?'
    return "give it as Area/City, as `timedatectl list-timezones` lists them"


def _time_of_day(value: object) -> time:
    found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(value))
    if not found:
        raise ValueError(f'must be a time of day such as "06:00", found {shown(value)}')
    return time(int(found[1]), int(found[2]), int(found[3] or 0))


def _moment(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)


_Moment = Annotated[str, PlainValidator(_moment)]


class _Stop(Fields):
    what: Name
    begins: _Moment = Field(alias="from")
    to: _Moment
    reason: Name | None = None


class _Delivery(Fields):
    material: MaterialName
    at: _Moment
    tonnes: Tonnes


def equipment_of(plant: Plant) -> list[str]:
    """All that a stop may name."""
    return [*map(line_name, range(1, plant.lines + 1)), TRIPPER, *(silo.name for silo in plant.silos)]


class CalendarFields(Fields):
    time_zone: Annotated[ZoneInfo, PlainValidator(_zone)]
    shift_starts: list[Annotated[time, PlainValidator(_time_of_day)]] = Field(min_length=1, max_length=48)
    stops: list[_Stop] = Field(default_factory=list, max_length=MAX_BOOKINGS)
    deliveries: list[_Delivery] = Field(default_factory=list, max_length=MAX_BOOKINGS)

    @field_validator("shift_starts")
    @classmethod
    def _distinct(cls, starts: list[time]) -> list[time]:
        if len(set(starts)) < len(starts):
            raise ValueError("names the same time twice")
        return sorted(starts)

    def bookings(self, path: Path, plant: Plant) -> tuple[Booking, ...]:
        problems: list[Problem] = []
        equipment = equipment_of(plant)

        def minutes(place: str, text: str) -> float:
            try:
                return to_minutes(parse_time(text, self.time_zone))
            except ValueError as error:
                problems.append(Problem(f"{path}: calendar.{place}", str(error)))
                return nan

        found: list[Booking] = []
        for n, stop in enumerate(self.stops):
            from_min, to_min = minutes(f"stops[{n}].from", stop.begins), minutes(f"stops[{n}].to", stop.to)
            if stop.what not in equipment:
                cause = f"there is no {shown(stop.what)}; {nearest(stop.what, equipment)}"
                problems.append(Problem(f"{path}: calendar.stops[{n}].what", cause))
            if to_min <= from_min:
                problems.append(Problem(f"{path}: calendar.stops[{n}].to", "must be after from"))
            found.append(BookedStop("", stop.what, from_min, to_min, stop.reason or ""))
        for n, load in enumerate(self.deliveries):
            found.append(
                BookedDelivery("", load.material, minutes(f"deliveries[{n}].at", load.at), load.tonnes)
            )
        if problems:
            raise InputError(problems)
        return tuple(found)
