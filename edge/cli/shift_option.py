"""An option that names a shift by a time in it."""

from __future__ import annotations

from datetime import timedelta

from edge.files.problems import InputError
from edge.files.site.site_file import Site
from edge.files.table.sheet import CellError
from edge.files.table.times import TimeReader, has_clock
from edge.plant.calendar import Shift, to_minutes


def shift_named(site: Site, option: str, text: str) -> Shift:
    """A date alone means the first shift that starts on it."""
    calendar = site.settings.calendar
    try:
        moment = TimeReader(site.orders.date_order, ()).read(text.strip(), calendar.zone, timedelta(0))
    except CellError as error:
        raise InputError.at(option, str(error).replace(" (--date-order)", "")) from None
    shift = calendar.shift_at(to_minutes(moment))
    if not has_clock(text.strip()) and shift.start_min < to_minutes(moment):
        return calendar.shift_at(shift.end_min)
    return shift
