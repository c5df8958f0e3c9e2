"""From a solver's figures to setpoints that survive rounding, level noise and dosing error."""

from __future__ import annotations

from dataclasses import replace
from math import floor

from edge.control.settings import Settings
from edge.plant.grades import window
from edge.plant.model import Limits, Order, Silo
from edge.plant.plan import Draws

_LEAST_EMPTYING_T = 0.5
_FOR_A_MIX = 10.0
"""Times the usual margin. Flux and ore differ far more than two ores, so a feeder's error counts more."""


def whole_kg(draws: Draws) -> dict[str, int]:
    """Round by largest remainder: the sum is right to the kilogram, and no feeder is a kilogram off."""
    exact = {silo: round(tonnes * 1000, 6) for silo, tonnes in draws.items()}
    kg = {silo: floor(mass) for silo, mass in exact.items()}
    lacking = round(sum(exact.values())) - sum(kg.values())
    for silo in sorted(exact, key=lambda silo: kg[silo] - exact[silo])[:lacking]:
        kg[silo] += 1
    return {silo: mass for silo, mass in kg.items() if mass > 0}


def silo_with_margins(silo: Silo, slack_t: float) -> Silo:
    """A silo as the planner sees it: every level limit is moved inward by what the stock may be off."""
    reserve_t, gap_t = silo.reserve_t + slack_t, silo.refill_below_t - silo.reserve_t
    # A silo that can be drawn down to its refill level must stay one that can.
    if 0 < gap_t < slack_t:
        reserve_t = silo.refill_below_t - min(gap_t / 2, _LEAST_EMPTYING_T)
    reserve_t = min(reserve_t, silo.capacity_t)
    return replace(
        silo,
        reserve_t=reserve_t,
        capacity_t=max(silo.capacity_t - slack_t, reserve_t),
        refill_below_t=max(silo.refill_below_t - slack_t, min(silo.refill_below_t, reserve_t)),
    )


def careful_orders(settings: Settings, order: Order) -> list[Order]:
    """From the widest margins to none."""
    widest = [order_with_margins(settings, order, _FOR_A_MIX)] if len(order.mix) > 1 else []
    found = [*widest, order_with_margins(settings, order), order]
    return [wish for n, wish in enumerate(found) if wish not in found[:n]]


def order_with_margins(settings: Settings, order: Order, times: float = 1.0) -> Order:
    """Limits moved inward, so that dosing error does not carry a grade past the real ones.

    `times` widens the margin where a grade has both limits.
    """

    def inward(limits: Limits) -> Limits:
        margin = window(limits) * settings.grade_margin_pct / 100
        if limits.min is not None and limits.max is not None:
            margin = min(times * margin, (limits.max - limits.min) / 2)
        # No dosing error can pass a limit of 0 or 100.
        least = limits.min + margin if limits.min is not None and limits.min > 0 else limits.min
        most = limits.max - margin if limits.max is not None and limits.max < 100 else limits.max
        return Limits(least, limits.target, most)

    return replace(order, spec={name: inward(limits) for name, limits in order.spec.items()})
