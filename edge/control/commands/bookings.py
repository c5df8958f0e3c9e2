"""Entering and removing stops, deliveries and shortages."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable
from dataclasses import astuple, replace
from itertools import count

from edge.control import wording
from edge.control.availability import equipment_name
from edge.control.commands import actions
from edge.control.commands.actions import Refused
from edge.control.records.calendar import BookedDelivery, BookedStop, Booking, Shortage
from edge.control.records.steps import UNDER_WAY
from edge.control.transaction import Transaction
from edge.plant.model import equipment_text
from edge.plant.text import Text, joined

MAX_BOOKINGS = 2_000
_COUNT = re.compile(r"count \d+")
"""The id of a count of the feed on hand. Only a material's latest is kept."""


def add(tx: Transaction, user: str, action: actions.AddBookings) -> str:
    bookings = tx.retained.bookings
    entries, given = {entry.id: entry for entry in bookings.entries()}, list(action.bookings)
    named = {entry.id for entry in given if entry.id}
    if len(named) < sum(bool(entry.id) for entry in given):
        raise Refused(Text("Nothing was entered: an id is given twice"))
    if action.from_site:
        return _follow_site_file(tx, user, given)
    taken = named | entries.keys()
    free_ids = (name for n in count(1) if (name := f"{bookings.revision + 1}.{n}") not in taken)
    changed = []
    for entry in given:
        entry = _checked(tx, replace(entry, id=entry.id or next(free_ids)), entries.get(entry.id))
        if entry != entries.get(entry.id):
            changed.append(entry)
            entries[entry.id] = entry
    if len(entries) > MAX_BOOKINGS:
        raise Refused(
            Text(
                "Nothing was entered: the calendar holds at most {max_bookings:,} entries",
                max_bookings=MAX_BOOKINGS,
            )
        )
    if not changed:
        return Text("The calendar has that already")
    _store(tx, entries.values())
    for entry in changed:
        tx.log(
            "calendar_entered", Text("Entry {entry}: {what}", entry=entry.id, what=describe(tx, entry)), user
        )
    text = (
        describe(tx, changed[0])
        if len(changed) == 1
        else Text("{count} entries were made", count=len(changed))
    )
    counted = {d.material for d in changed if isinstance(d, BookedDelivery)}
    limited = [
        Text("From now on, fills take only the {material} that is entered here", material=material)
        for material in sorted(counted - {delivery.material for delivery in bookings.deliveries})
    ]
    return joined(". ", [text, *limited, *_running_into(tx, changed)])


def remove(tx: Transaction, user: str, action: actions.RemoveBooking) -> str:
    entries = {entry.id: entry for entry in tx.retained.bookings.entries()}
    if (entry := entries.pop(action.id, None)) is None:
        raise Refused(Text("The calendar has no entry {action}", action=action.id))
    _store(tx, entries.values())
    text = Text("Removed: {what}", what=describe(tx, entry))
    counted = {delivery.material for delivery in tx.retained.bookings.deliveries}
    if isinstance(entry, BookedDelivery) and entry.material not in counted:
        text = joined(". ", [text, Text("{material} has no limit now", material=entry.material)])
    tx.log("calendar_removed", text, user)
    return text


def set_feed(tx: Transaction, user: str, action: actions.SetFeed) -> str:
    """What has been counted replaces the deliveries that have come."""
    material, bookings = action.material, tx.retained.bookings
    _need_material(tx, material)
    own = [delivery for delivery in bookings.deliveries if delivery.material == material]
    entries = [
        e for e in bookings.entries() if not (isinstance(e, BookedDelivery) and e.material == material)
    ]
    text = Text("{material} has no limit now", material=material)
    if action.tonnes is not None:
        # Used up, they stay known, so a program that sends them again adds no feed.
        loads = (d for d in own if not _COUNT.fullmatch(d.id))
        entries += [d if d.at_min > tx.now_min else replace(d, used_t=d.tonnes) for d in loads]
        entries.append(BookedDelivery(f"count {bookings.revision + 1}", material, tx.now_min, action.tonnes))
        text = Text("{tonnes:g} t of {material} is on hand", tonnes=action.tonnes, material=material)
    _store(tx, entries)
    tx.log("feed_counted", text, user)
    return text


def empty_product_silo(tx: Transaction, user: str, action: actions.EmptyProductSilo) -> str:
    bookings = tx.retained.bookings
    if action.order not in bookings.product_silos:
        raise Refused(Text("No finished batch of {order} is in a product silo", order=action.order))
    held = {name: until for name, until in bookings.product_silos.items() if name != action.order}
    tx.retain(bookings=replace(bookings, product_silos=held, revision=bookings.revision + 1))
    text = Text("The product silo of {order} is empty", order=action.order)
    tx.log("product_silo_emptied", text, user, action.order)
    return text


