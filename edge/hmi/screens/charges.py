"""Charges and equipment, as the screens show them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from edge.control.records.steps import BlendWork, channel_name
from edge.hmi.language.reader import translate
from edge.plant.model import Share, Stock, equipment_text
from edge.plant.text import Text


class MaterialShare(NamedTuple):
    material: str
    percent: float
    limits: Share
    kg: dict[str, int]
    """By silo."""


def material_shares(work: BlendWork, stock: Mapping[str, Stock]) -> list[MaterialShare]:
    """A blend's setpoints by material, in the order of its mix."""
    found, total = [], sum(work.kg.values()) or 1
    for material, limits in work.order.shares.items():
        if kg := {name: mass for name, mass in work.kg.items() if stock[name].material == material}:
            found.append(MaterialShare(material, 100 * sum(kg.values()) / total, limits, kg))
    return found


def share_text(share: Share) -> str:
    least, most = round(share.min, 2), round(share.max, 2)
    if share.max >= 100:
        return Text("at least {least:g}%", least=least) if share.min else Text("any share")
    return (
        Text("{least:g} to {most:g}%", least=least, most=most)
        if share.min
        else Text("at most {most:g}%", most=most)
    )


def equipment_label(what: str) -> str:
    """`Line 1` for a stop's `Line[1]`."""
    line = re.fullmatch(r"Line\[([1-9][0-9]?)\]", what)
    return translate(channel_name(int(line[1])) if line else equipment_text(what))
