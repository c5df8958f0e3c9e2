"""What estimation must not forget.

Grades are stored as the recent events, after a checkpoint that sums up the older ones. So a late sample can
be put in its place, and a withdrawn one taken out.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from edge.plant.model import Grades


@dataclass(frozen=True, slots=True)
class Filled:
    at_min: float
    """When the fill began: a sample that was taken during it is of the new contents."""
    silo: str
    material: str
    heel: float
    """The share of the contents that was there before. 0 only for contents whose origin is not known."""
    tonnes: float = 0.0
    """Of feed. 0 if that is not known."""
    kind: Literal["filled"] = "filled"


@dataclass(frozen=True, slots=True)
class Assayed:
    at_min: float
    silo: str
    grades: Grades
    how: Literal["first", "replaced", "drifted"]
    """The first of these contents; one that replaces it; or an analyser's, which keeps its error."""
    sample: str | None = None
    kind: Literal["assayed"] = "assayed"


@dataclass(frozen=True, slots=True)
class Drawn:
    at_min: float
    step: int
    tonnes: Mapping[str, float]
    kind: Literal["drawn"] = "drawn"


@dataclass(frozen=True, slots=True)
class Sampled:
    """`grades` are the sum of the silos' grades times their `shares`, plus an error."""

    at_min: float
    sample: str
    shares: Mapping[str, float]
    grades: Grades
    variance: Grades
    of_silo: bool
    fits: bool = True
    kind: Literal["sampled"] = "sampled"


@dataclass(frozen=True, slots=True)
class Reverted:
    """These silos go back to their assays, because a sample in the checkpoint was withdrawn."""

    at_min: float
    silos: tuple[str, ...]
    kind: Literal["reverted"] = "reverted"


GradeEvent = Filled | Assayed | Drawn | Sampled | Reverted


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """The arrays of a `GradeFilter`, by field name."""

    parameters: tuple[str, ...]
    silos: tuple[str, ...]
    materials: tuple[str, ...]
    arrays: Mapping[str, str] = field(default_factory=dict)
    """Little-endian 64-bit floats, compressed by zlib, in base 64."""


@dataclass(frozen=True, slots=True)
class Contents:
    """What the PLC last said of a silo."""

    material: str
    assay: Grades | None = None


@dataclass(frozen=True, slots=True)
class GradeRecord:
    events: tuple[GradeEvent, ...] = ()
    contents: Mapping[str, Contents] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class MassBalance:
    """Recent tonnes in one direction, by the weigher and by the level."""

    weighed_t: float = 0.0
    by_level_t: float = 0.0
    cone_t: float = 0.0
    """How much `by_level_t` was corrected for the shape of the heap."""


@dataclass(frozen=True, slots=True)
class StockRecord:
    """One silo's stock filter."""

    mean: tuple[float, float, float, float]
    """True tonnes, and the level instrument's offset in tonnes, span error and cone in tonnes."""
    covariance: tuple[float, ...]
    noise_t: float
    reading_t: float
    """The mean reading when it was last taken in."""
    readings: int
    """How many readings that was the mean of."""
    moved_t: float = 0.0
    """Filled, less drawn, since then."""
    cone: float = 0.0
    """The heap's shape then, by the steps alone: -1 is a crater and +1 a peak."""
    unseen_t: float = 0.0
    """Moved since the reading last changed."""
    drawn: MassBalance = MassBalance()
    filled: MassBalance = MassBalance()


@dataclass(frozen=True, slots=True)
class SampleAlarm:
    """It stands until it is acknowledged, or until its sample is withdrawn."""

    sample: str
    subject: str
    breaches: tuple[str, ...]
    misfit: str
    """Why it was set aside, if it was."""
    slight: bool = False
    """It is past a limit by no more than the laboratory's own error explains."""


@dataclass(frozen=True, slots=True)
class EstimatorRecords:
    """Each field is one row of the journal, written only when it changes."""

    checkpoint: Checkpoint | None = None
    grades: GradeRecord = GradeRecord()
    stock: Mapping[str, StockRecord] = field(default_factory=dict)
    sample_alarms: tuple[SampleAlarm, ...] = ()
