"""A blend that the search planned, solved again on measured stock."""

from pytest import approx

from edge.planning.blend.reoptimise import solve_recipe
from edge.plant.plan import Method, RecipeRequest
from tests.planning.plants import order, scenario, silo

EXPECTED = [silo("A", tonnes=14, grade=40, refill_below_t=5), silo("B", grade=60), silo("C", grade=50)]
EVEN = {"A": 10.0, "B": 10.0}


def again(measured, planned=EVEN, planner="search", **limits):
    wanted = order("P", **{"target": 55} | limits)
    case = scenario(EXPECTED, [wanted])
    stock = {built.name: held for built, held in measured}
    return solve_recipe(RecipeRequest(case.plant, wanted, stock, Method(planner), planned, case.stock))


def test_the_planned_draws_are_kept_although_others_are_nearer_the_target():
    assert again([silo("A", tonnes=14.1, grade=40), *EXPECTED[1:]]) == EVEN


def test_aspt_solves_its_goal_programme_instead():
    assert again(EXPECTED[:2], planner="aspt") == approx({"A": 5, "B": 15})


def test_a_silo_that_the_plan_empties_is_still_emptied():
    draws = again([silo("A", tonnes=16, grade=40), *EXPECTED[1:]])
    assert draws == approx({"A": 11.25, "B": 8.75})


def test_what_a_silo_lacks_comes_from_a_feeder_that_costs_no_time():
    assert again([silo("A", tonnes=9, grade=40), *EXPECTED[1:]]) == approx({"A": 9, "B": 10, "C": 1})


def test_new_grades_move_the_recipe_toward_the_target_in_the_same_minutes():
    draws = again([EXPECTED[0], silo("B", grade=70), EXPECTED[2]], {"B": 10.0, "C": 10.0})
    assert draws == approx({"A": 3, "B": 7, "C": 10})


def test_a_limit_comes_before_the_plans_intent():
    draws = again([EXPECTED[0], silo("B", grade=56)], min=52, target=52)
    assert draws == approx({"A": 5, "B": 15})


def test_other_silos_serve_when_the_planned_ones_are_gone():
    assert again(EXPECTED[2:]) == approx({"C": 20})
    assert again(EXPECTED[:1]) == "needs 20.0 t of M, 14.0 t usable"
