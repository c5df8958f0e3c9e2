"""Charges and equipment, as the screens show them."""

from __future__ import annotations

import re
from typing import NamedTuple

from edge.control.records import BlendWork, Step
from edge.plant.model import Share


class MaterialShare(NamedTuple):
    material: str
    percent: float
    limits: Share
    kg: dict[str, int]
    """By silo."""


def material_shares(step: Step) -> list[MaterialShare]:
    """A blend's setpoints by material, in the order of its mix."""
    assert isinstance(step.work, BlendWork)
    found, total = [], sum(step.work.kg.values()) or 1
    for material, limits in step.work.order.shares.items():
        if kg := {name: mass for name, mass in step.work.kg.items() if step.stock[name].material == material}:
            found.append(MaterialShare(material, 100 * sum(kg.values()) / total, limits, kg))
    return found


def share_text(share: Share) -> str:
    least, most = (f"{round(percent, 2):g}" for percent in (share.min, share.max))
    if share.max >= 100:
        return f"at least {least}%" if share.min else "any share"
    return f"{least} to {most}%" if share.min else f"at most {most}%"


def equipment_label(what: str) -> str:
    """`Line 1` for a stop's `Line[1]`."""
    return re.sub(r"^Line\[(\d+)\]$", r"Line \1", what)
