"""Making an operator's own offer: the plant as it would find it, and the offers that give way to it."""

from __future__ import annotations

from collections.abc import Iterable

from edge.control import wording
from edge.control.availability import Availability, Start
from edge.control.commands.actions import Refused
from edge.control.commands.handler import waiting_offer
from edge.control.handshake.table import withdraw
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.steps import PENDING, BlendWork, FillWork, Phase, Step
from edge.control.scheduling import fills
from edge.control.scheduling.offers import next_id
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.transaction import Transaction
from edge.plant.duration import blend_minutes
from edge.plant.text import Text

Work = BlendWork | FillWork
_ROUNDING_KG = 2


class Placement:
    """A place on a channel, behind every step but the waiting offers that are `displaced`.

    Only `offer` changes the book, so the screens can use this for a preview.
    """

    def __init__(
        self, tx: Transaction, image: ProcessImage, channel: int, displaced: Iterable[Step] = ()
    ) -> None:
        self._tx, self._image, self.channel = tx, image, channel
        gone = {step.id for step in (*displaced, tx.offer_on(channel)) if step is not None}
        self.trial = Transaction(tx.settings, tx.book(), tx.now_min, tx.now_s, tx.tick)
        """A copy of the book, without those offers and without any that depends on them."""
        self.projected = ProjectedStock(self.trial, image)
        for step in sorted(tx.steps.values(), key=lambda step: step.id):
            if step.id in gone or (step.phase in PENDING and self.projected.violation(step.work)):
                del self.trial.steps[step.id]
            else:
                self.projected.take(step)
        self.displaced = [step for step in tx.steps.values() if step.id not in self.trial.steps]
        self.timeline = Timeline(self.trial, Waits())

    def silos_holding(self, material: str) -> list[str]:
        """Also those that cannot be used at present."""
        stock = {name: silo.stock for name, silo in self._image.silos.items()}
        stock |= self.projected.stock_of(list(self.projected.usable))
        return [name for name, held in stock.items() if held is not None and held.material == material]

    def usable_t(self, silo: str) -> float:
        """With the margin that the planner keeps, so that a level's noise does not withdraw the offer."""
        return max(
            self.projected.usable[silo].stock.tonnes - self.projected.with_margins(silo).reserve_t, 0.0
        )

    def room_t(self, silo: str) -> float:
        """With the same margin."""
        return max(
            self.projected.with_margins(silo).capacity_t - self.projected.usable[silo].stock.tonnes, 0.0
        )

    def minutes(self, work: Work) -> float:
        if isinstance(work, FillWork):
            return fills.minutes(self.trial, work, self.timeline.tripper_goes_to or self._image.tripper_at)
        tonnes = {name: kg / 1000 for name, kg in work.kg.items()}
        return blend_minutes(self.trial.settings.plant, tonnes) if tonnes else 0.0

    def start(self, work: Work) -> Start:
        free_min = self.trial.now_min + self.timeline.start(self.channel, dict.fromkeys(silos_of(work)))
        return Availability(self.trial).start(self.channel, work, self.minutes(work), free_min)

    def calendar_wait(self, work: Work) -> str | None:
        """What on the calendar keeps this from starting soon enough to be offered."""
        start = self.start(work)
        if start.why and start.at_min - self.trial.now_min > self.trial.settings.offer_lead_min:
            return Text("it {wait}", wait=start.why)
        return None

    def violation(self, work: Work) -> str | None:
        """The checks of any offer."""
        if isinstance(work, BlendWork):
            total_kg, wanted_kg = sum(work.kg.values()), round(1000 * work.order.tonnes)
            if abs(total_kg - wanted_kg) > _ROUNDING_KG:
                return Text(
                    "the masses add up to {total:,d} kg, and {wanted:,d} kg is needed",
                    total=total_kg,
                    wanted=wanted_kg,
                )
        return self.projected.violation(work) or self.calendar_wait(work)

    def offer(self, work: Work, why: str, user: str) -> Step:
        tx, number = self._tx, next_id(self._tx, self._image)
        for step in self.displaced:
            withdraw(tx, step, Text("it gave way to offer {offer}, by {user}", offer=number, user=user), user)
        stock, minutes = self.projected.stock_of(silos_of(work)), self.minutes(work)
        step = Step(
            number, self.channel, work, stock, why, minutes, tx.now_min, offered=tx.now, asked_by=user
        )
        tx.retain(last_id=number)
        return tx.put_step(step, Text("offered: {masses}", masses=wording.masses(work)), user)


def silos_of(work: Work) -> list[str]:
    return [work.silo] if isinstance(work, FillWork) else list(work.kg)


def is_clear(tx: Transaction, channel: int) -> bool:
    """The payload of a released step stays in the PLC until the step has started."""
    under_way = tx.under_way_on(channel)
    return under_way is None or under_way.phase is Phase.RUNNING


def waiting_blend(tx: Transaction, offer: int) -> tuple[Step, BlendWork]:
    step = waiting_offer(tx, offer)
    if not isinstance(step.work, BlendWork):
        raise Refused(Text("Offer {offer} is a fill, and has no recipe", offer=offer))
    return step, step.work


def check_silo(tx: Transaction, name: str) -> None:
    if all(silo.name != name for silo in tx.settings.plant.silos):
        raise Refused(Text("There is no silo {silo}", silo=name))


def check_material(tx: Transaction, name: str) -> None:
    if all(material.name != name for material in tx.settings.plant.materials):
        raise Refused(Text("There is no material {material}", material=name))
