"""What the journal keeps about uploads, and about orders whose limits are no longer the site's."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from edge.plant.order_limits import LimitValue


@dataclass(frozen=True, slots=True)
class Upload:
    """A file that added orders, of which some are still open. Each of them has its `id`."""

    id: int
    source: str
    user: str
    at_min: float
    count: int
    closed: Mapping[str, Literal["made", "cancelled"]] = field(default_factory=dict)
    """By id, the first few of its orders that have left the book."""


@dataclass(frozen=True, slots=True)
class LimitReview:
    """How an order's limits stand against the site file's. Keys are those of `order_limits`."""

    outdated: tuple[str, ...] = ()
    """It took these from the site file, which now has other values."""
    repeated: tuple[str, ...] = ()
    """It stated these by itself, with the value that the site file had too."""
    left_behind: tuple[str, ...] = ()
    """Those of `repeated` for which the site file now has other values."""
    unsure: tuple[str, ...] = ()
    """Wider than the site file's, in an order whose journal does not say where they came from."""
    kept: Mapping[str, LimitValue | None] = field(default_factory=dict)
    """The site file's values that an engineer has chosen not to apply."""

    @property
    def own(self) -> tuple[str, ...]:
        """An engineer is told of these, but they are replaced only on request."""
        return self.left_behind + self.unsure

    @property
    def questions(self) -> tuple[str, ...]:
        return self.outdated + self.own


NO_REVIEW = LimitReview()
