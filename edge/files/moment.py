"""A date and a time that a person or a program has written in ISO 8601."""

from __future__ import annotations

from datetime import datetime, tzinfo

from edge.files.schema import shown
from edge.plant.text import Text


def parse_time(text: str, zone: tzinfo) -> datetime:
    try:
        moment = datetime.fromisoformat(text if ":" in text else "")
    except ValueError:
        raise ValueError(
            Text("must be a date and a time such as 2027-03-15T14:00, found {text}", text=shown(text))
        ) from None
    if not 1971 <= moment.year <= 2100:
        raise ValueError(Text("must be in the years 1971 to 2100, found {year}", year=moment.year))
    if moment.tzinfo:
        return moment
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() < second.timestamp():
        raise ValueError(
            Text("{text} comes twice as the clocks go back; give its offset, or another time", text=text)
        )
    if first.timestamp() > second.timestamp():
        raise ValueError(Text("{text} is skipped as the clocks go forward; give another time", text=text))
    return first
