"""The dialogs behind an offer and a silo, in which an operator overrules the planner."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import floor, log10

from fastapi import APIRouter, Request
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from edge.control.commands.actions import Refused
from edge.control.overrule.edit import predict
from edge.control.overrule.placement import Placement
from edge.control.records.steps import PENDING, TRIPPER, BlendWork, FillWork, Step
from edge.hmi.api.actions import Id
from edge.hmi.api.overrule_bodies import Masses
from edge.hmi.context import context_of
from edge.hmi.preview import trial
from edge.hmi.screens.charges import material_shares
from edge.hmi.screens.overview import STATES, SiloTile, tiles
from edge.hmi.screens.render_context import RenderContext, ScreenQuery, Values
from edge.plant.model import Pin
from edge.plant.text import Text

router = APIRouter(include_in_schema=False)


@dataclass(frozen=True, slots=True)
class FeederRow:
    silo: str
    material: str
    kg: int
    usable_t: float
    least_kg: int
    pin: Pin | None
    unfit: str | None
    """Why the order cannot draw from it."""


def recipe_dialog(ctx: RenderContext, offer: str) -> Values:
    step, work = _waiting_blend(ctx, offer)
    tx, image = trial(ctx.view)
    later = (other for other in tx.steps.values() if other.id > step.id and other.phase in PENDING)
    placement = Placement(tx, image, step.channel, later)
    projected, order = placement.projected, work.order
    rows = [
        FeederRow(
            name,
            material,
            work.kg.get(name, 0),
            placement.usable_t(name) if name in projected.usable else 0.0,
            round(1000 * projected.silos[name].min_dose_t),
            order.draws.get(name),
            projected.draw_violation(name, order),
        )
        for material in order.shares
        for name in placement.silos_holding(material)
    ]
    total_kg = sum(work.kg.values())
    return {
        **_recipe_preview(ctx, offer, work.kg),
        "rows": sorted(rows, key=lambda row: not (row.kg or row.pin)),  # A long list has to be scrolled.
        "total_kg": total_kg,
        "nudge_kg": 10 ** max(round(log10(total_kg / 100)), 0),
    }


@router.post("/live/recipe/{offer}")
async def redraw_preview(request: Request, offer: Id, body: Masses) -> Response:
    context = context_of(request)
    ctx = RenderContext(context, context.controller.view(), ScreenQuery())

    def draw() -> str:
        return ctx.render("dialogs/recipe-preview.html", _recipe_preview(ctx, str(offer), body.kg))

    return HTMLResponse(await context.run_short_task(draw))


def _recipe_preview(ctx: RenderContext, offer: str, kg: Mapping[str, int]) -> Values:
    """Masses that cannot be predicted give a `refusal`, so the dialog stays open to correct them."""
    step, work = _waiting_blend(ctx, offer)
    values: Values = {"step": step, "entry": ctx.view.book.entries[work.order.id], "found": None}
    try:
        found = predict(*trial(ctx.view), step.id, kg)
    except Refused as refusal:
        return values | {"refusal": str(refusal)}
    stock = found.placement.projected.stock_of(found.work.kg)
    return values | {"found": found, "refusal": found.violation, "shares": material_shares(found.work, stock)}


def fill_dialog(ctx: RenderContext, name: str) -> Values:
    tile, (tx, image) = _tile(ctx, name), trial(ctx.view)
    placement, offer = Placement(tx, image, TRIPPER), ctx.view.channels[TRIPPER].offer
    values: Values = {"tile": tile, "offer": offer}
    if name not in placement.projected.usable:
        return values | {"refusal": placement.violation(FillWork(name, "", 0))}
    held, plant = placement.projected.usable[name].stock, tx.settings.plant
    # The smallest fill shows what the silo can take at all. Feed and stops are checked with the real mass.
    least_kg = max(round(1000 * plant.tripper.min_fill_t), 1)
    why_not = {
        m.name: placement.projected.violation(FillWork(name, m.name, least_kg)) for m in plant.materials
    }
    materials = [material for material, why in why_not.items() if why is None]
    room_t = floor(10 * placement.room_t(name)) / 10
    own = offer.work if offer and isinstance(offer.work, FillWork) and offer.work.silo == name else None
    return values | {
        "refusal": None if materials else why_not[held.material],
        "held": held,
        "materials": materials,
        "room_t": room_t,
        "wanted": own or FillWork(name, held.material, round(1000 * room_t)),
        "follows": [step for step in placement.trial.steps.values() if name in step.stock],
    }


def silo_dialog(ctx: RenderContext, name: str) -> Values:
    return {"tile": _tile(ctx, name), "states": STATES}


def _waiting_blend(ctx: RenderContext, offer: str) -> tuple[Step, BlendWork]:
    for channel in ctx.view.channels.values():
        if (step := channel.offer) and str(step.id) == offer and isinstance(step.work, BlendWork):
            return step, step.work
    raise HTTPException(409, Text("Offer {offer} is no longer waiting.", offer=offer))


def _tile(ctx: RenderContext, name: str) -> SiloTile:
    for tile in tiles(ctx.view):
        if tile.silo.name == name:
            return tile
    raise HTTPException(404, Text("There is no silo {silo}.", silo=name))
