"""The settings of a dispatch policy, and random changes to them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import exp
from random import Random
from typing import Any, NamedTuple


class Twist(NamedTuple):
    """How one fill departs from what the policy would do."""

    silo_rank: int = 0
    material_rank: int = 0
    amount: float = 1.0


@dataclass(frozen=True, slots=True)
class Policy:
    """Prices are in units of one feeder's minutes per tonne; paces are multiples of the same."""

    quality: float = 0.6
    """The price of one `Standard.scale_per_t` of penalty."""
    foresight: float = 0.45
    """How much of an order's distance from the usual grades it would also suffer later."""
    tolerance: float = 1000.0
    """An order whose deviation would be more than so many `scale_per_t` waits for a fill, if one can come."""
    exact: bool = False
    """Whether a programme finds each recipe, which is slower than taking it from the menu."""
    levelling: float = 0.0
    """The preference for drawing from the fuller silos."""
    smallest_first: float = 0.15
    pace: float = 0.38
    """What the line is expected to keep up."""
    ease_at: float = 0.9
    """From this pace, needed to keep up with the tripper, the line's time is worth next to nothing."""
    rest_at: float = 0.85
    """From this one the line waits, which keeps the silos stocked."""
    due_pace: float = 0.8
    due_margin: float = 4.0
    """How many orders' time ahead of need an order becomes urgent."""
    due_price: float = 5.0
    drain_price: float = 3.3
    drain_lead: float = 1.5
    """How many times its draining time ahead a silo is drained for the tripper."""
    drain_surplus: float = 1.6
    """The preference for draining a material of which there is more than enough."""
    fill_share: float = 0.3
    """A fill lasts no more than this share of the time that is left."""
    fill_level: float = 0.35
    fill_hurried: float = 0.35
    """The share of a silo to which a fill is cut when another material is about to run out."""
    fill_extra: float = 0.3
    """The share of a material's demand that may be filled for speed alone."""
    fussiness: float = -0.3
    """The share by which the limits are narrowed in judging how much of the stock is of use."""
    top_up_level: float = 0.6
    want_demand: float = 0.3
    want_silos: float = 0.3
    want_cover: float = 1.8
    want_due: float = 1.9
    material_bias: Mapping[int, float] = field(default_factory=dict)
    silo_bias: Mapping[int, float] = field(default_factory=dict)
    twists: Mapping[int, Twist] = field(default_factory=dict)
    """By the fill's number."""


# Where breeding starts. Each was fitted to some hundred generated scenarios of its kind.
SUPPLYING = Policy()
"""For plans that the tripper limits."""
HASTENING = Policy(
    quality=0.53, pace=0.36, ease_at=0.65, rest_at=1.0, due_pace=0.55, due_margin=1.5, due_price=10.0,
    drain_lead=0.3, drain_surplus=1.1, fill_share=0.15, fill_level=1.0, fill_hurried=1.0, fill_extra=1.3,
    top_up_level=0.35, smallest_first=0.25, want_demand=2.0, want_silos=3.8, want_cover=2.7, want_due=5.0,
)  # fmt: skip
"""For plans that the line limits."""
MATCHING = Policy(
    quality=2.0, tolerance=7.0, pace=0.9, rest_at=0.7, due_pace=1.1, due_margin=2.7, due_price=2.2,
    drain_price=0.4, drain_lead=3.5, drain_surplus=2.1, fill_share=0.35, fill_hurried=0.18, fill_extra=0.15,
    top_up_level=1.2, levelling=-0.07, smallest_first=-0.05, want_silos=2.4, want_cover=2.8, want_due=0.65,
)  # fmt: skip
"""For plans that narrow limits or a tight budget limit."""

# The spread of a change: of its logarithm for the first, of the change itself for the second.
_FACTORS = {
    "quality": 0.35, "tolerance": 0.4, "foresight": 0.3, "pace": 0.25, "ease_at": 0.15, "rest_at": 0.12,
    "due_pace": 0.3, "due_price": 0.7, "drain_price": 0.7, "drain_lead": 0.5, "fill_share": 0.35,
    "fill_level": 0.45, "fill_hurried": 0.5, "fill_extra": 0.5, "top_up_level": 0.6, "want_due": 0.8,
    "due_margin": 0.7,
}  # fmt: skip
_SHIFTS = {
    "levelling": 0.12, "smallest_first": 0.15, "drain_surplus": 0.6, "want_demand": 0.8, "want_silos": 1.2,
    "want_cover": 1.2, "fussiness": 0.3,
}  # fmt: skip


def varied(policy: Policy, chance: Random, share: float) -> Policy:
    """With about that share of the settings changed."""
    changes: dict[str, Any] = {}
    for name, spread in _FACTORS.items():
        if chance.random() < share:
            changes[name] = min(1e3, max(1e-3, getattr(policy, name) * exp(chance.gauss(0, spread))))
    for name, spread in _SHIFTS.items():
        if chance.random() < share:
            changes[name] = getattr(policy, name) + chance.gauss(0, spread)
    return replace(policy, **changes)


def careful(policy: Policy, chance: Random) -> Policy:
    """One that gives up more time for its targets."""
    return replace(
        policy,
        exact=True,
        quality=policy.quality * chance.uniform(1, 3),
        tolerance=min(policy.tolerance, chance.uniform(1.2, 5)),
        fussiness=max(policy.fussiness, chance.uniform(-0.5, 1)),
        fill_extra=policy.fill_extra * chance.uniform(1, 3),
        pace=policy.pace * chance.uniform(1, 2),
    )


def generous(policy: Policy) -> Policy:
    """One that fills all that is lacking at once: where silos are few, a remainder can block one for good."""
    return replace(policy, fill_share=100.0, fill_level=1.0, fill_hurried=1.0, fill_extra=1e-3)


def mutated(policy: Policy, chance: Random, materials: int, silos: int, fills: int) -> Policy:
    kind = chance.random()
    if kind < 0.45:
        return varied(policy, chance, 0.2)
    if kind < 0.6:
        return replace(policy, material_bias=_nudged(policy.material_bias, chance, materials))
    if kind < 0.7:
        return replace(policy, silo_bias=_nudged(policy.silo_bias, chance, silos))
    twist = Twist(chance.choice((0, 0, 1, 2)), chance.choice((0, 0, 1, 2)), exp(chance.gauss(0, 0.4)))
    return replace(policy, twists={**policy.twists, chance.randrange(fills + 1): twist})


def _nudged(biases: Mapping[int, float], chance: Random, count: int) -> dict[int, float]:
    key = chance.randrange(count)
    return {**biases, key: biases.get(key, 0.0) + chance.gauss(0, 0.2)}
