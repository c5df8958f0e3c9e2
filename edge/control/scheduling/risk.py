"""Decisions by risk, on a site that states its instruments."""

from __future__ import annotations

from collections.abc import Mapping
from math import sqrt
from statistics import NormalDist

from edge.control.estimator_records import Drawn, Sampled
from edge.control.records import BlendWork, FillWork
from edge.control.settings import Settings
from edge.control.transaction import Transaction
from edge.plant.estimates import Estimates
from edge.plant.instruments import Instruments
from edge.plant.model import Grades, Order, Plant, Stock
from edge.plant.text import Text

_MUCH_MORE = 5.0
"""An offer is withdrawn at this many times the accepted risk. On average, samples leave a risk as it was."""
_SPREAD = 2.0
"""A plan expects each blend to be spread over this many silos."""
TURN_MIN = 90.0
"""How long an order waits for a safer recipe before it is tried again."""


def has_grown(settings: Settings, shown: BlendWork, now: BlendWork) -> str | None:
    was, risk = shown.risk or 0.0, now.risk or 0.0
    if risk > max(_MUCH_MORE * settings.accepted_risk, 2 * was):
        return Text(
            "its chance of passing a limit has risen from {was:.1%} to {risk:.1%}", was=was, risk=risk
        )
    return None


def is_far_too_risky(settings: Settings, work: BlendWork) -> bool:
    return (work.risk or 0.0) > _MUCH_MORE * settings.accepted_risk


def is_deferred(tx: Transaction, until_min: float) -> bool:
    """A wait that is longer than a turn began before plant time jumped back."""
    return 0 < until_min - tx.now_min <= TURN_MIN


def may_wait(tx: Transaction, orders: Mapping[str, Order], order: Order) -> bool:
    spare_min = latest_starts(tx.settings.plant, orders)[order.id] - tx.now_min
    return not tx.entries[order.id].line and spare_min > tx.settings.offer_lead_min + 1


def least_margins(settings: Settings, estimates: Estimates) -> dict[str, float]:
    """By parameter, what a recipe needs once samples have halved the assays' error."""
    z, stated = -NormalDist().inv_cdf(settings.accepted_risk), settings.plant.instruments or Instruments()
    return {
        name: z * scale * stated.assay_sd.get(name, 0.0) / 2 for name, scale in estimates.error_scale.items()
    }


def plan_margins(settings: Settings, estimates: Estimates, stock: Mapping[str, Stock]) -> dict[str, Grades]:
    """By material, how far inside its limits a plan should keep, so that safe recipes will exist."""
    z, least = -NormalDist().inv_cdf(settings.accepted_risk), least_margins(settings, estimates)
    margins: dict[str, Grades] = {}
    for material in settings.plant.materials:
        held = [estimates.silos[name] for name, s in stock.items() if s.material == material.name]
        held = [silo for silo in held if silo.assay is not None and silo.tonnes > 0]
        weight = sum(silo.tonnes for silo in held) * _SPREAD
        margins[material.name] = {
            name: z * sqrt(sum(s.tonnes * s.grades_sd[name] ** 2 for s in held) / weight) if held else margin
            for name, margin in least.items()
        }
    return margins


def is_worth_waiting(tx: Transaction, work: BlendWork, more_feed: bool) -> bool:
    """For a recipe over the accepted risk. With nothing on its way, no wait would make it safer."""
    if is_far_too_risky(tx.settings, work) or more_feed:
        return True
    stated = tx.settings.plant.instruments or Instruments()
    if not stated.sample_sd:
        return False
    for event in reversed(tx.estimator.grades.events):
        if isinstance(event, Sampled) or event.at_min < tx.now_min - 2 * stated.sample_min:
            break
        if isinstance(event, Drawn) and event.tonnes.keys() & work.kg.keys():
            return True
    return any(
        not isinstance(s.work, FillWork) and s.stock.keys() & work.kg.keys() for s in tx.steps.values()
    )


def latest_starts(plant: Plant, orders: Mapping[str, Order]) -> dict[str, float]:
    """When each order must start for all to be in time, if each runs on one feeder of the usual rate."""
    rate_tph = sum(silo.feeder_tph for silo in plant.silos) / len(plant.silos)
    rate_tph = min(rate_tph, plant.belt_tph or rate_tph)
    starts: dict[str, float] = {}
    start_min = float("inf")
    for order in sorted(orders.values(), key=lambda order: -order.due_min):
        minutes = 60 * order.tonnes / rate_tph + plant.changeover_min
        start_min = min(start_min - minutes / plant.lines, order.due_min - minutes)
        starts[order.id] = start_min
    return starts
