from dataclasses import replace

import pytest
from pytest import approx

from edge.files.scenario import load_scenario
from edge.planning.generate import CLASSES, Size, generate
from edge.plant.model import Outset, Tripper
from edge.plant.plan import Fill
from tests.planning.aspt.plain_aspt import plain_aspt
from tests.planning.plants import order, planned, scenario, sequence, silo
from tests.support import DATA


def aspt(*arguments, **fields):
    return planned(scenario(*arguments, **fields), "aspt")[0].plan


def test_the_studys_example():
    result, found = planned(load_scenario(DATA / "study-example.json"), "aspt")
    assert {blend.order: blend.draws for blend in result.plan.blends} == {
        "P001": approx({"S01": 17.851, "S06": 0.149}, abs=5e-4),
        "P002": approx({"S03": 4.32, "S04": 13.68}),
        "P003": approx({"S05": 18}),
        "P004": approx({"S02": 21}),
    }
    assert sequence(result.plan) == ["P001", "P004", "P002", "P003"]
    assert found.makespan_min == approx(141.06, abs=5e-3)


@pytest.mark.parametrize("planner", ["aspt", "search"])
def test_the_least_cost_steel_charge(planner):
    _, found = planned(load_scenario(DATA / "steel-least-cost.json"), planner)
    assert found.cost == approx(98_121.6, abs=0.05)


@pytest.mark.parametrize(("size", "seed"), [(CLASSES[2], 1), (CLASSES[5], 2), (Size(120, 25, 5), 3)])
def test_its_short_cuts_give_the_plan_of_the_plain_version(size, seed):
    case = generate(size, seed)
    plan, plain = planned(case, "aspt")[0].plan, plain_aspt(case)
    assert sequence(plan) == [case.orders[step.job.index].id for step in plain.blends()]
    assert [blend.end_min for blend in plan.blends] == approx([step.end for step in plain.blends()])
    assert [fill.start_min for fill in plan.fills] == approx([step.start for step in plain.fills()])


def test_shifts_go_in_turn_without_waiting_and_each_shortest_first():
    orders = [order("next", tonnes=5, due=481), order("long", tonnes=30), order("overdue", due=-900)]
    plan = aspt([silo("A")], orders)
    assert [(b.order, b.start_min) for b in plan.blends] == [("overdue", 0), ("long", 20), ("next", 50)]


def test_a_shift_that_is_under_way_ends_sooner():
    orders = [order("long", tonnes=30, due=100), order("short", due=200)]
    assert sequence(aspt([silo("A")], orders)) == ["short", "long"]
    assert sequence(aspt([silo("A")], orders, outset=Outset(shift_elapsed_min=300))) == ["long", "short"]


def test_the_first_empty_silo_is_filled_up_with_what_the_next_three_shifts_want_most():
    silos = [silo("A"), silo("B", tonnes=4, refill_below_t=5), silo("C", tonnes=0)]
    orders = [order("now"), order("m", due=960), order("n", "N", 21, 1920), order("far", tonnes=50, due=2400)]
    assert aspt(silos, orders).fills[0] == Fill("B", "N", 196, 0, 196)


def test_an_order_that_was_rejected_more_often_goes_before_a_shorter_one():
    orders = [order("old", "N", 30), order("new", "N", 10, due=960), order("newer", "N", 5, due=960)]
    plan = aspt([silo("A", tonnes=0)], orders)
    assert [(b.order, b.start_min) for b in plan.blends] == [("old", 200), ("newer", 230), ("new", 235)]


def test_a_dead_end_is_listed_with_its_reason():
    plan = aspt([silo("A", tonnes=30)], [order("P"), order("Q", tonnes=21)])
    assert [(u.order, u.reason) for u in plan.unplanned] == [("Q", "needs 21.0 t of M, 10.0 t usable")]


def test_a_top_up_ends_the_dead_end_where_the_plant_allows_it():
    plan = aspt([silo("A", tonnes=30)], [order("P"), order("Q", tonnes=21)], tripper=Tripper(60, top_up=True))
    assert plan.fills == (Fill("A", "M", 190, 20, 210),)
    assert sequence(plan) == ["P", "Q"]


def test_travel_assay_changeover_belt_and_release_take_their_time():
    orders = [order("P"), order("Q", tonnes=21), order("R", release=900)]
    fields = {"tripper": Tripper(60, travel_min=3), "assay_min": 45, "changeover_min": 2, "belt_tph": 30}
    plan = aspt([silo("A", tonnes=0)], orders, **fields)
    assert plan.fills == (Fill("A", "M", 200, 3, 203),)
    assert [(b.start_min, b.end_min) for b in plan.blends] == [(900, 940), (942, 982), (984, 1026)]


def test_lines_run_side_by_side_but_share_no_feeder():
    plan = aspt([silo("A"), silo("B", "N")], [order("P"), order("Q"), order("R", "N", 30)], lines=3)
    assert [(b.order, b.start_min) for b in plan.blends] == [("P", 0), ("R", 0), ("Q", 20)]


def test_millions_of_empty_shifts_are_passed_over():
    case = replace(scenario([silo("A")], [order("P", "N"), order("Q", due=1e7)]), shift_min=1)
    assert sequence(planned(case, "aspt")[0].plan) == ["Q"]
