"""Undoing an upload. An upload only adds orders, so to undo it is to take them out of the book."""

from __future__ import annotations

from dataclasses import dataclass, replace

from edge.control.commands import actions
from edge.control.commands.actions import Refused
from edge.control.commands.order_checks import (
    MAX_NAMED,
    is_released,
    may_hold_a_dose,
    withdraw_offer,
)
from edge.control.records.book import Book
from edge.control.records.orders import OrderEntry, OrderStatus, Upload
from edge.control.transaction import Transaction, storable
from edge.plant.text import Text, first_few, plural, sentences

MAX_UPLOADS = 20


@dataclass(frozen=True, slots=True)
class Undoing:
    """What undoing an upload would do now."""

    upload: Upload
    removable: list[OrderEntry]
    obstacles: list[str]
    """Why each of its other orders would stay."""


def record(tx: Transaction, user: str, source: str, count: int) -> int:
    number = tx.retained.last_upload + 1
    uploads = (*tx.retained.uploads, Upload(number, storable(source), user, tx.now_min, count))
    tx.retain(last_upload=number, uploads=uploads[-MAX_UPLOADS:])
    return number


def follow_orders(tx: Transaction) -> None:
    """Note the orders that have left the book or come back. An upload with no open order is forgotten."""
    changed = [tx.entries.get(name) or tx.closed_now(name) for name in sorted(tx.revised_orders())]
    members = [entry for entry in changed if entry and entry.upload is not None]
    if not members:
        return
    live, kept = {entry.upload for entry in tx.entries.values()}, []
    for upload in (upload for upload in tx.retained.uploads if upload.id in live):
        closed = dict(upload.closed)
        for entry in (entry for entry in members if entry.upload == upload.id):
            if entry.live:
                closed.pop(entry.order.id, None)
            elif len(closed) < MAX_NAMED:
                closed[entry.order.id] = "made" if entry.status is OrderStatus.MADE else "cancelled"
        kept.append(replace(upload, closed=closed))
    tx.retain(uploads=tuple(kept))


def latest(book: Book) -> list[Undoing]:
    return [undoing(book, upload) for upload in reversed(book.retained.uploads)]


def undoing(book: Book | Transaction, upload: Upload) -> Undoing:
    removable, obstacles = [], list[str]()
    members = [entry for entry in book.entries.values() if entry.upload == upload.id]
    for entry in members:
        name = entry.order.id
        if is_released(book, entry):
            obstacles.append(Text("{order} has been released to the PLC", order=name))
        elif entry.begun or may_hold_a_dose(entry):
            obstacles.append(Text("part of {order} may have been dosed", order=name))
        elif entry.edited:
            obstacles.append(Text("{order} has been changed since", order=name))
        else:
            removable.append(entry)
    for name, status in upload.closed.items():
        made = Text("{order} has been made", order=name)
        cancelled = Text(
            "{order} has been cancelled, and keeps its id unless you restore it first", order=name
        )
        obstacles.append(made if status == "made" else cancelled)
    if others := upload.count - len(members) - len(upload.closed):
        obstacles.append(
            plural(
                "{n} more order has been made or cancelled",
                "{n} more orders have been made or cancelled",
                n=others,
            )
        )
    return Undoing(upload, removable, obstacles)


def undo(tx: Transaction, user: str, action: actions.UndoUpload) -> str:
    follow_orders(tx)
    upload = next((upload for upload in tx.retained.uploads if upload.id == action.upload), None)
    if upload is None:
        raise Refused(
            Text(
                "Upload {upload} is undone, has no open order, or is not among the latest {most}",
                upload=action.upload,
                most=MAX_UPLOADS,
            )
        )
    if tx.retained.book_doubt:
        raise Refused(
            Text("Some of its orders may have been made already. Check and confirm the order book first")
        )
    found = undoing(tx, upload)
    if not found.removable or (found.obstacles and not action.rest):
        raise Refused(Text("Nothing was undone: {causes}", causes=first_few(found.obstacles, MAX_NAMED)))
    note = Text("The upload of {file} was undone", file=upload.source)
    for entry in found.removable:
        withdraw_offer(tx, user, entry, Text("the upload of its order was undone"))
        tx.revise(
            entry,
            "order_removed",
            note,
            user,
            status=OrderStatus.CANCELLED,
            hold=None,
            note=note,
            undone=True,
        )
    tx.retain(uploads=tuple(other for other in tx.retained.uploads if other is not upload))
    text = sentences(
        plural(
            "{n} order of {file} was removed.",
            "{n} orders of {file} were removed.",
            n=len(found.removable),
            file=upload.source,
        ),
        Text("Not removed: {causes}.", causes=first_few(found.obstacles, MAX_NAMED))
        if found.obstacles
        else "",
    )
    tx.log("upload_undone", text, user)
    return text
