from pytest import approx

from edge.plant.figures import Made, batch_figures, figures
from edge.plant.model import Lot, Stock
from edge.plant.plan import Blend, Fill, Plan, Unplanned
from edge.plant.replay import replay
from tests.planning.plants import order, scenario, silo

CASE = scenario(
    [
        silo("A", "N", 10, 20, refill_below_t=10, cost_per_t=3),
        silo("B", tonnes=20, grade=40),
        silo("C", tonnes=0),
    ],
    [order("P", due=15, target=50), order("Q", tonnes=30, due=50, target=50), order("R", tonnes=70)],
    lots=[Lot(10, {"D": 60}), Lot(30, {"D": 80})],
    alpha=0.25,
)
PLAN = Plan(
    (Blend("P", 0, 20, {"B": 20}), Blend("Q", 30, 60, {"A": 30})),
    (Fill("A", "M", 30, 0, 30), Fill("C", "M", 20, 30, 50)),
    (Unplanned("R", "too big"),),
)


def test_steps_replay_by_start_with_blends_first_on_ties():
    assert [done.step for done in replay(CASE, PLAN)] == [
        PLAN.blends[0],
        PLAN.fills[0],
        PLAN.blends[1],
        PLAN.fills[1],
    ]


def test_lots_come_in_order_then_the_nominal_feed_and_what_was_left_mixes_in():
    _, first, blend, second = replay(CASE, PLAN)
    assert first.before == {"A": CASE.stock["A"]}
    assert first.after == {"A": Stock("M", 40, approx({"D": 60}))}
    assert (blend.grades, blend.after["A"].tonnes) == (approx({"D": 60}), 10)
    assert second.grades == approx({"D": 65})


def test_a_plans_figures():
    found = figures(CASE, PLAN)
    assert (found.made, found.unplanned, found.makespan_min) == (2, 1, 60)
    assert (found.tardiness_min, found.max_tardiness_min, found.objective) == (15, 10, 26.25)
    assert (found.deviation, found.arpd) == (approx(10), approx({"D": 0.2}))
    assert (found.cost, found.supply_bound_min) == (90, 90)


def test_deviation_is_by_the_tonne_and_arpd_by_the_order():
    batches = [Made(order("P", tonnes=30, target=50), 0, {"D": 54}), Made(order("Q", tonnes=10), 0, {"D": 9})]
    found = batch_figures(CASE.plant, batches)
    assert (found.deviation, found.arpd) == (3, approx({"D": 0.08}))


def test_nothing_made_and_a_target_of_zero_divide_by_nothing():
    assert (figures(CASE, Plan()).objective, figures(CASE, Plan()).arpd) == (0, {"D": None})
    found = batch_figures(CASE.plant, [Made(order("P", target=0), 0, {"D": 2})])
    assert (found.deviation, found.arpd) == (2, {"D": None})
