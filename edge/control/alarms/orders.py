"""What is abnormal in the journal, the order book and the plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from edge.control.alarms.alarm import HIGH, LOW, MEDIUM, Condition
from edge.control.handshake.site_change import renumbering
from edge.control.records import Hold, OrderStatus, Phase, channel_name
from edge.control.scheduling.progress import PlanProgress
from edge.control.transaction import Transaction, describe

_NOTICE_MIN = 480.0
"""An order that is released later than this raises no alarm yet, as fills will change the stock."""

_HELD = {
    Hold.FAULTY: (HIGH, "ended faulty", "On the Orders screen, complete, remake, accept or cancel it."),
    Hold.UNKNOWN: (
        HIGH,
        "has an unknown outcome",
        "Look at the batch, and mark any order that was made by hand. Then resolve it on the Orders screen.",
    ),
    Hold.REFUSED: (
        MEDIUM,
        "was refused by the PLC",
        "Repair the cause, then resume it on the Orders screen.",
    ),
}


def journal_condition(fault: str) -> Condition:
    remedy = (
        "Free disk space or make the state folder writable, and work resumes by itself. If the file is"
        " damaged, move it and its -wal file aside, and put the latest backup in its place."
    )
    return Condition(
        "journal", HIGH, "The journal cannot be written", f"{fault}. Nothing is released.", remedy
    )


def book_conditions(tx: Transaction) -> Iterator[Condition]:
    if tx.settings.mode == "shadow":
        return
    if changes := renumbering(tx.retained, tx.settings.plant):
        cause = f"{changes}. The PLC knows them by number alone, so nothing is offered."
        remedy = (
            "Put the site file back as it was. If the PLC was changed to match, an engineer confirms it on"
            " the Orders screen."
        )
        yield Condition("site", HIGH, "The site file's numbering has changed", cause, remedy)
    if doubt := tx.retained.book_doubt:
        cause = f"{doubt}. Open orders may have been made already, so nothing is offered."
        remedy = (
            "See that each silo holds the material that is shown. On the Orders screen, mark each order that"
            " was made by hand, then confirm the order book."
        )
        yield Condition("doubt", HIGH, "The order book must be checked", cause, remedy)


def order_conditions(tx: Transaction, progress: PlanProgress) -> Iterator[Condition]:
    for name, entry in tx.entries.items():
        if entry.status is OrderStatus.HELD and entry.hold in _HELD:
            priority, what, remedy = _HELD[entry.hold]
            blocks = entry.line and not tx.settings.product_silo_per_batch
            cause = f"{entry.note}." + (
                f" Line {entry.line} makes nothing else until then." if blocks else ""
            )
            yield Condition(f"order:{name}", priority, f"{name} {what}", cause, remedy)
    # These last one scan, and then stay listed until they are acknowledged.
    for step in tx.ended():
        held = step.order_id in tx.entries and tx.entries[step.order_id].status is OrderStatus.HELD
        checked = step.stock.keys() & tx.retained.silo_checks.keys()
        if step.phase in (Phase.DONE, Phase.LOST) and step.note and not (held or checked):
            name, cause = channel_name(step.channel), f"{describe(step)}: {step.note}."
            remedy = "Look for the cause. The plan goes on from measured stock."
            yield Condition(
                f"step:{name}", MEDIUM, f"{name} did not run step {step.id} as set", cause, remedy
            )
    if progress.solver_fault:
        remedy = "It is tried again by itself. If this lasts, send the log to the automation engineer."
        yield Condition("planner", MEDIUM, "The planner has failed", progress.solver_fault, remedy)


def unplanned_orders(tx: Transaction, progress: PlanProgress) -> dict[str, str]:
    """The open orders that cannot be made at present, each with its reason."""
    reasons = {u.order: u.reason for u in progress.planned.plan.unplanned} if progress.planned else {}
    reasons |= {name: failure.why for name, failure in progress.no_recipe.items() if failure.count > 2}
    entries = tx.entries
    return {
        name: why
        for name, why in reasons.items()
        if name in entries and entries[name].status is OrderStatus.OPEN
        if entries[name].order.release_min <= tx.now_min + _NOTICE_MIN
    }


def with_unplanned(tx: Transaction, silos: list[Condition], unplanned: dict[str, str]) -> list[Condition]:
    """The conditions of the silos, and the unplanned orders. A silo that is left out is the likely cause of
    those, so its alarm carries them."""
    if not unplanned:
        return silos
    first = next(iter(unplanned))
    title = f"{len(unplanned)} orders cannot be made" if len(unplanned) > 1 else f"{first} cannot be made"
    cause = f"{first}: {unplanned[first]}."
    if silos:
        return [replace(silos[0], cause=f"{silos[0].cause} {title}. {cause}"), *silos[1:]]
    # The alarm on the order book, on a faulty batch or on the site file then names the cause.
    if tx.retained.silo_checks or renumbering(tx.retained, tx.settings.plant):
        return []
    remedy = "The Plan screen gives each reason. Change the order, or put a silo back in use."
    return [Condition("unplanned", LOW, title, cause, remedy)]
