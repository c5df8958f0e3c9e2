"""The rule check finds each break of a rule for charges and calendars."""

from dataclasses import replace

import pytest

from edge.plant.model import Delivery, Limits, Outset, Pin, Ratio, Share, Stop, Tripper
from edge.plant.plan import Blend, Fill, Plan
from edge.plant.rules import violations
from tests.planning.plants import order, scenario, silo

ORDER = replace(order("P"), mix={"M": Share(), "N": Share()})
CASE = scenario([silo("A"), silo("B", "N", 0)], [ORDER], tripper=Tripper(60, travel_min=5))
PLAN = Plan((Blend("P", 30, 45, {"A": 15, "B": 5}),), (Fill("B", "N", 10, 10, 20),))


def with_order(case=CASE, **fields):
    return replace(case, orders=(replace(ORDER, **fields),))


def with_plant(**fields):
    return replace(CASE, plant=replace(CASE.plant, **fields))


def test_steps_may_touch_a_stop_a_delivery_and_a_product_silos_release():
    case = replace(
        with_plant(product_silos=1),
        stops=(Stop("Tripper", 0, 5), Stop("B", 20, 30), Stop("Line[1]", 45, 60)),
        deliveries={"N": (Delivery(10, 10),)},
        outset=Outset(product_silo_free_min=(30,)),
    )
    assert violations(case, PLAN) == []


@pytest.mark.parametrize(
    ("case", "broken"),
    [
        (with_order(mix={"M": Share()}), "B holds N, not M"),
        (
            with_order(mix={"M": Share(), "N": Share(30)}),
            "N is 25.00% of it, outside its share of 30 to 100%",
        ),
        (
            with_order(mix={"M": Share(0, 70), "N": Share()}),
            "M is 75.00% of it, outside its share of 0 to 70%",
        ),
        (with_order(draws={"B": Pin(6)}), "draws 5.000 t from B, and is pinned to at least 6 t"),
        (with_order(draws={"B": Pin(0, 0)}), "draws 5.000 t from B, and is pinned to at most 0 t"),
        (
            with_order(with_plant(ratios=(Ratio("R", 1, {"D": 2}, {"D": 1}),)), spec={"R": Limits(max=1)}),
            "R is 2.000, over its limit of 1",
        ),
        (with_plant(silos=(silo("A")[0], silo("B", materials=("M",))[0])), "the silo does not take N"),
        (
            replace(CASE, deliveries={"N": (Delivery(0, 4), Delivery(11, 50))}),
            "brings the fills of N to 10.000 t, with 4.000 t delivered",
        ),
        (replace(CASE, stops=(Stop("Tripper", 0, 6),)), "Tripper is stopped from 0.00 to 6.00 min"),
        (replace(CASE, stops=(Stop("B", 19, 21),)), "B is stopped from 19.00 to 21.00 min"),
        (replace(CASE, stops=(Stop("A", 44, 50),)), "A is stopped from 44.00 to 50.00 min"),
        (replace(CASE, stops=(Stop("Line[1]", -9, 31),)), "Line[1] is stopped from -9.00 to 31.00 min"),
        (
            replace(with_plant(product_silos=2), outset=Outset(product_silo_free_min=(90, 31))),
            "no product silo is free until 31.00 min",
        ),
    ],
)
def test_a_broken_rule_is_named(case, broken):
    assert [found.partition(": ")[2] for found in violations(case, PLAN)] == [broken]
