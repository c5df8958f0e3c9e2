"""A site file that has changed since the journal was written: its numbering, its mode, its names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from edge.control.handshake import outcome
from edge.control.handshake.table import withdraw
from edge.control.records.book import Book
from edge.control.records.calendar import Bookings
from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.control.records.retained import Approval, CheckCause, KnownLevel, Numbering, RetainedState
from edge.control.records.steps import PENDING, BlendWork, FillWork, Step
from edge.control.transaction import Transaction
from edge.plant.model import Order, Plant
from edge.plant.text import Text, first_few

T = TypeVar("T")


def not_at_site(plant: Plant, order: Order) -> str | None:
    if unknown := order.shares.keys() - {material.name for material in plant.materials}:
        return Text("the site has no material {unknown}", unknown=min(unknown))
    if unknown := order.draws.keys() - {silo.name for silo in plant.silos}:
        return Text("the site has no silo {unknown}", unknown=min(unknown))
    unknown = order.spec.keys() - {quality.name for quality in plant.qualities}
    return Text("the site has no parameter {unknown}", unknown=min(unknown)) if unknown else None


def obstacle(plant: Plant, entry: OrderEntry) -> str | None:
    """Why the site cannot make this order, or cannot complete the batch that it has begun."""
    if missing := not_at_site(plant, entry.order):
        return missing
    if entry.line and entry.line > plant.lines:
        return Text("its batch is on line {line}, which the site no longer has", line=entry.line)
    unknown = [p.name for p in plant.parameters if entry.dosed and p.name not in entry.dosed.grades]
    return Text("the {unknown} of what was dosed is not known", unknown=unknown[0]) if unknown else None


def renumbering(retained: RetainedState, plant: Plant) -> str:
    """How the site file differs from the numbering in the journal. Adding at the end changes no number."""
    if retained.numbering is None:
        return ""
    was, now = retained.numbering, Numbering.of(plant)
    if was == now:
        return ""
    lists = {
        Text("Silo"): (was.silos, now.silos),
        Text("Material"): (was.materials, now.materials),
        Text("Parameter"): (was.parameters, now.parameters),
    }
    changes = [
        Text("{kind} {number} was {old} and is now {new}", kind=kind, number=number, old=old, new=new)
        for kind, names in lists.items()
        for number, (old, new) in enumerate(zip(*names, strict=False), 1)
        if old != new
    ]
    return first_few(changes, 6)


def adopt_numbering(tx: Transaction) -> None:
    """What is known of each silo stays with it, also under a new name: work by hand may have gone on."""
    numbering, retained = Numbering.of(tx.settings.plant), tx.retained
    was = retained.numbering or numbering
    silos, materials = _names_now(was.silos, numbering.silos), _names_now(was.materials, numbering.materials)

    def by_new_name(by_silo: Mapping[str, T]) -> dict[str, T]:
        return {silos[name]: value for name, value in by_silo.items() if name in silos}

    for name, check in retained.silo_checks.items():
        if name not in silos and check.cause is CheckCause.STOCK_LEFT:
            tx.require_book_check(check.text)
    for entry in list(tx.entries.values()):
        if (draws := {silos.get(n, n): pin for n, pin in entry.order.draws.items()}) != entry.order.draws:
            text = Text("A silo that it is pinned to has a new name")
            dosed = entry.dosed and replace(entry.dosed, silo_kg=by_new_name(entry.dosed.silo_kg))
            tx.revise(entry, "order_changed", text, order=replace(entry.order, draws=draws), dosed=dosed)
    levels = {n: replace(k, material=materials.get(k.material, "")) for n, k in retained.levels.items()}
    for old, new in zip(was.silos, numbering.silos, strict=False):
        # The silos may have changed places in the PLC, or only their names have. Either level is right.
        if old != new and {old, new} <= retained.levels.keys():
            by_name, by_number = retained.levels[new], retained.levels[old]
            apart_t = abs(by_name.tonnes - by_number.tonnes)
            levels[new] = KnownLevel("", by_name.tonnes, apart_t, by_number.tonnes, by_name.unknown_t, True)
    corrections = {
        name: replace(made, material=made.material and materials.get(made.material, made.material))
        for name, made in retained.corrections.items()
    }
    tx.retain(
        numbering=numbering,
        corrections=by_new_name(corrections),
        bookings=_with_new_names(retained.bookings, silos, materials),
        levels=by_new_name(levels),
        silo_checks=by_new_name(retained.silo_checks),
        out_of_use=by_new_name(retained.out_of_use),
        no_fill_until_min=by_new_name(retained.no_fill_until_min),
    )


def _with_new_names(bookings: Bookings, silos: Mapping[str, str], materials: Mapping[str, str]) -> Bookings:
    now = replace(
        bookings,
        stops=tuple(replace(stop, what=silos.get(stop.what, stop.what)) for stop in bookings.stops),
        deliveries=tuple(
            replace(d, material=materials.get(d.material, d.material)) for d in bookings.deliveries
        ),
        shortages=tuple(
            replace(s, material=materials.get(s.material, s.material)) for s in bookings.shortages
        ),
    )
    return bookings if now == bookings else replace(now, revision=bookings.revision + 1)


def _names_now(was: tuple[str, ...], now: tuple[str, ...]) -> dict[str, str]:
    """By old name. One that is gone was renamed if a new name has its number."""
    renamed = {old: new for old, new in zip(was, now, strict=False) if old not in now and new not in was}
    return {name: name for name in now} | renamed


def reconcile_with_site(tx: Transaction) -> None:
    """Once, at start: the site file may have changed since these records were journalled."""
    plant, shadow = tx.settings.plant, tx.settings.mode == "shadow"
    renumbered = renumbering(tx.retained, plant)
    if tx.retained.was_shadow and not shadow:
        tx.count_unexplained()  # Also with an empty book, as a cancelled order may come back.
        if tx.entries:
            tx.require_book_check(
                Text("The site has left shadow mode, in which orders were made without the controller")
            )
    tx.retain(was_shadow=shadow, approval=_described_approval(plant, tx.retained.approval))
    for step in list(tx.steps.values()):
        if renumbered or not _is_described(plant, step):
            why = Text("the site file has changed its line, silos, materials or parameters")
            if step.phase in PENDING:
                withdraw(tx, step, why)
            else:
                outcome.lose(tx, step, why)
        elif shadow and step.phase in PENDING:
            withdraw(tx, step, Text("the site is in shadow mode"))
    # A lost fill may ask for a check of a silo that is gone, and this drops it.
    if not (renumbered or shadow):
        adopt_numbering(tx)
    for entry in list(tx.entries.values()):
        if entry.status is OrderStatus.OPEN and (missing := obstacle(plant, entry)):
            outcome.hold(tx, entry, Hold.OPERATOR, Text("It cannot be made: {missing}", missing=missing))


def described_part(plant: Plant, book: Book) -> Book:
    """What can be shown and reckoned with, until `reconcile_with_site` is in the journal."""
    return replace(
        book,
        steps={n: step for n, step in book.steps.items() if _is_described(plant, step)},
        retained=replace(book.retained, approval=_described_approval(plant, book.retained.approval)),
    )


def _described_approval(plant: Plant, approval: Approval | None) -> Approval | None:
    return approval and replace(approval, work=tuple(w for w in approval.work if _is_at_site(plant, w)))


def _is_at_site(plant: Plant, work: BlendWork | FillWork) -> bool:
    names = Numbering.of(plant)
    if isinstance(work, BlendWork):
        return not not_at_site(plant, work.order) and all(silo in names.silos for silo in work.kg)
    return work.material in names.materials and work.silo in names.silos


def _is_described(plant: Plant, step: Step) -> bool:
    parameters = {parameter.name for parameter in plant.parameters}
    graded = all(stock.grades.keys() == parameters for stock in step.stock.values())
    return step.channel <= plant.lines and _is_at_site(plant, step.work) and graded
