"""One charge of ore and flux: its ratio, its reasons and its risk."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from edge.planning.blend.reoptimise import solve_recipe
from edge.plant.grades import blended, with_ratios
from edge.plant.model import (
    Limits,
    Material,
    Order,
    Parameter,
    Pin,
    Plant,
    Ratio,
    Share,
    Silo,
    Stock,
    Tripper,
)
from edge.plant.plan import Method, RecipeRequest
from edge.plant.risk import Uncertainty

STOCK = {
    "A": Stock("Ore", 50, {"CaO": 0.0, "SiO2": 10.0}, 10),
    "B": Stock("Lime", 50, {"CaO": 50.0, "SiO2": 2.0}),
}
PLANT = Plant(
    "charges",
    (Parameter("CaO", 0), Parameter("SiO2", 0)),
    Tripper(60),
    tuple(Material(held.material, held.grades) for held in STOCK.values()),
    (Silo("A", 100, 0, 60), Silo("B", 100, 0, 60, cost_per_t=1)),
    ratios=(Ratio("B2", 1000, {"CaO": 1}, {"SiO2": 1}),),
)
MIX = {"Ore": Share(), "Lime": Share(0, 20)}
UNCERTAIN = Uncertainty(("CaO", "SiO2"), ("A", "B"), np.array([np.diag([0, 1.0]), np.diag([0.09, 0])]), 0.0)


def solved(limits, stock=STOCK, *, planned=None, risk=None, **fields):
    order = replace(Order("P", "Ore + Lime", 20, 0, {"B2": limits}, mix=MIX), **fields)
    request = RecipeRequest(PLANT, order, stock, Method(), planned or {}, STOCK)
    return solve_recipe(replace(request, uncertainty=UNCERTAIN, accepted_risk=risk) if risk else request)


def basicity(draws, stock=STOCK):
    return with_ratios(PLANT, blended((tonnes, stock[name]) for name, tonnes in draws.items()))["B2"]


def test_a_ratio_is_of_the_blends_grades_and_not_a_mean_of_the_silos_ratios():
    lime_t = 20 * 9 / 57  # 50 × lime = 2 × lime + 10 × 0.9 × ore
    assert solved(Limits(target=1)) == approx({"A": 20 - lime_t, "B": lime_t})


def test_the_planned_recipe_follows_a_change_of_moisture_back_to_its_target():
    wetter = STOCK | {"A": replace(STOCK["A"], moisture_pct=15)}
    assert basicity(solved(Limits(target=1), wetter, planned=solved(Limits(target=1))), wetter) == approx(1)


@pytest.mark.parametrize(
    ("limits", "stock", "fields", "reason"),
    [
        (Limits(min=1.5), STOCK, {}, "B2 reaches 1.32 at best, the limit is 1.5"),
        (Limits(min=1), {"A": STOCK["A"]}, {}, "B2 reaches 0.00 at best, without Lime, the limit is 1"),
        (Limits(max=0.2), STOCK, {"draws": {"B": Pin(2)}}, "B2 comes down to 0.60 at best, the limit is 0.2"),
        (Limits(), {"A": STOCK["A"]}, {"draws": {"B": Pin(2)}}, "needs 2.0 t from B, 0.0 t usable"),
        (Limits(), {"A": STOCK["A"]}, {"mix": MIX | {"Lime": Share(5)}}, "needs 1.0 t of Lime, 0.0 t usable"),
        (
            Limits(),
            STOCK,
            {"draws": {"B": Pin(5)}},
            "the usable stock cannot give 20 t within its shares and pinned draws",
        ),
        (
            Limits(min=1),
            {name: replace(held, grades={"CaO": 5.0, "SiO2": 0.0}) for name, held in STOCK.items()},
            {},
            "B2 has no value: it would divide by zero",
        ),
    ],
)
def test_a_charge_that_cannot_be_made_says_why(limits, stock, fields, reason):
    assert solved(limits, stock, **fields) == reason


def test_a_recipe_keeps_its_ratio_inside_the_limit_as_often_as_promised():
    draws = solved(Limits(min=1), risk=0.05)
    rng = np.random.default_rng(0)
    cao, sio2 = 50 + rng.normal(0, 1, 20_000), 10 + rng.normal(0, 0.3, 20_000)
    true = draws["B"] * cao / (0.9 * draws["A"] * sio2 + 2 * draws["B"])
    assert 0.03 < (true < 1).mean() <= 0.055
    assert UNCERTAIN.blend_sd(draws, STOCK, PLANT.ratios)["B2"] == approx(true.std(), rel=0.03)
