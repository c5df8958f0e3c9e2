"""Why the PLC refuses a step. It judges by the levels that it knows, and gives the lowest code."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from simulators.equipment import Equipment
from simulators.ledger import Result
from simulators.silo import SiloState

CHECK_MODULUS = 1_000_003
ROUNDING_T = 0.002 - 1e-9
"""Setpoints are whole kilograms and levels are Reals, so a limit may be exceeded by this much."""


def check_word(offer_id: int, payload: Sequence[int]) -> int:
    return (offer_id + sum(position * value for position, value in enumerate(payload, 1))) % CHECK_MODULUS


def blend_refusal(equipment: Equipment, setpoints: Mapping[SiloState, float], now: float) -> Result | None:
    if not setpoints or min(setpoints.values()) < 0:
        return Result.BAD_PAYLOAD
    if not all(equipment.is_available(contents, now) for contents in setpoints):
        return Result.NOT_AVAILABLE
    if any(contents.in_use for contents in setpoints):
        return Result.IN_USE
    if any(now < max(contents.assayed_min, contents.forgotten_until_min) for contents in setpoints):
        return Result.NOT_ASSAYED
    overdrawn = any(c.level_t - tonnes < c.silo.reserve_t - ROUNDING_T for c, tonnes in setpoints.items())
    if overdrawn or not any(contents.level_t > 0 for contents in setpoints):
        return Result.TOO_LITTLE
    if any(min(tonnes, c.level_t) < c.silo.min_dose_t - ROUNDING_T for c, tonnes in setpoints.items()):
        return Result.UNDER_MINIMUM
    if not equipment.mixes_materials and len({contents.material for contents in setpoints}) > 1:
        return Result.MIXED_MATERIALS
    return None


def fill_refusal(equipment: Equipment, silo: int, material: int, kg: int, now: float) -> Result | None:
    plant, tonnes = equipment.plant, kg / 1000
    if not (1 <= silo <= len(plant.silos) and 1 <= material <= len(plant.materials) and kg > 0):
        return Result.BAD_PAYLOAD
    contents = equipment.silos[silo - 1]
    if not contents.silo.takes(plant.materials[material - 1].name):
        return Result.BAD_PAYLOAD
    room_t = contents.silo.capacity_t - contents.level_t
    overflows = tonnes > room_t + ROUNDING_T or room_t <= 0
    if not equipment.is_available(contents, now):
        return Result.NOT_AVAILABLE
    if contents.in_use:
        return Result.IN_USE
    if (tonnes if overflows else min(tonnes, room_t)) < plant.tripper.min_fill_t - ROUNDING_T:
        return Result.UNDER_MINIMUM
    known = now >= contents.forgotten_until_min
    topping_up = plant.tripper.top_up and known and contents.material == plant.materials[material - 1].name
    if not topping_up and contents.level_t > contents.silo.refill_below_t + ROUNDING_T:
        return Result.NOT_EMPTY
    return Result.WOULD_OVERFLOW if overflows else None
