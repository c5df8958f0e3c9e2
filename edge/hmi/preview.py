"""Trying an operator's masses on the latest view. The controller checks them again when they are sent."""

from __future__ import annotations

from collections.abc import Mapping

from starlette.exceptions import HTTPException

from edge.control.commands.actions import Refused
from edge.control.inputs.process_image import ProcessImage
from edge.control.overrule.edit import Prediction, predict
from edge.control.transaction import Transaction
from edge.control.view.model import View
from edge.plant.text import Text


def trial(view: View) -> tuple[Transaction, ProcessImage]:
    """A copy of the book that is thrown away, and the image that offers are checked against."""
    if view.image is None:
        raise HTTPException(409, Text("The controller has no trustworthy values from the PLC just now"))
    return Transaction(view.settings, view.book, view.now_min, view.now_s, 0.0), view.image


def prediction(view: View, offer: int, kg: Mapping[str, int]) -> Prediction:
    try:
        return predict(*trial(view), offer, kg)
    except Refused as refusal:
        raise HTTPException(409, str(refusal)) from None
