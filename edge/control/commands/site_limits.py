"""Open orders with a limit that the site file has changed since. An engineer applies it or keeps the old."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from edge.control import wording
from edge.control.commands import actions
from edge.control.commands.actions import Refused
from edge.control.commands.order_checks import MAX_NAMED, is_released, may_hold_a_dose, withdraw_offer
from edge.control.records.book import Book
from edge.control.records.orders import LimitReview, OrderEntry
from edge.control.transaction import Transaction
from edge.plant.model import Order, Plant
from edge.plant.order_limits import LimitValue, differing, limits_of, site_limits, split_key, with_limits
from edge.plant.text import Text, first_few, joined, plural, sentences

MAX_APPLIED = 2_000
"""By one command, so that it does not delay the scan by seconds."""

Origin = Literal["site", "order", "unknown"]


@dataclass(frozen=True, slots=True)
class OldLimit:
    """One limit of one material or product, and the orders that have the same old value of it."""

    material: str
    key: str
    old: LimitValue | None
    new: LimitValue | None
    origin: Origin
    orders: list[str]


def review_book(tx: Transaction) -> None:
    """Once, at start: the site file is read only then."""
    plant, found = tx.settings.plant, []
    for entry in list(tx.entries.values()):
        now = reviewed(plant, entry)
        if now.limits != entry.limits or entry.order.stated is None:
            tx.annotate(now)
            if set(now.limits.questions) - set(entry.limits.questions):
                found.append(now)
    for old in old_limits(plant, found):
        text = Text(
            "The site file has another limit than open orders of {material}. {change}: {orders}",
            material=old.material,
            change=wording.limit_change(old.key, old.old, old.new),
            orders=first_few(old.orders, MAX_NAMED),
        )
        tx.log("limit_changed", text)


def with_origin(plant: Plant, order: Order) -> Order:
    """If its source does not say what it stated, that is each limit that differs from the site's."""
    if order.stated is not None:
        return order
    return replace(order, stated=tuple(differing(limits_of(order), site_limits(plant, order.material) or {})))


def reviewed(plant: Plant, entry: OrderEntry) -> OrderEntry:
    order, was = with_origin(plant, entry.order), entry.limits
    if (site := site_limits(plant, order.material)) is None:
        return replace(entry, order=order, limits=LimitReview())
    own = limits_of(order)
    keys = differing(own, site)
    # Release 1.0 did not record origins. A wider limit may be an old one of the site's, and is worth a look.
    doubtful = keys if entry.order.stated is None else was.unsure
    unsure = tuple(key for key in keys if key in doubtful and _is_wider(key, own.get(key), site.get(key)))
    taken = [key for key in keys if key not in (order.stated or ())]
    kept = {key: value for key, value in was.kept.items() if key in taken and value == site.get(key)}
    outdated = tuple(key for key in taken if key not in kept)
    repeated = tuple(key for key in order.stated or () if key not in keys or key in was.repeated)
    left_behind = tuple(key for key in repeated if key in keys)
    return replace(entry, order=order, limits=LimitReview(outdated, repeated, left_behind, unsure, kept))


def after_change(plant: Plant, entry: OrderEntry, order: Order) -> LimitReview:
    """A limit that a person has just set raises no question."""
    changed = differing(limits_of(entry.order), limits_of(order))
    review = _without(entry.limits, changed) if order.material == entry.order.material else LimitReview()
    return reviewed(plant, replace(entry, order=order, limits=review)).limits


def _without(review: LimitReview, keys: Container[str]) -> LimitReview:
    """With these of the order's own limits settled."""
    repeated, left_behind, unsure = (
        tuple(key for key in group if key not in keys)
        for group in (review.repeated, review.left_behind, review.unsure)
    )
    return replace(review, repeated=repeated, left_behind=left_behind, unsure=unsure)


def _is_wider(key: str, own: LimitValue | None, site: LimitValue | None) -> bool:
    bound, _ = split_key(key)
    if bound not in ("min", "max") or site is None or isinstance(site, Mapping) or isinstance(own, Mapping):
        return False
    return own is None or (own < site if bound == "min" else own > site)


def waiting(entries: Iterable[OrderEntry]) -> list[OrderEntry]:
    return [entry for entry in entries if entry.limits.questions]


def old_limits(plant: Plant, entries: Iterable[OrderEntry]) -> list[OldLimit]:
    found: dict[tuple[str, str, str, Origin], OldLimit] = {}
    for entry in waiting(entries):
        material, own = entry.order.material, limits_of(entry.order)
        for key in (review := entry.limits).questions:
            old = own.get(key)
            origin: Origin = (
                "site" if key in review.outdated else "unknown" if key in review.unsure else "order"
            )
            if (group := (material, key, repr(old), origin)) not in found:
                new = (site_limits(plant, material) or {}).get(key)
                found[group] = OldLimit(material, key, old, new, origin, [])
            found[group].orders.append(entry.order.id)
    return list(found.values())


