"""Decisions by risk, on a site that states its instruments."""

from __future__ import annotations

from collections.abc import Mapping
from math import sqrt
from statistics import NormalDist

from edge.control.records import BlendWork
from edge.control.settings import Settings
from edge.plant.estimates import Estimates
from edge.plant.model import Grades, Stock

_TO_WITHDRAW = 5.0
"""An offer is withdrawn at this many times the accepted risk. On average, samples leave a risk as it was."""
SPREAD = 2.0
FRESH = 0.0


def has_grown(settings: Settings, shown: BlendWork, now: BlendWork) -> str | None:
    was, risk = shown.risk or 0.0, now.risk or 0.0
    if risk > max(_TO_WITHDRAW * settings.accepted_risk, 2 * was):
        return f"its chance of passing a limit has risen from {was:.1%} to {risk:.1%}"
    return None


def plan_margins(settings: Settings, estimates: Estimates, stock: Mapping[str, Stock]) -> dict[str, Grades]:
    """By material, how far inside its limits a plan should keep, so that safe recipes will exist."""
    assert settings.plant.instruments is not None
    z, assay_sd = -NormalDist().inv_cdf(settings.accepted_risk), settings.plant.instruments.assay_sd
    margins: dict[str, Grades] = {}
    for material in settings.plant.materials:
        held = [estimates.silos[name] for name, s in stock.items() if s.material == material.name]
        held = [silo for silo in held if silo.assay is not None]
        total_t = sum(silo.tonnes for silo in held)
        margin = margins[material.name] = {}
        for name, scale in estimates.error_scale.items():
            fresh = (scale * assay_sd.get(name, 0.0)) ** 2
            variance = sum(s.tonnes * s.grades_sd[name] ** 2 for s in held) / total_t if total_t else fresh
            margin[name] = z * sqrt((variance + FRESH * fresh) / SPREAD)
    return margins
