"""How long blends and fills take."""

from __future__ import annotations

from edge.plant.model import Plant
from edge.plant.plan import Draws


def blend_minutes(plant: Plant, draws: Draws) -> float:
    """Feeders run together: a blend lasts as long as its slowest feeder, and no less than the belt needs."""
    hours = [draws[silo.name] / silo.feeder_tph for silo in plant.silos if silo.name in draws]
    if plant.belt_tph is not None:
        hours.append(sum(draws.values()) / plant.belt_tph)
    return 60 * max(hours, default=0.0)


def fill_minutes(plant: Plant, tonnes: float) -> float:
    """The time in which material flows. It does not include the tripper's travel."""
    return 60 * tonnes / plant.tripper.rate_tph
