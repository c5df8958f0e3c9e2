"""The stops and deliveries that people have entered.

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
    """The ids of the site file's entries, so that a restart brings back nothing that was removed."""

    def entries(self) -> Iterator[Booking]:
        return iter((*self.stops, *self.deliveries, *self.shortages))

    def ahead_of(self, now_min: float) -> Bookings:
        """Without what is over or used up."""
        return Bookings(
            tuple(stop for stop in self.stops if stop.to_min > now_min),
            tuple(load for load in self.deliveries if load.left_t or load.at_min > now_min),
            tuple(shortage for shortage in self.shortages if shortage.until_min > now_min),
            {name: until for name, until in self.product_silos.items() if until > now_min},
        )

    def on_hand_t(self, now_min: float) -> dict[str, float]:
        """By material that is counted."""
        found = dict.fromkeys((load.material for load in self.deliveries), 0.0)
        for load in self.deliveries:
            if load.at_min <= now_min:
                found[load.material] = round(found[load.material] + load.left_t, 3)
        return found
