"""Recipes by risk, against a search over a grid of shares and against drawn errors."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from edge.planning.blend.reoptimise import solve_recipe
from edge.plant.grades import mix
from edge.plant.model import Limits, Material, Order, Parameter, Plant, Silo, Stock, Tripper
from edge.plant.plan import Method, RecipeRequest
from edge.plant.risk import Uncertainty, any_of, risks

STOCK = {
    name: Stock("ore", 100.0, {"Fe": iron, "Si": silica})
    for name, iron, silica in [("S1", 61.0, 3.0), ("S2", 61.6, 3.3), ("S3", 62.0, 3.5)]
}
PLANT = Plant(
    "three",
    (Parameter("Fe", 1.0), Parameter("Si", 0.0)),
    Tripper(30.0),
    (Material("ore", {"Fe": 62.0, "Si": 3.0}),),
    tuple(Silo(name, 200.0, 10.0, 30.0) for name in STOCK),
)
CORRELATION = np.array([[1.0, -0.4, 0.0], [-0.4, 1.0, 0.2], [0.0, 0.2, 1.0]])
UNCERTAINTY = Uncertainty(("Fe", "Si"), tuple(STOCK), np.array([0.09 * CORRELATION, 0.01 * CORRELATION]), 0.0)
GRID = [
    dict(zip(STOCK, (a, b, 40 - a - b), strict=True)) for a, b in product(range(41), repeat=2) if a + b <= 40
]


def order(least_iron, most_silica):
    return Order("P1", "ore", 20.0, 60.0, {"Fe": Limits(least_iron, 60.0), "Si": Limits(max=most_silica)})


def solved(wanted, uncertainty=UNCERTAINTY):
    return solve_recipe(RecipeRequest(PLANT, wanted, STOCK, Method("aspt"), {}, {}, uncertainty, 0.01))


def grades(draws):
    return mix((mass, STOCK[name].grades) for name, mass in draws.items())


def risk(draws, wanted):
    return any_of(risks(grades(draws), UNCERTAINTY.blend_sd(draws, STOCK), wanted.spec).values())


def test_the_recipe_is_the_best_within_the_risk_of_all_its_limits_together():
    wanted = order(61.0, 3.38)
    draws = solved(wanted)
    assert grades(draws)["Fe"] <= min(grades(x)["Fe"] for x in GRID if risk(x, wanted) <= 0.01) + 0.02
    rng, shares = np.random.default_rng(0), np.array([draws.get(name, 0.0) for name in STOCK]) / 20
    iron, silica = (rng.multivariate_normal([0] * 3, c, 200_000) @ shares for c in UNCERTAINTY.covariance)
    off = (iron + grades(draws)["Fe"] < 61.0) | (silica + grades(draws)["Si"] > 3.38)
    assert 0.006 < off.mean() < 0.011


def test_the_safest_recipe_is_given_where_none_is_safe_enough():
    wanted = order(61.2, 3.28)
    least = min(risk(x, wanted) for x in GRID)
    assert least > 0.02
    assert risk(solved(wanted), wanted) <= 1.15 * least


def test_exact_assays_need_no_margin():
    exact = replace(UNCERTAINTY, covariance=0 * UNCERTAINTY.covariance)
    assert grades(solved(order(61.2, 3.28), exact))["Fe"] == pytest.approx(61.2)
