"""How a plant's instruments err. A simulator draws its errors from these figures; a site states them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class LevelAccuracy:
    """Reading = truth * (1 + span) + capacity * (offset + cone * c + noise)."""

    offset_pct: float = 0.0
    """Of the capacity. Each silo's offset is fixed, and lies evenly within plus or minus this."""
    span_pct: float = 0.0
    """Of the contents. Each silo's span error is fixed, and lies evenly within plus or minus this."""
    cone_pct: float = 0.0
    """Of the capacity. c rises from -1 to +1 while a tenth of the capacity is filled, and falls likewise."""
    noise_pct: float = 0.0
    """Of the capacity: the standard deviation of a normal error that is new at each scan."""


@dataclass(frozen=True, slots=True)
class FeederAccuracy:
    bias_pct: float = 0.0
    """Each weigher, the tripper's too, reads off by a fixed share within plus or minus this."""
    miss_pct: float = 0.0
    """Each dose, as weighed, misses its setpoint evenly within plus or minus this."""


@dataclass(frozen=True, slots=True)
class Instruments:
    """What is left out is exact."""

    level: LevelAccuracy = LevelAccuracy()
    feeder: FeederAccuracy = FeederAccuracy()
    assay_sd: Mapping[str, float] = field(default_factory=dict)
    """By parameter, in percentage points: the standard deviation of a silo's assay."""
    sample_sd: Mapping[str, float] = field(default_factory=dict)
    """The same for the sample of a batch."""
    sample_min: float = 0.0
    """From the end of a batch until its result comes."""


def typical_instruments(assay_sd: Mapping[str, float]) -> Instruments:
    """Assumed figures, not those of any plant. A mixed batch is easier to sample than a silo."""
    level = LevelAccuracy(offset_pct=1.0, span_pct=3.0, cone_pct=1.0, noise_pct=0.3)
    sample_sd = {name: sd / 2 for name, sd in assay_sd.items()}
    return Instruments(
        level, FeederAccuracy(bias_pct=0.5, miss_pct=1.0), assay_sd, sample_sd, sample_min=30.0
    )
