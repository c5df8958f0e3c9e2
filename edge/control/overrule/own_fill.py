"""A fill that an operator asks for. It follows the blends that are already on offer."""

from __future__ import annotations

from edge.control.commands.actions import Refused
from edge.control.commands.overrules import AskFill
from edge.control.inputs.process_image import ProcessImage
from edge.control.overrule.placement import Placement, check_material, check_silo, is_clear
from edge.control.records.steps import TRIPPER, FillWork
from edge.control.transaction import Transaction
from edge.plant.text import Text


def ask(tx: Transaction, image: ProcessImage, user: str, action: AskFill) -> str:
    check_silo(tx, action.silo)
    check_material(tx, action.material)
    if not is_clear(tx, TRIPPER):
        raise Refused(Text("The tripper is starting another fill. Try again when that runs"))
    placement, work = Placement(tx, image, TRIPPER), FillWork(action.silo, action.material, action.kg)
    if why := placement.violation(work):
        raise Refused(Text("That fill cannot be offered: {why}", why=why))
    step = placement.offer(work, Text("It was asked for by {user}.", user=user), user)
    return Text("Offer {offer} is your fill", offer=step.id)
