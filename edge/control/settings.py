"""What a site tells the control logic. docs/site.md explains each setting."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from edge.plant.calendar import Calendar
from edge.plant.model import Plant
from edge.plant.plan import Method

Mode = Literal["shadow", "each", "shift"]

SCAN_S, STALE_S = 0.5, 3.0


@dataclass(frozen=True, slots=True)
class Settings:
    plant: Plant
    mode: Mode = "shadow"
    calendar: Calendar = field(default_factory=Calendar)
    method: Method = field(default_factory=Method)
    scan_s: float = SCAN_S
    stale_s: float = STALE_S
    ack_expiry_min: float = 60.0
    offer_lead_min: float = 30.0
    level_tolerance_t: float = 0.5
    dose_tolerance_pct: float = 2.0
    grade_margin_pct: float = 1.0
    stray_pct: float = 5.0
    keep_filling: bool = True
