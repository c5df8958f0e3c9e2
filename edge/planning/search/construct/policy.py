"""The settings of a dispatch policy, and random changes to them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import exp
from random import Random
from typing import Any, NamedTuple


class FillOverride(NamedTuple):
    """How one fill differs from the policy's own choice."""

    silo_rank: int = 0
    material_rank: int = 0
    amount: float = 1.0


@dataclass(frozen=True, slots=True)
class DispatchPolicy:
    """Prices and paces are in units of an average feeder's minutes per tonne."""

    quality: float = 0.6
    """The price of one `Baseline.scale_per_t` of penalty."""
    foresight: float = 0.45
    """The share of an order's typical deviation that is not priced, since waiting would not avoid it."""
    tolerance: float = 1000.0
    """An order whose deviation exceeds this many `scale_per_t` waits for a fill, if one is possible."""
    exact: bool = False
    """Whether each recipe comes from an LP, which is slower than taking it from the grid."""
    levelling: float = 0.0
    """The preference for drawing from the fuller silos."""
    smallest_first: float = 0.15
    pace: float = 0.38
    """The expected pace of the line."""
    ease_at: float = 0.9
    """When the tripper allows the line this pace or a slower one, line time gets a very low price."""
    rest_at: float = 0.85
    """When the tripper allows the line this pace or a slower one, the line waits to keep silos stocked."""
    due_pace: float = 0.8
    due_margin: float = 4.0
    """An order becomes urgent when its slack is under this many blend durations."""
    due_price: float = 5.0
    drain_price: float = 3.3
    drain_lead: float = 1.5
    """How early a silo is emptied for the tripper, as a multiple of the time that emptying takes."""
    drain_surplus: float = 1.6
    """The preference for draining a material of which there is more than enough."""
    fill_share: float = 0.3
    """A fill lasts no more than this share of the time that is left."""
    fill_level: float = 0.35
    fill_hurried: float = 0.35
    """The share of a silo to which a fill is cut when another material is about to run out."""
    fill_extra: float = 0.3
    """The share of a material's demand that may be filled in addition, only to make blends faster."""
    limit_margin: float = -0.3
    """The share by which the limits are narrowed when estimating how much of the stock is usable."""
    top_up_level: float = 0.6
    weight_demand: float = 0.3
    weight_silos: float = 0.3
    weight_cover: float = 1.8
    weight_due: float = 1.9
    material_bias: Mapping[int, float] = field(default_factory=dict)
    silo_bias: Mapping[int, float] = field(default_factory=dict)
    fill_overrides: Mapping[int, FillOverride] = field(default_factory=dict)
    """By the fill's number."""


# The starting points for tuning. Each was fitted to some hundred generated scenarios of its kind.
TRIPPER_LIMITED = DispatchPolicy()
"""For plans in which the tripper is the bottleneck."""
LINE_LIMITED = DispatchPolicy(
    quality=0.53,
    pace=0.36,
    ease_at=0.65,
    rest_at=1.0,
    due_pace=0.55,
    due_margin=1.5,
    due_price=10.0,
    drain_lead=0.3,
    drain_surplus=1.1,
    fill_share=0.15,
    fill_level=1.0,
    fill_hurried=1.0,
    fill_extra=1.3,
    top_up_level=0.35,
    smallest_first=0.25,
    weight_demand=2.0,
    weight_silos=3.8,
    weight_cover=2.7,
    weight_due=5.0,
)
"""For plans in which the line is the bottleneck."""
GRADE_LIMITED = DispatchPolicy(
    quality=2.0,
    tolerance=7.0,
    pace=0.9,
    rest_at=0.7,
    due_pace=1.1,
    due_margin=2.7,
    due_price=2.2,
    drain_price=0.4,
    drain_lead=3.5,
    drain_surplus=2.1,
    fill_share=0.35,
    fill_hurried=0.18,
    fill_extra=0.15,
    top_up_level=1.2,
    levelling=-0.07,
    smallest_first=-0.05,
    weight_silos=2.4,
    weight_cover=2.8,
    weight_due=0.65,
)
"""For plans with narrow grade limits or a tight budget."""

# Standard deviations of a random change: log-normal for _FACTORS, additive for _SHIFTS.
_FACTORS = {
    "quality": 0.35,
    "tolerance": 0.4,
    "foresight": 0.3,
    "pace": 0.25,
    "ease_at": 0.15,
    "rest_at": 0.12,
    "due_pace": 0.3,
    "due_price": 0.7,
    "drain_price": 0.7,
    "drain_lead": 0.5,
    "fill_share": 0.35,
    "fill_level": 0.45,
    "fill_hurried": 0.5,
    "fill_extra": 0.5,
    "top_up_level": 0.6,
    "weight_due": 0.8,
    "due_margin": 0.7,
}
_SHIFTS = {
    "levelling": 0.12,
    "smallest_first": 0.15,
    "drain_surplus": 0.6,
    "weight_demand": 0.8,
    "weight_silos": 1.2,
    "weight_cover": 1.2,
    "limit_margin": 0.3,
}


def perturbed(policy: DispatchPolicy, rng: Random, share: float) -> DispatchPolicy:
    """A copy of the policy with about `share` of its parameters changed at random."""
    changes: dict[str, Any] = {}
    for name, spread in _FACTORS.items():
        if rng.random() < share:
            changes[name] = min(1e3, max(1e-3, getattr(policy, name) * exp(rng.gauss(0, spread))))
    for name, spread in _SHIFTS.items():
        if rng.random() < share:
            changes[name] = getattr(policy, name) + rng.gauss(0, spread)
    return replace(policy, **changes)


def with_quality_first(policy: DispatchPolicy, rng: Random) -> DispatchPolicy:
    """A copy of the policy that spends more time to get closer to the targets."""
    return replace(
        policy,
        exact=True,
        quality=policy.quality * rng.uniform(1, 3),
        tolerance=min(policy.tolerance, rng.uniform(1.2, 5)),
        limit_margin=max(policy.limit_margin, rng.uniform(-0.5, 1)),
        fill_extra=policy.fill_extra * rng.uniform(1, 3),
        pace=policy.pace * rng.uniform(1, 2),
    )


def with_full_fills(policy: DispatchPolicy) -> DispatchPolicy:
    """A copy that fills each shortage at once. With few silos, a remainder can block one permanently."""
    return replace(policy, fill_share=100.0, fill_level=1.0, fill_hurried=1.0, fill_extra=1e-3)


def mutated(policy: DispatchPolicy, rng: Random, materials: int, silos: int, fills: int) -> DispatchPolicy:
    kind = rng.random()
    if kind < 0.45:
        return perturbed(policy, rng, 0.2)
    if kind < 0.6:
        return replace(policy, material_bias=_perturbed_bias(policy.material_bias, rng, materials))
    if kind < 0.7:
        return replace(policy, silo_bias=_perturbed_bias(policy.silo_bias, rng, silos))
    override = FillOverride(rng.choice((0, 0, 1, 2)), rng.choice((0, 0, 1, 2)), exp(rng.gauss(0, 0.4)))
    return replace(policy, fill_overrides={**policy.fill_overrides, rng.randrange(fills + 1): override})


def _perturbed_bias(biases: Mapping[int, float], rng: Random, count: int) -> dict[int, float]:
    key = rng.randrange(count)
    return {**biases, key: biases.get(key, 0.0) + rng.gauss(0, 0.2)}
