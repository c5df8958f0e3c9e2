"""An operator who overrules the planner, wisely or not. Much of it is refused."""

from contextlib import suppress

from edge.control.commands import overrules
from edge.control.commands.actions import Refused
from edge.control.overrule.edit import predict
from edge.control.records.steps import TRIPPER
from edge.control.transaction import Transaction
from edge.plant.model import Pin
from tests.campaign.faults.kind import fault, is_running


def _blend_offers(shift):
    channels = shift.screen.channels.values() if is_running(shift) else ()
    return [shown.offer for shown in channels if shown.offer and shown.channel != TRIPPER]


def _has_orders(shift):
    return is_running(shift) and shift.screen.book.entries


def _maybe_take_back(shift):
    for _ in range(shift.chance.choice([1, 2, 6])):
        yield
    own = [step for step in shift.screen.book.steps.values() if step.asked_by] if is_running(shift) else []
    if own and shift.chance.random() < 0.3:
        shift.person.send(overrules.TakeBackOffer(shift.chance.choice(own).id))


@fault(1, when=_has_orders, group="")
def order_is_put_next(shift):
    """An order is put next, and perhaps left to the plan again"""
    chance = shift.chance
    entry = chance.choice(list(shift.screen.book.entries.values()))
    yield from shift.person.tries(overrules.MakeNext(entry.order.id, entry.revision))
    yield from _maybe_take_back(shift)
    if chance.random() < 0.3:
        shift.person.send(overrules.UndoNext(entry.order.id))


@fault(0.7, when=_blend_offers, group="")
def draw_is_pinned(shift):
    """A draw is pinned, or an order is kept off a silo"""
    chance = shift.chance
    offer = chance.choice(_blend_offers(shift))
    silo, kg = chance.choice(list(offer.work.kg.items()))
    tonnes = round(kg / 1000 * chance.uniform(0.8, 1.2), 1)
    pin = chance.choice([Pin(0.0, 0.0), Pin(tonnes, tonnes), Pin(tonnes), Pin(0.0, tonnes)])
    yield from shift.person.tries(overrules.PinDraw(offer.id, silo, pin))


def _waiver_in_the_dialog(view, offer, kg):
    with suppress(Refused):
        tx = Transaction(view.settings, view.book, view.now_min, view.now_s, 0.0)
        if view.image and (waiver := predict(tx, view.image, offer.id, kg).work.waiver):
            return overrules.Waive("the furnace asks", {p.name: p.value for p in waiver.limits}, waiver.risk)
    return None


@fault(1.2, when=_blend_offers, group="")
def masses_are_edited(shift):
    """An offer's masses are edited, with or without a waiver"""
    chance, view = shift.chance, shift.screen
    offer = chance.choice(_blend_offers(shift))
    kg, giver = dict(offer.work.kg), chance.choice(list(offer.work.kg))
    taker = chance.choice([name for name in [*kg] * 6 + [silo.name for silo in view.silos] if name != giver])
    moved = round(kg[giver] * chance.choice([0.02, 0.2, 0.7, 1.0]))
    kg |= {giver: kg[giver] - moved, taker: kg.get(taker, 0) + moved}
    kg = {name: mass for name, mass in kg.items() if mass}
    waive = _waiver_in_the_dialog(view, offer, kg) if chance.random() < 0.8 else None
    if waive:
        shift.audit.evidence.waivers.given(offer.order_id, kg, waive.grades)
    yield from shift.person.tries(overrules.EditOffer(offer.id, kg, waive))
    yield from _maybe_take_back(shift)


@fault(0.7, when=is_running, group="")
def fill_is_asked_for(shift):
    """A fill is asked for"""
    chance = shift.chance
    silos = sorted(shift.screen.silos, key=lambda silo: silo.level_t)
    silo, material = chance.choice(silos[:2] * 3 + silos), chance.choice(["ore", "lime"])
    yield from shift.person.tries(overrules.AskFill(silo.name, material, chance.randrange(9_000, 70_000)))
    yield from _maybe_take_back(shift)


@fault(0.7, when=is_running)
def silo_is_corrected(shift):
    """A silo's stock or material is corrected, rightly or not, and the correction is taken back"""
    chance = shift.chance
    silo = chance.choice(shift.screen.silos)
    tonnes = max(silo.level_t + chance.uniform(-20, 20), 0.0)
    what = chance.choice([{"tonnes": tonnes}, {"material": chance.choice(["ore", "lime"])}])
    yield from shift.person.tries(overrules.CorrectSilo(silo.name, "by tape", shown_t=silo.level_t, **what))
    yield from shift.a_while(least=8)
    while not is_running(shift) or shift.screen.book.retained.corrections:
        for name in shift.screen.book.retained.corrections if is_running(shift) else ():
            shift.person.send(overrules.UndoCorrection(name))
        yield from (None, None)
