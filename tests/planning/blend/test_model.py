"""The goal programme and the reasons, through the function that the controller uses."""

from dataclasses import replace

import pytest
from pytest import approx

from edge.planning.blend.reoptimise import solve_recipe
from edge.plant.model import Limits, Material, Parameter, Stock
from edge.plant.plan import Method, RecipeRequest
from tests.planning.plants import order, scenario, silo


def goal(silos, wanted, **fields):
    case = scenario(silos, [wanted], **fields)
    return solve_recipe(RecipeRequest(case.plant, wanted, case.stock, Method("aspt"), {}, {}))


LOW_AND_HIGH = [silo("A", grade=40), silo("B", grade=60)]


@pytest.mark.parametrize("tonnes", [0.004, 20, 100])
def test_the_target_is_met_at_any_size(tonnes):
    draws = goal(LOW_AND_HIGH, order("P", tonnes=tonnes, target=45))
    assert draws == approx({"A": 0.75 * tonnes, "B": 0.25 * tonnes})


def test_a_limit_holds_against_the_target():
    assert goal(LOW_AND_HIGH, order("P", target=40, min=50)) == approx({"A": 10, "B": 10})


def test_a_reserve_stays_in_the_silo():
    silos = [silo("A", tonnes=15, grade=40, reserve_t=5), silo("B", grade=60)]
    assert goal(silos, order("P", target=40)) == approx({"A": 10, "B": 10})


@pytest.mark.parametrize(("target", "draws"), [(41, {"A": 20}), (43, {"A": 16, "B": 4})])
def test_a_feeder_doses_nothing_or_its_minimum(target, draws):
    assert goal(
        [silo("A", grade=40), silo("B", grade=60, min_dose_t=4)], order("P", target=target)
    ) == approx(draws)


@pytest.mark.parametrize(("cost_weight", "draws"), [(1, {"A": 20}), (0.1, {"A": 10, "B": 10})])
def test_cost_is_weighed_against_deviation(cost_weight, draws):
    silos = [silo("A", grade=40, cost_per_t=100), silo("B", grade=60, cost_per_t=150)]
    assert goal(silos, order("P", target=50), cost_weight=cost_weight) == approx(draws)


def test_a_drain_weight_empties_its_silo_first():
    silos = [silo("A", grade=40), silo("B", tonnes=12, grade=60, drain_weight=1e9)]
    assert goal(silos, order("P", target=40)) == approx({"A": 8, "B": 12})


def test_the_studys_huge_weight_on_every_silo_changes_nothing():
    silos = [silo("A", grade=40, drain_weight=1e9), silo("B", grade=60, drain_weight=1e9)]
    assert goal(silos, order("P", target=45)) == approx({"A": 15, "B": 5})


@pytest.mark.parametrize(
    ("silos", "wanted", "reason"),
    [
        ([silo("A", tonnes=17.4, reserve_t=5)], order("P", tonnes=21), "needs 21.0 t of M, 12.4 t usable"),
        ([silo("A", tonnes=19.98)], order("P"), "needs 20.00 t of M, 19.98 t usable"),
        ([silo("A", "N")], order("P"), "needs 20.0 t of M, 0.0 t usable"),
        ([], order("P"), "needs 20.0 t of M, 0.0 t usable"),
        (
            [silo("A", grade=67.2), silo("B", tonnes=10, grade=68)],
            order("P", min=67.9),
            "D reaches 67.6 at best, the limit is 67.9",
        ),
        (LOW_AND_HIGH, order("P", max=39), "D comes down to 40.0 at best, the limit is 39"),
        ([silo("A", min_dose_t=2)], order("P", tonnes=1), "1 t is under the smallest dose of M, 2 t"),
        (
            [silo("A", grade=40), silo("B", grade=60, min_dose_t=4)],
            order("P", min=41, max=42),
            "every mix of A and B that would do needs less than a feeder's minimum dose",
        ),
    ],
)
def test_an_order_that_cannot_be_made_says_why(silos, wanted, reason):
    assert goal(silos, wanted) == reason


def test_limits_that_exclude_each_other_are_named():
    parameters, materials = tuple(Parameter(p, 1) for p in "CDE"), (Material("M", dict.fromkeys("CDE", 1)),)
    plant = replace(scenario(LOW_AND_HIGH, []).plant, parameters=parameters, materials=materials)
    stock = {"A": Stock("M", 50, {"C": 1, "D": 40, "E": 5}), "B": Stock("M", 50, {"C": 3, "D": 60, "E": 5})}
    wanted = replace(order("P"), spec={"C": Limits(max=1.5), "D": Limits(min=55), "E": Limits(4, 5, 6)})
    reason = solve_recipe(RecipeRequest(plant, wanted, stock, Method("aspt"), {}, {}))
    assert reason == "no mix of A and B meets the limits on C and D together"
