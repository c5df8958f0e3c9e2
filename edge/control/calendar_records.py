"""The stops and deliveries that people have entered. The journal stores these under their field names.

Times are plant time, in minutes from the Unix epoch.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class BookedStop:
    id: str
    what: str
    """As in a scenario: `Line[1]`, `Tripper` or a silo's name."""
    from_min: float
    to_min: float
    reason: str = ""


@dataclass(frozen=True, slots=True)
class BookedDelivery:
    """A material that has any of these is counted: its fills may take only what has come."""

    id: str
    material: str
    at_min: float
    tonnes: float
    used_t: float = 0.0

    @property
    def left_t(self) -> float:
        return max(round(self.tonnes - self.used_t, 3), 0.0)


@dataclass(frozen=True, slots=True)
class Shortage:
    """No fill of the material starts before `until_min`, whatever has been delivered."""

    id: str
    material: str
    until_min: float
    reason: str = ""


Booking = BookedStop | BookedDelivery | Shortage


@dataclass(frozen=True, slots=True)
class Bookings:
    stops: tuple[BookedStop, ...] = ()
    deliveries: tuple[BookedDelivery, ...] = ()
    """In order of time."""
    shortages: tuple[Shortage, ...] = ()
    product_silos: Mapping[str, float] = field(default_factory=dict)
    """By order, until when its finished batch holds a product silo."""
    revision: int = 0
    """Rises with every change by a person or a program."""
    from_site: tuple[str, ...] = ()
    """What the site file has given already, so that a restart brings back nothing that was removed."""

    def entries(self) -> Iterator[Booking]:
        return iter((*self.stops, *self.deliveries, *self.shortages))
