from dataclasses import replace

import pytest
from pytest import approx

from edge.planning.blend.reoptimise import solve_recipe
from edge.plant.plan import Blend, Method, RecipeRequest
from edge.plant.replay import replay
from tests.planning.odd_plants import odd_scenario
from tests.planning.plants import planned, sequence


def penalty_per_t(case, plan, found):
    tonnes = sum(sum(blend.draws.values()) for blend in plan.blends)
    return found.deviation + case.plant.cost_weight * found.cost / (tonnes or 1)


@pytest.mark.parametrize(
    "seed", [*range(50), *(pytest.param(n, marks=pytest.mark.slow) for n in range(50, 200))]
)
def test_both_planners_keep_the_rules_and_search_is_never_worse(seed):
    case = odd_scenario(seed)
    (study, by_study), (search, by_search) = planned(case, "aspt"), planned(case, seed=seed, iterations=25)
    assert by_search.unplanned <= by_study.unplanned
    if by_search.unplanned == by_study.unplanned:
        assert by_search.objective <= by_study.objective + 1e-6
        budget = penalty_per_t(case, study.plan, by_study)
        assert penalty_per_t(case, search.plan, by_search) <= budget * (1 + 1e-8) + 1e-8
    for result, found in ((study, by_study), (search, by_search)):
        assert result.objective == approx(found.objective)
        assert result.bound <= found.objective * (1 + 1e-6) + 1e-4
    if set(sequence(study.plan)) == set(sequence(search.plan)):
        assert study.bound == approx(search.bound)


@pytest.mark.parametrize("seed", range(200, 260))
def test_a_previous_plan_that_no_longer_fits_does_no_harm(seed):
    case = odd_scenario(seed)
    previous = planned(odd_scenario(seed + 1000 * (seed % 2)), iterations=5)[0].plan
    stock = {name: replace(held, tonnes=0.97 * held.tonnes) for name, held in case.stock.items()}
    case = replace(case, stock=stock, orders=case.orders[1:])
    assert planned(case, previous=previous, iterations=10)[1].unplanned <= planned(case, "aspt")[1].unplanned


@pytest.mark.parametrize("seed", range(260, 300))
def test_a_blend_solved_again_on_the_expected_stock_is_the_planned_one(seed):
    case = odd_scenario(seed)
    orders = {order.id: order for order in case.orders}
    plan = planned(case, iterations=5)[0].plan
    again = [
        solve_recipe(
            RecipeRequest(case.plant, orders[step.order], done.before, Method(), step.draws, done.before)
        )
        for done in replay(case, plan)
        if isinstance(step := done.step, Blend)
    ]
    assert again == [approx(blend.draws, abs=1e-4) for blend in plan.blends]
