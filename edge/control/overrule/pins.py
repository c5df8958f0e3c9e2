"""Keeping an offer's order off a silo, or pinning its draw. The order keeps its turn, with a new recipe."""

from __future__ import annotations

from dataclasses import replace

from edge.control import wording
from edge.control.commands import order_book
from edge.control.commands.actions import ChangeOrder, Refused
from edge.control.commands.overrules import PinDraw
from edge.control.inputs.process_image import ProcessImage
from edge.control.overrule.placement import Placement, check_silo, waiting_blend
from edge.control.records.overrules import NextOrder
from edge.control.records.steps import PENDING
from edge.control.scheduling.projected_stock import ROUNDING_T
from edge.control.transaction import Transaction
from edge.plant.model import Order, Pin
from edge.plant.text import Text


def pin_draw(tx: Transaction, image: ProcessImage, user: str, action: PinDraw) -> str:
    step, work = waiting_blend(tx, action.offer)
    silo, pin, entry = action.silo, action.pin, tx.entries[work.order.id]
    check_silo(tx, silo)
    draws = {name: other for name, other in entry.order.draws.items() if name != silo}
    order = replace(entry.order, draws=draws if pin is None or pin == Pin() else {**draws, silo: pin})
    if order == entry.order:
        raise Refused(Text("That changes nothing for {order}", order=order.id))
    later = (other for other in tx.steps.values() if other.id > step.id and other.phase in PENDING)
    if pin is not None and (why := _obstacle(Placement(tx, image, step.channel, later), order, silo, pin)):
        raise Refused(Text("{silo} cannot be pinned: {why}", silo=silo, why=why))
    order_book.change(tx, user, ChangeOrder(order, entry.revision))
    tx.retain(next_order=NextOrder(order.id, user))
    if silo not in order.draws:
        return Text("{order} may use {silo} freely, and gets a new recipe", order=order.id, silo=silo)
    return Text(
        "{order} gets a new recipe, with {silo}: {pin}",
        order=order.id,
        silo=silo,
        pin=wording.pin(order.draws[silo]),
    )


def _obstacle(placement: Placement, order: Order, silo: str, pin: Pin) -> str | None:
    """Keeping off a silo is always allowed, even if the order must then wait for other stock."""
    if pin.min_t < 0 or (pin.max_t is not None and pin.max_t < pin.min_t):
        return Text("its least mass is negative, or over its greatest")
    if not pin.min_t:
        return None
    if why := placement.projected.draw_violation(silo, order):
        return why
    if (pinned_t := sum(other.min_t for other in order.draws.values())) > order.tonnes + ROUNDING_T:
        return Text(
            "the pinned draws add up to {pinned:g} t, which is over the order's {tonnes:g} t",
            pinned=pinned_t,
            tonnes=order.tonnes,
        )
    if pin.min_t > (usable_t := placement.usable_t(silo)) + ROUNDING_T:
        return Text("it has {usable:.2f} t usable", usable=usable_t)
    if pin.max_t is not None and pin.max_t < (least_t := placement.projected.silos[silo].min_dose_t):
        return Text("its minimum dose is {tonnes:g} t", tonnes=least_t)
    return None
