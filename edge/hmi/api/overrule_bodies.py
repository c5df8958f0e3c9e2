"""The requests by which an operator overrules the planner, and what the API shows of them."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field

from edge.control.view.model import View
from edge.files.charge_fields import PinFields
from edge.files.plant_fields import MAX_PARAMETERS, MAX_RATIOS, MAX_SILOS, SomeTonnes, Tonnes
from edge.files.schema import Fields, Name
from edge.hmi.api.requests import MAX_ID, NamedOrder, Reason, Revision, TimeText


class OrderToPutNext(NamedOrder):
    revision: Revision | None = None


class SiloPin(PinFields):
    """`max_t` 0 keeps the order off the silo. With neither mass, the pin is lifted."""

    silo: Name


class Masses(Fields):
    kg: dict[Name, Annotated[int, Field(ge=0, le=MAX_ID)]] = Field(
        max_length=MAX_SILOS, description="By silo. They must add up to the offer's mass."
    )


class ShownValues(Fields):
    grades: dict[Name, float] = Field(
        default_factory=dict,
        max_length=MAX_PARAMETERS + MAX_RATIOS,
        description="The predicted value of each parameter or ratio that is past a limit.",
    )
    risk: float | None = Field(default=None, ge=0, le=1)


class EditedOffer(Masses):
    waive: ShownValues | None = Field(default=None, description="The preview's `waive`, if you accept it.")
    reason: Reason | None = Field(default=None, description="Why. It is needed with `waive`.")


class WantedFill(Fields):
    silo: Name
    material: Name
    tonnes: SomeTonnes


class CorrectedSilo(Fields):
    silo: Name
    reason: Reason
    tonnes: Tonnes | None = None
    material: Name | None = None
    shown_t: float | None = Field(default=None, description="The level as you last saw it.")


class CorrectionToUndo(Fields):
    silo: Name
    at: TimeText | None = Field(default=None, description="Of the correction as you last saw it.")


class PassedLimit(BaseModel):
    name: str
    limit: float
    value: float = Field(description="Predicted, for the whole batch.")
    dosing: float = Field(description="How much further the feeders' error may take the batch.")


class Waiver(BaseModel):
    user: str
    reason: str
    limits: list[PassedLimit]
    risk: float | None


class OfferPreview(BaseModel):
    grades: dict[str, float] = Field(description="Predicted, for the whole batch.")
    risk: float | None
    violation: str | None = Field(description="Why these masses cannot be offered, whatever is waived.")
    passed: list[PassedLimit]
    waive: ShownValues | None = Field(description="What an edit must send. Null if it needs no waiver.")
    displaces: list[int] = Field(description="The offers that would be withdrawn.")


class NextOrder(BaseModel):
    order: str
    user: str
    failure: str = Field(description="Why it could not be next after all. Empty otherwise.")


class Correction(BaseModel):
    user: str
    reason: str
    at: datetime
    tonnes: float | None = Field(description="As counted, and moved on by each step since.")
    material: str | None


def next_order(view: View) -> NextOrder | None:
    chosen = view.book.retained.next_order
    return NextOrder.model_validate(chosen, from_attributes=True) if chosen else None


def correction(view: View, silo: str) -> Correction | None:
    if (made := view.book.retained.corrections.get(silo)) is None:
        return None
    at = view.settings.calendar.local(made.at_min)
    return Correction(user=made.user, reason=made.reason, at=at, tonnes=made.tonnes, material=made.material)
