"""What is believed of the silos and the feed, each figure with its standard deviation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from edge.plant.model import Grades, Silo
from edge.plant.risk import Uncertainty

SAME_LOT = 0.6
"""Feed comes in lots. This is the assumed chance that a fill is of the same lot as the one before."""


@dataclass(frozen=True, slots=True)
class SiloEstimate:
    tonnes: float
    tonnes_sd: float
    grades: Grades
    grades_sd: Grades
    assay: Grades | None
    """The assay that the grades started from. None while the silo waits for it."""
    limits: Silo | None = None
    """The silo, with its limits moved to where both the PLC's interlocks and the truth allow a step."""
    slack_t: float = 0.0
    """By how much a new step keeps away from those."""


@dataclass(frozen=True, slots=True)
class FeedEstimate:
    grades: Grades
    """The long-run mean."""
    grades_sd: Grades
    """How much one fill differs from that."""
    assays: int
    """How many assays it was learnt from."""
    latest: Grades = field(default_factory=dict)
    """What the last fill brought."""

    @property
    def next(self) -> dict[str, float]:
        """What the next fill should bring."""
        return {n: x + SAME_LOT * (self.latest.get(n, x) - x) for n, x in self.grades.items()}


@dataclass(frozen=True, slots=True)
class Estimates:
    silos: Mapping[str, SiloEstimate] = field(default_factory=dict)
    """A silo whose signals cannot be trusted is left out."""
    feeds: Mapping[str, FeedEstimate] = field(default_factory=dict)
    """By material."""
    error_scale: Grades = field(default_factory=dict)
    """By parameter, how much more the samples scatter than the site states. At least 1."""
    uncertainty: Uncertainty | None = None
