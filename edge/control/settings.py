"""What a site tells the control logic. docs/site.md explains each setting."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from edge.plant.calendar import Calendar
from edge.plant.model import Plant
from edge.plant.order_limits import over_largest_batch
from edge.plant.plan import Method

Mode = Literal["shadow", "each", "shift"]

SCAN_S, STALE_S = 0.5, 3.0
IO_DELAY_SCANS = 1.6
"""0.8 s at the default scan: a gateway that polls twice a second and applies writes 300 ms late."""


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
    io_delay_s: float | None = None
    totaliser_deadband_kg: float = 20.0
    product_silo_per_batch: bool = False
    risk_pct: float = 1.0
    assays_from: Literal["plc", "laboratory"] = "plc"
    stop_margin_min: float = 5.0
    mixed_charges: bool = False
    """For the exported function block: a blend may draw several materials."""
    max_batch_t: float | None = None
    first_moisture_pct: Mapping[str, float] = field(default_factory=dict)
    """By silo, of what it holds when the controller first sees it."""

    @property
    def accepted_risk(self) -> float:
        return self.risk_pct / 100

    @property
    def largest_batch_t(self) -> float:
        """A batch is one blend, so by default it is what all the silos hold: no larger one can be made."""
        return self.max_batch_t or sum(silo.capacity_t for silo in self.plant.silos)

    def too_large(self, tonnes: float) -> str | None:
        return over_largest_batch(tonnes, self.largest_batch_t)

    def is_too_risky(self, risk: float | None) -> bool:
        """A recipe that was solved for the accepted risk may be a little over it in whole kilograms."""
        return risk is not None and risk > 1.05 * self.accepted_risk

    @property
    def settle_s(self) -> float:
        """How long a change may take to show in every signal that belongs to it."""
        return IO_DELAY_SCANS * self.scan_s if self.io_delay_s is None else self.io_delay_s

    @property
    def silence_s(self) -> float:
        """How long the PLC's heartbeat may stand still. A slow gateway needs no second setting."""
        return max(self.stale_s, 2 * self.settle_s)
