"""The actions by which an operator overrules the planner. The stage `overrule` carries them out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from edge.plant.model import Grades, Pin


@dataclass(frozen=True, slots=True)
class MakeNext:
    order: str
    revision: int | None = None


@dataclass(frozen=True, slots=True)
class UndoNext:
    order: str


@dataclass(frozen=True, slots=True)
class PinDraw:
    """Change what the offer's order may draw from one silo, and offer it again. None lifts the pin."""

    offer: int
    silo: str
    pin: Pin | None


@dataclass(frozen=True, slots=True)
class Waive:
    """What the operator was shown, and accepts."""

    reason: str
    grades: Grades = field(default_factory=dict)
    """The predicted value of each parameter or ratio that is past a limit."""
    risk: float | None = None


@dataclass(frozen=True, slots=True)
class EditOffer:
    """Replace a blend's offer by one with these masses, by silo."""

    offer: int
    kg: Mapping[str, int]
    waive: Waive | None = None


@dataclass(frozen=True, slots=True)
class AskFill:
    """It takes the place of the tripper's waiting offer."""

    silo: str
    material: str
    kg: int


@dataclass(frozen=True, slots=True)
class TakeBackOffer:
    """Withdraw an operator's own offer. Unlike a rejection, this holds no order and blocks no silo."""

    offer: int


@dataclass(frozen=True, slots=True)
class CorrectSilo:
    """What is None stays as it is."""

    silo: str
    reason: str
    tonnes: float | None = None
    material: str | None = None
    shown_t: float | None = None
    """The level that was on screen. If it has moved since, the operator must look again."""


@dataclass(frozen=True, slots=True)
class UndoCorrection:
    silo: str
    at_min: float | None = None
    """When the correction that was on screen was made, to the second."""


Overrule = MakeNext | UndoNext | PinDraw | EditOffer | AskFill | TakeBackOffer | CorrectSilo | UndoCorrection
