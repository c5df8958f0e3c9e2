"""The filters that each screen has. Another screen's filter is an error, or it would seem to have worked."""

from __future__ import annotations

from edge.files.problems import InputError
from edge.hmi.screens.render_context import ScreenQuery
from edge.plant.text import Text, either

_SHOWS = {
    "plan": ("day", "all", "steps", "calendar"),
    "orders": ("closed", "silos", "uploads"),
    "history": ("offers", "events", "reports"),
    "lab": ("charts",),
    "alarm-history": ("frequent",),
}
_OWN_FILTERS = {"status": "orders", "priority": "alarm-history"}


def check_filters(screen: str, query: ScreenQuery) -> None:
    shows, lacking = _SHOWS.get(screen, ()), Text("this screen has no such filter")
    if query.show and query.show not in shows:
        raise InputError.at("show", Text("must be {values}", values=either(shows)) if shows else lacking)
    for name, owner in _OWN_FILTERS.items():
        if getattr(query, name) and screen != owner:
            raise InputError.at(name, lacking)
