"""A step as the signals of the `Edge` block."""

from __future__ import annotations

from collections.abc import Iterable

from edge.control.inputs.signals import Value
from edge.control.records.steps import BlendWork, Step
from edge.plant.label import plc_label
from edge.plant.model import Plant

CHECK_MODULUS = 1_000_003


def check(offer_id: int, numbers: Iterable[int]) -> int:
    return (offer_id + sum(position * n for position, n in enumerate(numbers, 1))) % CHECK_MODULUS


def payload(plant: Plant, step: Step) -> tuple[Value, ...]:
    """The values of `payload_signals`."""
    work = step.work
    if isinstance(work, BlendWork):
        numbers = [work.kg.get(silo.name, 0) for silo in plant.silos]
        return (check(step.id, numbers), plc_label(work.order.id), *numbers)
    silo = [s.name for s in plant.silos].index(work.silo) + 1
    material = [m.name for m in plant.materials].index(work.material) + 1
    return (check(step.id, (silo, material, work.kg)), silo, material, work.kg)
