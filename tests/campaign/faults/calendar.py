"""Stops and shortages that an operator enters while the plant runs. The PLC knows nothing of them."""

import re

from edge.control.commands import actions
from edge.control.records.calendar import BookedStop, Shortage
from tests.campaign.faults.kind import fault, is_running


def _insist(shift, action, is_needed):
    """A command may be lost in a crash, and a restored backup may bring back what it removed."""
    while not is_running(shift) or is_needed(shift.screen.book.retained.bookings):
        if is_running(shift):
            shift.person.send(action)
        yield from (None, None)


def _remove(shift, name):
    return _insist(shift, actions.RemoveBooking(name), lambda now: any(e.id == name for e in now.entries()))


def _a_card_says(shift, pattern):
    cards = shift.screen.channels.values() if is_running(shift) else ()
    return any(re.search(pattern, shown.waiting) for shown in cards)


@fault(0.8, when=is_running, group="")
def stop_is_entered(shift):
    """A stop of a line, the tripper or a silo is entered, and removed again"""
    chance, view, stops = shift.chance, shift.screen, shift.audit.permission.stops
    what = chance.choice([*shift.plc.channels, "Line[1]", chance.choice(view.silos).name])
    from_min = view.now_min + chance.uniform(-10, 60)
    stop = BookedStop(f"{chance.random() * 1e9:.0f}", what, from_min, from_min + chance.uniform(20, 150))
    shift.person.send(actions.AddBookings((stop,)), lambda reply, _: stops.update([stop] * reply.done))
    for _ in shift.a_while(least=8):
        yield _a_card_says(shift, "waits for the stop")
    stops.discard(stop)
    yield from _remove(shift, stop.id)


@fault(0.5, when=is_running)
def feed_runs_short(shift):
    """A shortage or a low count of the feed is entered, and lifted again"""
    chance, material = shift.chance, shift.chance.choice(["ore", "lime"])
    shortage = Shortage("4711", material, shift.screen.now_min + chance.uniform(20, 200))
    counted = chance.random() < 0.5
    shift.person.send(
        actions.SetFeed(material, chance.uniform(0, 40)) if counted else actions.AddBookings((shortage,))
    )
    for _ in shift.a_while(least=8):
        yield _a_card_says(shift, f"waits for the {material} due|t of {material}, and")
    if counted:
        yield from _insist(shift, actions.SetFeed(material, None), lambda now: material in now.on_hand_t(0))
    else:
        yield from _remove(shift, shortage.id)
