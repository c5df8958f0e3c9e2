"""The fields that describe a charge: its mix, its pinned draws and its priority."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from edge.files.plant_fields import MaterialName, Percent, SiloName, Tonnes
from edge.files.schema import Fields
from edge.plant.model import Order, Pin, Share
from edge.plant.text import Text

MAX_PRIORITY = 1e6
Priority = Annotated[float, Field(ge=0, le=MAX_PRIORITY)]


class ShareFields(Fields):
    min: Percent = 0.0
    max: Percent = 100.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min > self.max:
            raise ValueError(Text("min {min:g} is over max {max:g}", min=self.min, max=self.max))
        return self


class PinFields(Fields):
    min_t: Tonnes = 0.0
    max_t: Tonnes | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max_t is not None and self.min_t > self.max_t:
            raise ValueError(
                Text("min_t {min_t:g} is over max_t {max_t:g}", min_t=self.min_t, max_t=self.max_t)
            )
        return self


def mix_problem(mix: Mapping[str, Share]) -> str | None:
    """Why these shares cannot make a whole."""
    if not mix:
        return Text("names no material")
    if (least := sum(share.min for share in mix.values())) > 100 + 1e-9:
        return Text("the shares' min add up to {least:g}%, which is over 100%", least=least)
    if (most := sum(share.max for share in mix.values())) < 100 - 1e-9:
        return Text("the shares' max add up to {most:g}%, which is under 100%", most=most)
    return None


def _can_make_a_whole(mix: dict[str, ShareFields]) -> dict[str, ShareFields]:
    if problem := mix_problem(to_mix(mix)):
        raise ValueError(problem)
    return mix


MixFields = Annotated[dict[MaterialName, ShareFields], AfterValidator(_can_make_a_whole)]
DrawFields = dict[SiloName, PinFields]


def to_mix(fields: MixFields) -> dict[str, Share]:
    return {material: Share(share.min, share.max) for material, share in fields.items()}


def to_pins(fields: DrawFields) -> dict[str, Pin]:
    return {silo: Pin(pin.min_t, pin.max_t) for silo, pin in fields.items()}


def pins_problem(order: Order) -> str | None:
    least_t = sum(pin.min_t for pin in order.draws.values())
    if least_t > order.tonnes + 1e-9:
        return Text(
            "the pinned draws add up to {least_t:g} t, which is over the order's {tonnes:g} t",
            least_t=least_t,
            tonnes=order.tonnes,
        )
    return None
