"""An offer with an operator's own masses. It passes a limit only under a waiver."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from edge.control.commands import approval
from edge.control.commands.actions import Refused
from edge.control.commands.overrules import EditOffer, Waive
from edge.control.inputs.process_image import ProcessImage
from edge.control.overrule.placement import Placement, check_silo, waiting_blend
from edge.control.records.overrules import PassedLimit, Waiver
from edge.control.records.steps import PENDING, BlendWork
from edge.control.scheduling import waivers
from edge.control.scheduling.projected_stock import GRADE_DRIFT
from edge.control.transaction import Transaction
from edge.plant.grades import GRADE_TOLERANCE, window
from edge.plant.model import Grades, Spec
from edge.plant.text import Text, capitalised


@dataclass(frozen=True, slots=True)
class Prediction:
    """What would come of some masses in the place of an offer."""

    placement: Placement
    work: BlendWork
    """Its waiver, if it needs one, has no user and no reason yet."""
    batch_grades: Grades
    """Those of `work`, unless that is only the rest of a batch."""
    violation: str | None
    """Why it cannot be offered, whatever is waived."""


def predict(tx: Transaction, image: ProcessImage, offer: int, masses: Mapping[str, int]) -> Prediction:
    """The offer keeps its turn on each silo, so later offers that share one give way."""
    step, offered = waiting_blend(tx, offer)
    for name, mass in masses.items():
        check_silo(tx, name)
        if mass < 0:
            raise Refused(Text("The mass from {silo} is negative", silo=name))
    kg = {silo.name: masses[silo.name] for silo in tx.settings.plant.silos if masses.get(silo.name)}
    if not kg:
        raise Refused(Text("No silo has a mass"))
    later = (s for s in tx.steps.values() if s.id > offer and s.phase in PENDING and s.stock.keys() & kg)
    placement = Placement(tx, image, step.channel, later)
    for name in kg:
        if why := placement.projected.draw_violation(name, offered.order):
            raise Refused(why)
    work, stock = placement.projected.predict(offered.order, kg), placement.projected.stock_of(kg)
    passed = tuple(waivers.passed_limits(tx, work, stock))
    if passed or tx.settings.is_too_risky(work.risk):
        work = replace(work, waiver=Waiver("", "", passed, work.risk))
    grades = waivers.batch_grades(tx, work.order.id, kg, stock)
    return Prediction(placement, work, grades, placement.violation(work))


def edit(tx: Transaction, image: ProcessImage, user: str, action: EditOffer) -> str:
    found = predict(tx, image, action.offer, action.kg)
    work = found.work
    if work.kg == waiting_blend(tx, action.offer)[1].kg:
        raise Refused(Text("These are the masses that offer {offer} already has", offer=action.offer))
    if found.violation:
        raise Refused(capitalised(found.violation))
    if work.waiver is not None:
        spec = tx.entries[work.order.id].order.spec
        work = replace(work, waiver=_granted(work.waiver, spec, user, action.waive))
    why = Text("Its masses were set by {user}, in the place of offer {offer}.", user=user, offer=action.offer)
    step = found.placement.offer(work, why, user)
    approval.take_off(tx, work.order.id)
    if work.waiver is not None:
        tx.log("waiver", work.waiver.text, user, step.order_id, step.id)
    return Text("Offer {offer} has your masses", offer=step.id)


def _granted(needed: Waiver, spec: Spec, user: str, waive: Waive | None) -> Waiver:
    """It holds the values that were shown. They must be those predicted now, or only a little worse."""
    if waive is None or not waive.reason.strip():
        raise Refused(Text("These masses need a waiver, with a reason: {covered}", covered=needed.covered))
    risk_was_shown = needed.risk is None or (waive.risk is not None and _is_about(needed.risk, waive.risk))
    if not risk_was_shown or not all(_was_shown(passed, spec, waive.grades) for passed in needed.limits):
        raise Refused(
            Text(
                "The prediction is not the one that was waived. It is now: {covered}", covered=needed.covered
            )
        )
    limits = tuple(replace(passed, value=waive.grades[passed.name]) for passed in needed.limits)
    return Waiver(user, waive.reason, limits, None if needed.risk is None else waive.risk)


def _is_about(risk: float, shown: float) -> bool:
    return shown / 2 <= risk <= waivers.RISK_ROUNDING * shown


def _was_shown(passed: PassedLimit, spec: Spec, shown: Grades) -> bool:
    if passed.name not in shown:
        return False
    worse_than_now = (shown[passed.name] - passed.value) * (1 if passed.value > passed.limit else -1)
    return -GRADE_TOLERANCE <= worse_than_now <= max(GRADE_DRIFT * window(spec[passed.name]), GRADE_TOLERANCE)
