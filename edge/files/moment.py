"""A date and a time that a person or a program has written in ISO 8601."""

from __future__ import annotations

from datetime import datetime, tzinfo

from edge.files.schema import shown


def parse_time(text: str, zone: tzinfo) -> datetime:
    try:
        moment = datetime.fromisoformat(text if ":" in text else "")
    except ValueError:
        raise ValueError(f"must be a date and a time such as 2027-03-15T14:00, found {shown(text)}") from None
    if not 1971 <= moment.year <= 2100:
        raise ValueError(f"must be in the years 1971 to 2100, found {moment.year}")
    if moment.tzinfo:
        return moment
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() < second.timestamp():
        raise ValueError(f"{text} comes twice as the clocks go back; give its offset, or another time")
    if first.timestamp() > second.timestamp():
        raise ValueError(f"{text} is skipped as the clocks go forward; give another time")
    return first
