from dataclasses import replace

import pytest
from pytest import approx

from edge.planning.generate import CLASSES, Size, generate
from edge.planning.planner import make_plan
from edge.plant.model import Lot, Tripper
from edge.plant.plan import Method, PlanRequest
from edge.plant.rules import violations
from tests.planning.plants import order, planned, scenario, sequence, silo


@pytest.mark.parametrize("plant_limits", [False, True])
def test_it_beats_aspt_by_far_at_no_more_deviation(plant_limits):
    case = generate(CLASSES[1], 2, plant_limits=plant_limits)
    (_, study), (result, found) = planned(case, "aspt"), planned(case, iterations=60)
    assert found.unplanned == study.unplanned == 0
    assert result.bound <= found.objective < 0.75 * study.objective
    assert found.deviation <= study.deviation
    assert result.gap == approx(1 - result.bound / found.objective)


def test_a_long_plan_keeps_the_tripper_busy_and_ends_with_the_silos_empty():
    _, found = planned(generate(CLASSES[7], 1), iterations=16)
    assert found.makespan_min < 1.05 * found.supply_bound_min


def test_it_drains_a_silo_for_a_material_that_none_holds():
    silos = [silo("A", tonnes=30, grade=40), silo("B", grade=60)]
    case = scenario(silos, [order("P", target=55), order("Q", target=55), order("R", "N")])
    assert planned(case, "aspt")[1].unplanned == 1
    result, found = planned(case)
    assert found.unplanned == 0
    assert [(fill.silo, fill.material) for fill in result.plan.fills] == [("A", "N")]


def test_it_gets_past_a_lot_that_is_out_of_limits():
    case = scenario(
        [silo(n, tonnes=0) for n in "AB"], [order("P", min=49, max=51)], lots=[Lot(60, {"D": 70})]
    )
    assert planned(case)[1].unplanned == 0


def test_the_tripper_is_not_spent_on_an_order_that_can_never_be_made():
    result, _ = planned(scenario([silo("A"), silo("B", tonnes=0)], [order("P"), order("Q", min=90)]))
    assert result.plan.fills == ()
    assert result.plan.unplanned[0].reason == "D reaches 50.0 at best, the limit is 90"


def test_the_allowance_buys_time_with_deviation():
    case = scenario([silo("A", grade=51), silo("B", grade=55)], [order("P", target=50)])
    found = [planned(case, deviation_allowance=allowance)[1] for allowance in (1, 2, 9)]
    assert [(f.makespan_min, f.deviation) for f in found] == [
        approx(pair, abs=1e-4) for pair in [(20, 1), (15, 2), (10, 3)]
    ]


def test_an_allowance_under_one_buys_deviation_with_time():
    case = generate(CLASSES[1], 2)
    assert planned(case, deviation_allowance=0.9)[1].deviation <= 0.9 * planned(case, "aspt")[1].deviation


def test_a_drain_weight_decides_between_equal_plans():
    silos = [silo("A"), silo("B", drain_weight=5), silo("C")]
    result, _ = planned(scenario(silos, [order("P", target=50)], belt_tph=60))
    assert result.plan.blends[0].draws == approx({"B": 20})


def test_a_seed_and_an_iteration_limit_repeat_the_plan():
    case = generate(CLASSES[1], 2)
    one, again, other = (planned(case, seed=seed, iterations=40)[0].plan for seed in (1, 1, 2))
    assert one == again != other


def test_it_stops_when_asked_with_the_best_plan_that_it_reported():
    case, seen = generate(CLASSES[1], 3), []
    request = PlanRequest(case, Method(seconds=200))
    result = make_plan(request, progress=seen.append, stop=lambda: seen[-1].iterations >= 30)
    assert result.iterations == 30
    assert result.objective <= seen[-1].objective + 1e-6 < seen[0].objective
    assert violations(case, result.plan) == []


def test_with_no_time_it_gives_the_recipes_of_aspt():
    case = generate(CLASSES[1], 3)
    hurried, study = planned(case, seconds=0)[0].plan, planned(case, "aspt")[0].plan
    assert [blend.draws for blend in hurried.blends] == [blend.draws for blend in study.blends]


def test_it_stops_early_at_the_lower_bound():
    result, _ = planned(scenario([silo("A"), silo("B")], [order("P")]), iterations=10_000)
    assert (result.objective, result.gap) == approx((5, 0), abs=1e-6)
    assert result.iterations < 10


class TestWithAPreviousPlan:
    CASE = generate(Size(20), 4)

    @pytest.fixture(scope="class")
    @classmethod
    def previous(cls):
        return planned(cls.CASE, iterations=250)[0].plan

    def test_it_is_kept_when_nothing_is_clearly_better(self, previous):
        plan = planned(self.CASE, previous=previous, seed=9, iterations=40)[0].plan
        assert sequence(plan) == sequence(previous)
        assert [(f.silo, f.material, approx(f.tonnes)) for f in plan.fills] == [
            (f.silo, f.material, f.tonnes) for f in previous.fills
        ]

    def test_it_is_kept_around_an_order_that_was_removed(self, previous):
        *rest, last = sequence(previous)
        case = replace(self.CASE, orders=tuple(o for o in self.CASE.orders if o.id != last))
        assert sequence(planned(case, previous=previous, iterations=10)[0].plan) == rest

    def test_a_new_order_is_put_in_where_it_is_on_time(self):
        case = scenario([silo("A")], [order("P"), order("Q"), order("R")])
        previous = planned(replace(case, orders=case.orders[::-1]), "aspt")[0].plan
        case = replace(case, orders=(*case.orders, order("rush", due=45)))
        assert sequence(planned(case, previous=previous)[0].plan) == ["R", "rush", "Q", "P"]

    def test_it_is_repaired_around_a_silo_that_was_removed(self, previous):
        gone = next(iter(previous.blends[0].draws))
        silos = tuple(built for built in self.CASE.plant.silos if built.name != gone)
        case = replace(self.CASE, plant=replace(self.CASE.plant, silos=silos))
        assert planned(case, previous=previous, iterations=20)[1].unplanned == 0

    def test_a_poor_one_is_replaced(self):
        case = scenario([silo("A", tonnes=0)], [order("P")], tripper=Tripper(60))
        result, _ = planned(case, previous=planned(case, "aspt")[0].plan)
        assert result.plan.blends[0].end_min == approx(40, abs=1e-3)
