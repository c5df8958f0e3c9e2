"""Decisions by risk, on a site that states its instruments."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice
from math import sqrt
from statistics import NormalDist, fmean

from edge.control.records.estimator import Drawn, Sampled
from edge.control.records.steps import BlendWork
from edge.control.settings import Settings
from edge.control.transaction import Transaction
from edge.plant.estimates import Estimates
from edge.plant.instruments import Instruments
from edge.plant.model import Grades, Order, Plant, Stock
from edge.plant.risk import chance_text
from edge.plant.text import Text

_MUCH_MORE = 5.0
"""An offer is withdrawn at this many times the accepted risk. On average, samples leave a risk as it was."""
_MOST_IF_LATE = 30.0
"""An order that would be late goes ahead of the plan with up to this many times the accepted risk."""
_SAMPLED = 0.4
"""The share of an assay's error that a few samples leave in a blend."""
_SPREAD = 2.0
"""A plan expects each blend to be spread over this many silos."""
_RECENT_BLENDS = 10
TURN_MIN = 90.0
"""How long an order waits for a safer recipe before it is tried again."""


def has_grown(settings: Settings, shown: BlendWork, now: BlendWork) -> str | None:
    was, risk = shown.risk or 0.0, now.risk or 0.0
    if risk > max(_MUCH_MORE * settings.accepted_risk, 2 * was):
        return Text(
            "its chance of passing a limit has risen from {was} to {risk}",
            was=chance_text(was),
            risk=chance_text(risk),
        )
    return None


def is_far_too_risky(settings: Settings, work: BlendWork) -> bool:
    return (work.risk or 0.0) > _MUCH_MORE * settings.accepted_risk


def is_left_to_the_plan(settings: Settings, work: BlendWork) -> bool:
    """Even for a late order. The plan weighs it against waiting for a fill."""
    return (work.risk or 0.0) > _MOST_IF_LATE * settings.accepted_risk


def is_trial(settings: Settings, work: BlendWork) -> bool:
    """Batches from the same silos fail together. So after a risky one, its sample is worth a short wait."""
    stated = settings.plant.instruments
    return stated is not None and stated.sample_min <= TURN_MIN and is_far_too_risky(settings, work)


def is_deferred(tx: Transaction, until_min: float) -> bool:
    """A wait that is longer than a turn began before plant time jumped back."""
    return 0 < until_min - tx.now_min <= TURN_MIN


def may_wait_until(tx: Transaction, orders: Mapping[str, Order]) -> dict[str, float]:
    """The latest starts, if each blend is shared among its feeders as the recent ones were."""
    plant, events = tx.settings.plant, reversed(tx.estimator.grades.events)
    drawn = (event.tonnes.values() for event in events if isinstance(event, Drawn) and event.tonnes)
    largest_share = fmean([1.0, *(max(tonnes) / sum(tonnes) for tonnes in islice(drawn, _RECENT_BLENDS))])
    return latest_starts(plant, orders, fmean(silo.feeder_tph for silo in plant.silos) / largest_share)


def may_wait(tx: Transaction, orders: Mapping[str, Order], order: Order) -> bool:
    spare_min = may_wait_until(tx, orders)[order.id] - tx.now_min
    return not tx.entries[order.id].line and spare_min > tx.settings.offer_lead_min + 1


def least_margins(settings: Settings, estimates: Estimates) -> dict[str, float]:
    """By parameter, what a recipe needs once its silos have been sampled."""
    z, stated = -NormalDist().inv_cdf(settings.accepted_risk), settings.plant.instruments or Instruments()
    return {
        name: z * scale * _SAMPLED * stated.assay_sd.get(name, 0.0)
        for name, scale in estimates.error_scale.items()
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
    return is_far_too_risky(tx.settings, work) or more_feed or not being_sampled(tx).isdisjoint(work.kg)


def being_sampled(tx: Transaction) -> set[str]:
    """The silos of the batches whose samples are still to come."""
    stated = tx.settings.plant.instruments or Instruments()
    if not stated.sample_sd:
        return set()
    silos = {name for step in tx.steps.values() if isinstance(step.work, BlendWork) for name in step.stock}
    for event in reversed(tx.estimator.grades.events):
        if isinstance(event, Sampled) and not event.of_silo:
            break
        if isinstance(event, Drawn):  # Only these are in order of time: a fill is dated by its start.
            if event.at_min < tx.now_min - 2 * stated.sample_min:
                break
            silos.update(event.tonnes)
    return silos


def latest_starts(plant: Plant, orders: Mapping[str, Order], rate_tph: float = 0.0) -> dict[str, float]:
    """When each order must start for all to be in time. By default each runs on one usual feeder."""
    rate_tph = rate_tph or sum(silo.feeder_tph for silo in plant.silos) / len(plant.silos)
    rate_tph = min(rate_tph, plant.belt_tph or rate_tph)
    starts: dict[str, float] = {}
    start_min = float("inf")
    for order in sorted(orders.values(), key=lambda order: -order.due_min):
        minutes = 60 * order.tonnes / rate_tph + plant.changeover_min
        start_min = min(start_min - minutes / plant.lines, order.due_min - minutes)
        starts[order.id] = start_min
    return starts
