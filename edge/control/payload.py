"""A step as the signals of the `Edge` block."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from edge.control.records import TRIPPER, BlendWork, Step
from edge.control.signals import Value
from edge.plant.label import plc_label
from edge.plant.model import Plant

CHECK_MODULUS = 1_000_003


def struct(block: str, channel: int) -> str:
    return f"{block}.Tripper" if channel == TRIPPER else f"{block}.Line[{channel}]"


@cache
def payload_signals(channel: int, silos: int) -> tuple[str, ...]:
    """Check comes first: a write that is cut short and lands late then spoils the Check of what it hits."""
    line = ("Order", *(f"Kg[{i}]" for i in range(1, silos + 1)))
    members = ("Silo", "Material", "Kg") if channel == TRIPPER else line
    return tuple(f"{struct('Edge', channel)}.{member}" for member in ("Check", *members))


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
