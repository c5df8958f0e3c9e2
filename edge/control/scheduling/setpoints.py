"""From a solver's figures to setpoints that survive rounding, level noise and dosing error."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace
from math import floor

from edge.control.settings import Settings
from edge.plant.grades import window
from edge.plant.model import Limits, Order, Plant, Silo
from edge.plant.plan import Draws


def whole_kg(draws: Draws) -> dict[str, int]:
    """Round by largest remainder: the sum is right to the kilogram, and no feeder is a kilogram off."""
    exact = {silo: round(tonnes * 1000, 6) for silo, tonnes in draws.items()}
    kg = {silo: floor(mass) for silo, mass in exact.items()}
    lacking = round(sum(exact.values())) - sum(kg.values())
    for silo in sorted(exact, key=lambda silo: kg[silo] - exact[silo])[:lacking]:
        kg[silo] += 1
    return {silo: mass for silo, mass in kg.items() if mass > 0}


def silo_with_margins(settings: Settings, silo: Silo) -> Silo:
    """A silo as the planner sees it: every level limit is moved inward by what the reading may be off."""
    slack = settings.level_tolerance_t
    reserve_t = min(silo.reserve_t + slack, silo.capacity_t)
    return replace(
        silo,
        reserve_t=reserve_t,
        capacity_t=max(silo.capacity_t - slack, reserve_t),
        # A silo that can be drawn down to its refill level must stay one that can.
        refill_below_t=max(silo.refill_below_t - slack, min(silo.refill_below_t, reserve_t)),
    )


def plant_with_margins(settings: Settings, usable: Container[str]) -> Plant:
    silos = tuple(silo_with_margins(settings, silo) for silo in settings.plant.silos if silo.name in usable)
    return replace(settings.plant, silos=silos)


def order_with_margins(settings: Settings, order: Order) -> Order:
    """Limits moved inward, so that dosing error does not carry a grade past the real ones."""

    def inward(limits: Limits) -> Limits:
        margin = window(limits) * settings.grade_margin_pct / 100
        if limits.min is not None and limits.max is not None:
            margin = min(margin, (limits.max - limits.min) / 2)
        # No dosing error can pass a limit of 0 or 100.
        least = limits.min + margin if limits.min is not None and limits.min > 0 else limits.min
        most = limits.max - margin if limits.max is not None and limits.max < 100 else limits.max
        return Limits(least, limits.target, most)

    return replace(order, spec={name: inward(limits) for name, limits in order.spec.items()})