def describe(tx: Transaction, entry: Booking) -> str:
    if isinstance(entry, BookedDelivery):
        return Text(
            "{tonnes:g} t of {material} at {time}",
            tonnes=entry.tonnes,
            material=entry.material,
            time=wording.when(tx, entry.at_min),
        )
    if isinstance(entry, Shortage):
        text = Text(
            "No {material} until {time}", material=entry.material, time=wording.when(tx, entry.until_min)
        )
    else:
        begins, ends = wording.when(tx, entry.from_min), wording.when(tx, entry.to_min)
        text = Text(
            "{what} stops from {begins} to {ends}", what=equipment_text(entry.what), begins=begins, ends=ends
        )
    return Text("{text} ({reason})", text=text, reason=entry.reason) if entry.reason else text


def _follow_site_file(tx: Transaction, user: str, given: Iterable[Booking]) -> str:
    """Enter what is new in the file, and remove what has left it. An entry's id stands for its content."""
    in_file: dict[str, Booking] = {}
    for entry in given:
        ids = (f"site-{zlib.crc32(repr((astuple(entry), n)).encode()):08x}" for n in count())
        name = next(name for name in ids if name not in in_file)
        in_file[name] = replace(entry, id=name)
    known, entries = set(tx.retained.bookings.from_site), list(tx.retained.bookings.entries())
    if known != in_file.keys():
        new = [entry for name, entry in in_file.items() if name not in known]
        gone = known - in_file.keys()
        _store(tx, [*(entry for entry in entries if entry.id not in gone), *new])
        tx.retain(bookings=replace(tx.retained.bookings, from_site=tuple(in_file)))
        for entry in (entry for entry in entries if entry.id in gone):
            tx.log("calendar_removed", Text("Removed: {what}", what=describe(tx, entry)), user)
        for entry in new:
            tx.log(
                "calendar_entered",
                Text("Entry {entry}: {what}", entry=entry.id, what=describe(tx, entry)),
                user,
            )
    return Text("The calendar follows the site file")


def _checked(tx: Transaction, entry: Booking, known: Booking | None) -> Booking:
    """An entry with a known id takes its place. What fills have used of a delivery stays used."""
    plant = tx.settings.plant
    if known is not None and type(known) is not type(entry):
        raise Refused(Text("Nothing was entered: {entry} is the id of another kind of entry", entry=entry.id))
    if not isinstance(entry, BookedStop):
        _need_material(tx, entry.material)
    elif entry.what not in (*map(equipment_name, range(plant.lines + 1)), *(s.name for s in plant.silos)):
        raise Refused(Text("Nothing was entered: the site has no {what}", what=entry.what))
    elif not entry.from_min < entry.to_min:
        raise Refused(
            Text(
                "Nothing was entered: the stop of {what} must end after it begins",
                what=equipment_text(entry.what),
            )
        )
    if isinstance(entry, Shortage) and entry.until_min <= tx.now_min:
        raise Refused(Text("Nothing was entered: {time} has passed", time=wording.when(tx, entry.until_min)))
    if isinstance(entry, BookedDelivery) and isinstance(known, BookedDelivery):
        return replace(entry, used_t=known.used_t) if known.material == entry.material else entry
    return entry


def _need_material(tx: Transaction, name: str) -> None:
    if all(material.name != name for material in tx.settings.plant.materials):
        raise Refused(Text("Nothing was entered: the site has no material {name}", name=name))


def _running_into(tx: Transaction, entries: Iterable[Booking]) -> Iterable[str]:
    stops = [entry for entry in entries if isinstance(entry, BookedStop)]
    for step in tx.steps.values():
        if step.phase in UNDER_WAY and step.started_min is not None:
            used = (equipment_name(step.channel), *step.stock)
            if any(s.what in used and s.from_min < step.started_min + step.minutes for s in stops):
                yield Text("Step {step} is running, and the controller cannot stop it", step=step.id)


def _store(tx: Transaction, entries: Iterable[Booking]) -> None:
    entries, bookings = list(entries), tx.retained.bookings
    stops = sorted((e for e in entries if isinstance(e, BookedStop)), key=lambda stop: stop.from_min)
    deliveries = sorted((e for e in entries if isinstance(e, BookedDelivery)), key=lambda load: load.at_min)
    tx.retain(
        bookings=replace(
            bookings,
            stops=tuple(stops),
            deliveries=tuple(deliveries),
            shortages=tuple(e for e in entries if isinstance(e, Shortage)),
            revision=bookings.revision + 1,
        )
    )