def obstacle(plant: Plant, book: Book | Transaction, entry: OrderEntry, keys: Iterable[str]) -> str | None:
    """Why these limits cannot be applied to the order."""
    name = entry.order.id
    if is_released(book, entry) or may_hold_a_dose(entry):
        return Text("{order} has begun", order=name)
    for quality, limits in _updated(plant, entry.order, keys).spec.items():
        if limits.min is not None and limits.max is not None and limits.min > limits.max:
            return Text("{order} would have a min of {quality} over its max", order=name, quality=quality)
    return None


def _updated(plant: Plant, order: Order, keys: Iterable[str]) -> Order:
    site = site_limits(plant, order.material) or {}
    values = {key: site.get(key) for key in keys}
    return replace(with_limits(order, values), stated=tuple(k for k in order.stated or () if k not in values))


def apply(tx: Transaction, user: str, action: actions.ApplySiteLimits) -> str:
    """Limits of an order's own that are not replaced count as kept."""
    plant, chosen = tx.settings.plant, _chosen(tx, action.orders, action.shown)
    keys = {e.order.id: e.limits.questions if action.also_own else e.limits.outdated for e in chosen}
    if not any(keys.values()):
        raise Refused(Text("No order was changed, as each has or may have stated these limits by itself"))
    to_change = [entry for entry in chosen if keys[entry.order.id]]
    causes = {e.order.id: obstacle(plant, tx, e, keys[e.order.id]) for e in to_change[:MAX_APPLIED]}
    left = [why for why in causes.values() if why]
    if len(left) == len(causes):
        raise Refused(Text("No order was changed: {causes}", causes=first_few(left, MAX_NAMED)))
    for entry in chosen:
        if not keys[entry.order.id] and len(to_change) <= MAX_APPLIED:
            _keep(tx, user, entry)
        elif entry.order.id in causes and not causes[entry.order.id]:
            _apply(tx, user, entry, keys[entry.order.id])
    done = plural(
        "{n} order has the site file's limits now.",
        "{n} orders have the site file's limits now.",
        n=len(causes) - len(left),
    )
    more = len(to_change) - len(causes)
    return sentences(
        done,
        Text("Not changed: {causes}.", causes=first_few(left, MAX_NAMED)) if left else "",
        plural("Apply again for {n} more order.", "Apply again for {n} more orders.", n=more) if more else "",
    )


def _apply(tx: Transaction, user: str, entry: OrderEntry, keys: tuple[str, ...]) -> None:
    plant = tx.settings.plant
    withdraw_offer(tx, user, entry, Text("its order was changed"))
    order, settled = _updated(plant, entry.order, keys), _without(entry.limits, entry.limits.own)
    limits = reviewed(plant, replace(entry, order=order, limits=settled)).limits
    text = Text("Took the site file's limits. {changes}", changes=_changes(plant, entry.order, keys))
    # The order is still what its source asked for, so its upload can still be undone.
    tx.revise(entry, "limits_applied", text, user, order=order, limits=limits, edited=entry.edited)


def keep(tx: Transaction, user: str, action: actions.KeepOldLimits) -> str:
    chosen = _chosen(tx, action.orders, action.shown)
    for entry in chosen:
        _keep(tx, user, entry)
    return plural("{n} order keeps its limits", "{n} orders keep their limits", n=len(chosen))


def _keep(tx: Transaction, user: str, entry: OrderEntry) -> None:
    plant, review = tx.settings.plant, entry.limits
    site = site_limits(plant, entry.order.material) or {}
    kept = {**review.kept, **{key: site.get(key) for key in review.outdated}}
    tx.annotate(replace(entry, limits=replace(_without(review, review.own), outdated=(), kept=kept)))
    text = Text(
        "Keeps its limits. Not applied: {changes}", changes=_changes(plant, entry.order, review.questions)
    )
    tx.log("limits_kept", text, user, entry.order.id)


def _chosen(tx: Transaction, names: tuple[str, ...] | None, shown: int | None) -> list[OrderEntry]:
    entries = {entry.order.id: entry for entry in waiting(tx.entries.values())}
    if not entries:
        raise Refused(Text("No open order has an old limit"))
    if shown not in (None, len(entries)):
        raise Refused(Text("The orders with an old limit have changed since they were shown; look again"))
    if unknown := [name for name in names or () if name not in entries]:
        raise Refused(
            Text(
                "These are not open orders with an old limit: {orders}",
                orders=first_few(unknown, MAX_NAMED),
            )
        )
    return [entries[name] for name in dict.fromkeys(entries if names is None else names)]


def _changes(plant: Plant, order: Order, keys: Iterable[str]) -> str:
    own, site = limits_of(order), site_limits(plant, order.material) or {}
    return joined("; ", [wording.limit_change(key, own.get(key), site.get(key)) for key in keys])
