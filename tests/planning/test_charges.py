"""Each rule for charges and calendars, in both planners."""

from dataclasses import replace

import pytest
from pytest import approx

from edge.planning.generate_charges import generate_charges
from edge.plant.delays import delays
from edge.plant.model import Delivery, Outset, Pin, Share, Stop, Tripper
from tests.planning.odd_charges import RULES, odd_charges
from tests.planning.plants import order, planned, scenario, sequence, silo
from tests.planning.single_charges import agree, compared, single_charge

both = pytest.mark.parametrize("planner", ["aspt", "search"])
ALL_ON = 2 ** len(RULES) - 1
ONE_ON = [1 << bit for bit in range(len(RULES))]


def waits(case, plan):
    return delays(case, plan, "{:g}".format)


@pytest.mark.parametrize("seed", [0, ALL_ON, *ONE_ON, *(ALL_ON - on for on in ONE_ON), *range(5, ALL_ON, 13)])
def test_a_single_charge_costs_what_an_independent_programme_finds(seed):
    pairs = compared(single_charge(seed))
    assert all(agree(*pair) for pair in pairs), pairs


@pytest.mark.parametrize("seed", range(60))
def test_both_planners_keep_every_rule_and_the_bound_holds(seed):
    case = odd_charges(seed)
    (study, by_study), (search, by_search) = planned(case, "aspt"), planned(case, seed=seed, iterations=10)
    assert (by_search.unplanned, by_search.objective) <= (by_study.unplanned, by_study.objective + 1e-6)
    for result, found in ((study, by_study), (search, by_search)):
        assert result.objective == approx(found.objective)
        assert result.bound <= found.objective * (1 + 1e-6) + 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_search_makes_a_generated_book_on_time_and_near_its_targets(seed):
    result, found = planned(generate_charges(45, seed), iterations=20)
    assert (found.made, found.tardiness_min) == (45, 0)
    assert found.deviation < 2
    assert result.gap < 0.02


def test_the_same_seed_and_iterations_give_the_same_plan():
    case = generate_charges(20, 7)
    assert planned(case, iterations=15)[0].plan == planned(case, iterations=15)[0].plan


def test_a_previous_plan_that_is_still_good_is_kept():
    case = generate_charges(20, 1)
    previous = planned(case, iterations=15, seed=1)[0].plan
    again = planned(case, previous=previous, iterations=15, seed=2)[0].plan
    assert [blend.draws for blend in again.blends] == [approx(blend.draws) for blend in previous.blends]


@both
def test_grades_mix_by_dry_mass(planner):
    (wet, held), dry = silo("A", grade=40), silo("B", grade=60)
    case = scenario([(wet, replace(held, moisture_pct=50)), dry], [order("P", tonnes=30, min=50, max=50)])
    assert planned(case, planner)[0].plan.blends[0].draws == approx({"A": 20, "B": 10})


@both
def test_shares_and_pins_hold_against_the_target(planner):
    mix, pins = {"M": Share(), "N": Share(25)}, {"B": Pin(2), "C": Pin(0, 0)}
    silos = [silo("A", grade=50), silo("B", grade=40), silo("C", "N", grade=50), silo("D", "N", grade=30)]
    case = scenario(
        silos, [replace(order("P", target=50), mix=mix, draws=pins)], outset=Outset(no_fill=frozenset("ABCD"))
    )
    assert planned(case, planner)[0].plan.blends[0].draws == approx({"A": 13, "B": 2, "D": 5})


@both
def test_an_order_waits_for_its_delivery_and_the_silo_that_takes_it(planner):
    silos = [silo("A", tonnes=0, materials=("M",)), silo("B", tonnes=0, materials=("N",))]
    case = replace(scenario(silos, [order("P", "N", due=100)]), deliveries={"N": (Delivery(300, 20),)})
    result, _ = planned(case, planner)
    assert [(f.silo, f.start_min) for f in result.plan.fills] == [("B", 300)]
    assert result.plan.blends[0].end_min == approx(340)
    assert waits(case, result.plan) == {"P": "waits for the N due at 300"}


@both
def test_an_order_that_no_delivery_covers_says_so(planner):
    case = replace(scenario([silo("A", tonnes=0)], [order("P")]), deliveries={"M": (Delivery(0, 12),)})
    (unplanned,) = planned(case, planner)[0].plan.unplanned
    assert unplanned.reason in (
        "needs 20.0 t of M, 12.0 t usable; no more M is due",
        "needs 20.0 t of M, 0.0 t usable; only 12.0 t more of M is due",
    )


@both
@pytest.mark.parametrize("what", ["Line[1]", "A"])
def test_a_blend_that_would_run_into_a_stop_waits_for_its_end(planner, what):
    case = replace(scenario([silo("A")], [order("P", due=30)]), stops=(Stop(what, 19, 50),))
    plan = planned(case, planner)[0].plan
    assert plan.blends[0].start_min == 50
    assert waits(case, plan) == {"P": f"waits for the stop of {what} to end at 50"}


@both
def test_the_tripper_does_not_travel_during_its_stop(planner):
    case = scenario([silo("A", tonnes=0)], [order("P")], tripper=Tripper(60, 20, travel_min=5))
    assert planned(replace(case, stops=(Stop("Tripper", 2, 40),)), planner)[0].plan.fills[0].start_min == 45


@both
def test_a_batch_waits_for_a_product_silo(planner):
    held = Outset(product_silo_free_min=(70.0,))
    case = scenario([silo("A")], [order("P", due=80), order("Q", due=600)], product_silos=1, outset=held)
    result, found = planned(case, planner)
    assert [blend.start_min for blend in result.plan.blends] == [70, 90]
    assert waits(case, result.plan) == {"P": "waits for a product silo until 70"}
    assert result.bound <= found.objective == 60


@pytest.mark.parametrize("product_silos", [None, 1])
def test_search_makes_the_order_with_priority_first(product_silos):
    orders = [order("P", tonnes=10, due=0), replace(order("Q", due=0), priority=5)]
    result, found = planned(scenario([silo("A")], orders, product_silos=product_silos))
    assert (sequence(result.plan), found.objective) == (["Q", "P"], approx((30 + 5 * 20 + 30) / 2))
