"""Carrying out one scan's overrules."""

from __future__ import annotations

from dataclasses import replace

from edge.control.commands import overrules
from edge.control.commands.actions import Refused
from edge.control.commands.handler import waiting_offer
from edge.control.handshake.table import withdraw
from edge.control.inputs.process_image import ProcessImage
from edge.control.overrule import correct_silo, edit, next_order, own_fill, pins
from edge.control.scheduling.progress import PlanProgress
from edge.control.scheduling.timeline import Waits
from edge.control.transaction import Transaction
from edge.plant.text import Text


class OverruleHandler:
    """Afterwards `progress` is up to date."""

    def __init__(
        self,
        tx: Transaction,
        image: ProcessImage | None,
        waits: Waits,
        progress: PlanProgress,
        may_offer: bool,
    ) -> None:
        """`image` is None if the silos were not all read in this scan."""
        self._tx, self._image, self._waits, self._may_offer = tx, image, waits, may_offer
        self.progress = progress

    def carry_out(self, user: str, action: overrules.Overrule) -> str:
        text = self._dispatch(user, action)
        if isinstance(action, overrules.MakeNext | overrules.PinDraw) and (
            chosen := self._tx.retained.next_order
        ):
            # It gets a new try, whatever the planner found before.
            no_recipe = {name: why for name, why in self.progress.no_recipe.items() if name != chosen.order}
            self.progress = replace(self.progress, no_recipe=no_recipe)
        return text

    def offer_next_order(self, fresh: bool) -> None:
        tx = self._tx
        next_order.forget_if_over(tx)
        if self._image is not None and self._may_offer and fresh:
            self.progress = next_order.advance(tx, self._image, self._waits, self.progress)

    def _dispatch(self, user: str, action: overrules.Overrule) -> str:
        tx = self._tx
        if tx.settings.mode == "shadow" and not isinstance(action, overrules.UndoCorrection):
            raise Refused(Text("In shadow mode the controller only plans"))
        match action:
            case overrules.MakeNext():
                return next_order.make_next(tx, self._image_for_offer(), self._waits, user, action)
            case overrules.UndoNext():
                return next_order.undo(tx, user, action)
            case overrules.PinDraw():
                return pins.pin_draw(tx, self._image_for_offer(), user, action)
            case overrules.EditOffer():
                return edit.edit(tx, self._image_for_offer(), user, action)
            case overrules.AskFill():
                return own_fill.ask(tx, self._image_for_offer(), user, action)
            case overrules.TakeBackOffer(offer):
                return self._take_back(user, offer)
            case overrules.CorrectSilo():
                return correct_silo.correct(tx, self._present_image(), user, action)
            case overrules.UndoCorrection():
                return correct_silo.undo(tx, user, action)

    def _take_back(self, user: str, offer: int) -> str:
        tx, step = self._tx, waiting_offer(self._tx, offer)
        if not step.asked_by:
            raise Refused(Text("Offer {offer} is the planner's own: reject it instead", offer=offer))
        withdraw(tx, step, Text("{user} left its turn to the plan", user=user), user)
        if (chosen := tx.retained.next_order) and chosen.order == step.order_id:
            tx.retain(next_order=None)
        return Text("Offer {offer} was taken back, and the plan decides again", offer=offer)

    def _present_image(self) -> ProcessImage:
        if self._image is None:
            raise Refused(Text("The controller has no trustworthy values from the PLC just now"))
        return self._image

    def _image_for_offer(self) -> ProcessImage:
        image = self._present_image()
        if not self._may_offer:
            raise Refused(Text("Nothing can be offered at present. The alarms say why"))
        return image
