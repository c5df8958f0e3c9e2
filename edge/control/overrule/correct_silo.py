"""Entering and undoing a silo's correction. `estimation/corrections.py` says what follows from it."""

from __future__ import annotations

from edge.control.commands.actions import Refused
from edge.control.commands.overrules import CorrectSilo, UndoCorrection
from edge.control.inputs.process_image import ProcessImage, SiloImage
from edge.control.overrule.placement import check_material, check_silo
from edge.control.records.overrules import Correction
from edge.control.records.steps import Phase
from edge.control.transaction import Transaction
from edge.plant.model import Stock
from edge.plant.text import Text, sentences

_MOVED = 0.03
"""Share of its capacity by which a level may differ from the one that was on screen."""


def correct(tx: Transaction, image: ProcessImage, user: str, action: CorrectSilo) -> str:
    name = action.silo
    check_silo(tx, name)
    stock, was = _checked_stock(tx, image.silos[name], action), tx.retained.corrections.get(name)
    tonnes = was.tonnes if was and action.tonnes is None else action.tonnes
    material = was.material if was and action.material is None else action.material
    material = None if material == stock.material else material
    if tonnes is None and material is None and was is None:
        raise Refused(Text("That is what the PLC already reports for {silo}", silo=name))
    if tonnes is None and material is None:
        return undo(tx, user, UndoCorrection(name))
    tx.retain(
        corrections={
            **tx.retained.corrections,
            name: Correction(user, action.reason, tx.now_min, tonnes, material),
        }
    )
    said = Text(
        "{silo} is corrected to {tonnes:.1f} t of {material}, from {was_tonnes:.1f} t of {was_material}.",
        silo=name,
        tonnes=stock.tonnes if tonnes is None else tonnes,
        material=material or stock.material,
        was_tonnes=stock.tonnes,
        was_material=stock.material,
    )
    tx.log("silo_corrected", sentences(said, action.reason), user)
    return sentences(said, Text("It is not used until the PLC agrees.") if material else "")


def undo(tx: Transaction, user: str, action: UndoCorrection) -> str:
    name, corrections = action.silo, tx.retained.corrections
    if name not in corrections:
        raise Refused(Text("{silo} has no correction", silo=name))
    if action.at_min is not None and round(60 * action.at_min) != round(60 * corrections[name].at_min):
        raise Refused(
            Text(
                "{user} has corrected {silo} again since it was shown", user=corrections[name].user, silo=name
            )
        )
    tx.retain(corrections={silo: correction for silo, correction in corrections.items() if silo != name})
    text = Text("The correction of {silo} was taken back", silo=name)
    tx.log("correction_ended", text, user)
    return text


def _checked_stock(tx: Transaction, now: SiloImage, action: CorrectSilo) -> Stock:
    name = now.name
    capacity_t = next(silo.capacity_t for silo in tx.settings.plant.silos if silo.name == name)
    if now.stock is None:
        raise Refused(Text("{silo} cannot be trusted: {fault}", silo=name, fault=now.fault))
    if action.material is not None:
        check_material(tx, action.material)
    if action.tonnes is None:
        return now.stock
    if not 0 <= action.tonnes <= capacity_t:
        raise Refused(Text("{silo} can hold 0 to {capacity:g} t", silo=name, capacity=capacity_t))
    for step in tx.steps.values():
        if step.phase is Phase.RUNNING and name in step.stock:
            raise Refused(
                Text(
                    "Step {step} is moving the stock of {silo}. Correct it when that has ended",
                    step=step.id,
                    silo=name,
                )
            )
    moved_t = max(_MOVED * capacity_t, 2 * tx.settings.level_tolerance_t)
    if action.shown_t is not None and abs(now.level_t - action.shown_t) > moved_t:
        raise Refused(Text("The level of {silo} has changed since it was shown; look at it again", silo=name))
    return now.stock
