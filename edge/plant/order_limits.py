"""An order's limits: those that it stated, those that it took from its material, and the largest batch."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from edge.plant.model import Limits, Material, Order, Plant, Product, Share
from edge.plant.text import Text

BOUNDS = ("min", "target", "max")
MIX_KEY = "mix"
"""The key of a charge's shares, which count as one limit."""

LimitValue = float | Mapping[str, Share]


@lru_cache(maxsize=1024)
def limit_key(bound: str, quality: str) -> str:
    return f"{bound} {quality}"


def split_key(key: str) -> tuple[str, str]:
    """The bound, and the parameter or ratio. For `MIX_KEY` the second is empty."""
    bound, _, quality = key.partition(" ")
    return bound, quality


def limits_of(holder: Order | Material | Product) -> dict[str, LimitValue]:
    """By key, each limit and target that it has."""
    found: dict[str, LimitValue] = {
        limit_key(bound, name): value
        for name, limits in holder.spec.items()
        for bound in BOUNDS
        if (value := getattr(limits, bound)) is not None
    }
    return found if isinstance(holder, Material) or not holder.mix else found | {MIX_KEY: holder.mix}


def site_limits(plant: Plant, material: str) -> dict[str, LimitValue] | None:
    """None for a mix of an order's own, and for a name that the site no longer has."""
    return next((limits_of(named) for named in plant.orderable if named.name == material), None)


def differing(one: Mapping[str, LimitValue], other: Mapping[str, LimitValue]) -> list[str]:
    return [key for key in {**one, **other} if one.get(key) != other.get(key)]


def with_limits(order: Order, values: Mapping[str, LimitValue | None]) -> Order:
    spec, mix = dict(order.spec), order.mix
    for key, value in values.items():
        bound, name = split_key(key)
        if key == MIX_KEY:
            mix = value if isinstance(value, Mapping) else {}
        elif not isinstance(value, Mapping):
            spec[name] = replace(spec.get(name, Limits()), **{bound: value})
    return replace(order, spec={name: limits for name, limits in spec.items() if limits != Limits()}, mix=mix)


def is_same_request(known: Order, sent: Order) -> bool:
    """Whether they differ only in limits that both took from the site file, which may have changed since."""
    if known == sent:
        return True
    if known.stated is None or sent.stated is None or replace(known, spec=sent.spec, mix=sent.mix) != sent:
        return False
    return {*known.stated, *sent.stated}.isdisjoint(differing(limits_of(known), limits_of(sent)))


def as_changed_from(was: Order, order: Order) -> Order:
    """A change sends every limit back. One that it leaves as it was keeps its origin."""
    if was.material != order.material or was.stated is None or order.stated is None:
        return order
    changed = differing(limits_of(was), limits_of(order))
    stated = [key for key in was.stated if key not in changed] + [k for k in order.stated if k in changed]
    return replace(order, stated=tuple(stated))


def over_largest_batch(tonnes: float, largest_t: float) -> str | None:
    if tonnes <= largest_t:
        return None
    return Text(
        "{tonnes:g} t is more than the largest batch, {largest:g} t", tonnes=tonnes, largest=largest_t
    )
