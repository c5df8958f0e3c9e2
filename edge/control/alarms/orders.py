"""What is abnormal in the journal, the order book and the plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from edge.control.alarms.alarm import HIGH, LOW, MEDIUM, Condition
from edge.control.handshake.site_change import renumbering
from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.control.records.steps import Phase, channel_name
from edge.control.scheduling.progress import PlanProgress
from edge.control.transaction import Transaction, describe
from edge.plant.text import Text, plural, sentences

_NOTICE_MIN = 480.0
"""An order that is released later than this raises no alarm yet, as fills will change the stock."""


def journal_condition(fault: str) -> Condition:
    remedy = Text(
        "Free disk space or make the state folder writable, and work resumes by itself."
        " If the file is damaged, move it and its -wal file aside, and put the latest backup in its place."
    )
    return Condition(
        "journal",
        HIGH,
        Text("The journal cannot be written"),
        Text("{fault}. Nothing is released.", fault=fault),
        remedy,
    )


def book_conditions(tx: Transaction) -> Iterator[Condition]:
    if tx.settings.mode == "shadow":
        return
    if changes := renumbering(tx.retained, tx.settings.plant):
        cause = Text("{changes}. The PLC knows them by number alone, so nothing is offered.", changes=changes)
        remedy = Text(
            "Put the site file back as it was. If the PLC was changed to match, an engineer confirms it on"
            " the Orders screen."
        )
        yield Condition("site", HIGH, Text("The site file's numbering has changed"), cause, remedy)
    if doubt := tx.retained.book_doubt:
        cause = Text("{doubt}. Open orders may have been made already, so nothing is offered.", doubt=doubt)
        remedy = Text(
            "See that each silo holds the material that is shown."
            " On the Orders screen, mark each order that was made by hand, then confirm the order book."
        )
        yield Condition("doubt", HIGH, Text("The order book must be checked"), cause, remedy)
    # It lasts one scan, and then stays listed until it is acknowledged. No step has run, so nothing waits.
    elif found := tx.logged("journal_restored") or tx.logged("unknown_offer"):
        remedy = Text("See that no order in the book was held, cancelled or made by hand before.")
        cause = Text("{cause}.", cause=found[0].text)
        yield Condition("history", MEDIUM, Text("The journal may have been lost or restored"), cause, remedy)


def order_conditions(tx: Transaction, progress: PlanProgress) -> Iterator[Condition]:
    for name, entry in tx.entries.items():
        if entry.status is OrderStatus.HELD and (
            condition := _held_condition(name, entry, not tx.settings.product_silo_per_batch)
        ):
            yield condition
    if count := sum(bool(e.limits.outdated or e.limits.left_behind) for e in tx.entries.values()):
        yield Condition(
            "limits",
            MEDIUM,
            plural("{n} order has an old limit", "{n} orders have an old limit", n=count),
            Text("The site file's limits have changed. Open orders are still made to the old ones."),
            Text("On the Orders screen, an engineer applies the new limits or keeps the old ones."),
        )
    # These last one scan, and then stay listed until they are acknowledged.
    for step in tx.ended():
        held = step.order_id in tx.entries and tx.entries[step.order_id].status is OrderStatus.HELD
        checked = step.stock.keys() & tx.retained.silo_checks.keys()
        if step.phase in (Phase.DONE, Phase.LOST) and step.note and not (held or checked):
            name, cause = (
                channel_name(step.channel),
                Text("{step}: {note}.", step=describe(step), note=step.note),
            )
            remedy = Text("Look for the cause. The plan goes on from measured stock.")
            yield Condition(
                f"step:{name}",
                MEDIUM,
                Text("{name} did not run step {step} as set", name=name, step=step.id),
                cause,
                remedy,
            )
    if progress.solver_fault:
        remedy = Text("It is tried again by itself. If this lasts, send the log to the automation engineer.")
        yield Condition("planner", MEDIUM, Text("The planner has failed"), progress.solver_fault, remedy)


def _held_condition(order: str, entry: OrderEntry, blocks_line: bool) -> Condition | None:
    match entry.hold:
        case Hold.FAULTY:
            priority, title = HIGH, Text("{order} ended faulty", order=order)
            remedy = Text("On the Orders screen, complete, remake, accept or cancel it.")
        case Hold.UNKNOWN:
            priority, title = HIGH, Text("{order} has an unknown outcome", order=order)
            remedy = Text(
                "Look at the batch, and mark any order that was made by hand."
                " Then resolve it on the Orders screen."
            )
        case Hold.REFUSED:
            priority, title = MEDIUM, Text("{order} was refused by the PLC", order=order)
            remedy = Text("Repair the cause, then resume it on the Orders screen.")
        case _:
            return None
    blocked = (
        Text("Line {line} makes nothing else until then.", line=entry.line)
        if entry.line and blocks_line
        else ""
    )
    return Condition(
        f"order:{order}", priority, title, sentences(Text("{note}.", note=entry.note), blocked), remedy
    )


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
    title = (
        Text("{count} orders cannot be made", count=len(unplanned))
        if len(unplanned) > 1
        else Text("{first} cannot be made", first=first)
    )
    cause = Text("{order}: {why}.", order=first, why=unplanned[first])
    if silos:
        return [
            replace(silos[0], cause=sentences(silos[0].cause, Text("{title}.", title=title), cause)),
            *silos[1:],
        ]
    # The alarm on the order book, on a faulty batch or on the site file then names the cause.
    if tx.retained.silo_checks or renumbering(tx.retained, tx.settings.plant):
        return []
    remedy = Text("The Plan screen gives each reason. Change the order, or put a silo back in use.")
    return [Condition("unplanned", LOW, title, cause, remedy)]
