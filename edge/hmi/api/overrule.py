"""The routes by which an operator overrules the planner."""

from __future__ import annotations

from fastapi import APIRouter, Request

from edge.control.commands import overrules
from edge.files.problems import InputError, Problem
from edge.hmi.api import overrule_bodies as bodies
from edge.hmi.api.actions import Id, submit
from edge.hmi.api.requests import NamedOrder, minutes_of
from edge.hmi.api.responses import Done
from edge.hmi.context import context_of
from edge.hmi.preview import prediction
from edge.plant.model import Pin
from edge.plant.text import Text

router = APIRouter(tags=["change"])


@router.post("/orders/make-next")
async def make_order_next(request: Request, body: bodies.OrderToPutNext) -> Done:
    """Its offer follows once it has a recipe. If it has none, the status's `next_order` says why."""
    return await submit(request, overrules.MakeNext(body.id, body.revision))


@router.post("/orders/undo-next")
async def undo_order_next(request: Request, body: NamedOrder) -> Done:
    return await submit(request, overrules.UndoNext(body.id))


@router.post("/offers/{offer}/pin")
async def pin_draw(request: Request, offer: Id, body: bodies.SiloPin) -> Done:
    """Change the `draws` of the offer's order for one silo, and put that order next."""
    return await submit(request, overrules.PinDraw(offer, body.silo, Pin(body.min_t, body.max_t)))


@router.post("/offers/{offer}/preview")
async def preview_offer(request: Request, offer: Id, body: bodies.Masses) -> bodies.OfferPreview:
    """What these masses would make, in the place of this offer. Nothing is changed."""
    context = context_of(request)
    found = await context.run_short_task(lambda: prediction(context.controller.view(), offer, body.kg))
    waiver = found.work.waiver
    return bodies.OfferPreview(
        grades=dict(found.batch_grades),
        risk=found.work.risk,
        violation=found.violation,
        passed=[bodies.PassedLimit.model_validate(p, from_attributes=True) for p in waiver.limits]
        if waiver
        else [],
        waive=bodies.ShownValues(grades=waiver.grades, risk=waiver.risk) if waiver else None,
        displaces=[step.id for step in found.placement.displaced],
    )


@router.post("/offers/{offer}/edit")
async def edit_offer(request: Request, offer: Id, body: bodies.EditedOffer) -> Done:
    """Replace a blend's offer by a new one with these masses, which waits for its own acknowledgement."""
    waive = None
    if body.waive is not None:
        if body.reason is None:
            raise InputError.at("reason", Text("must say why"))
        waive = overrules.Waive(body.reason, body.waive.grades, body.waive.risk)
    return await submit(request, overrules.EditOffer(offer, body.kg, waive))


@router.post("/offers/{offer}/take-back")
async def take_back_offer(request: Request, offer: Id) -> Done:
    """Withdraw an offer that has `asked_by`. No order is held, and no silo is blocked."""
    return await submit(request, overrules.TakeBackOffer(offer))


@router.post("/fills")
async def ask_for_fill(request: Request, body: bodies.WantedFill) -> Done:
    """It takes the place of the tripper's waiting offer, and waits for its own acknowledgement."""
    return await submit(request, overrules.AskFill(body.silo, body.material, round(1000 * body.tonnes)))


@router.post("/silos/correct")
async def correct_silo(request: Request, body: bodies.CorrectedSilo) -> Done:
    """State what a silo really holds. Steps must then fit both that and what the PLC reports."""
    action = overrules.CorrectSilo(body.silo, body.reason, body.tonnes, body.material, body.shown_t)
    return await submit(request, action)


@router.post("/silos/undo-correction")
async def undo_silo_correction(request: Request, body: bodies.CorrectionToUndo) -> Done:
    problems: list[Problem] = []
    settings = context_of(request).site.settings
    at_min = None if body.at is None else minutes_of(body.at, settings, "at", problems)
    if problems:
        raise InputError(problems)
    return await submit(request, overrules.UndoCorrection(body.silo, at_min))
