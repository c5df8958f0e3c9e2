"""A laboratory's result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Sample:
    """Of an order's batch or of a silo: exactly one of `order` and `silo` is set."""

    id: str
    order: str | None = None
    silo: str | None = None
    taken_min: float | None = None
    """From the Unix epoch, by the plant's clock. None if the laboratory does not say."""
    grades: Mapping[str, float] = field(default_factory=dict)
    """Percent by parameter name. It may name only some parameters."""
    below: Mapping[str, float] = field(default_factory=dict)
    """The detection limit, in percent, of each parameter reported as "<x". These are not in `grades`."""
