"""One plan that keeps every rule with nothing to spare, and each way to break it."""

from dataclasses import replace

import pytest

from edge.plant.model import Outset, Tripper
from edge.plant.plan import Blend, Fill, Plan, Unplanned
from edge.plant.rules import violations
from tests.planning.plants import order, scenario, silo

CASE = scenario(
    [
        silo("A", tonnes=12, grade=40, refill_below_t=2, reserve_t=2, capacity_t=32),
        silo("B", grade=60, min_dose_t=10),
        silo("C", "N"),
    ],
    [order("P", min=50, max=50), order("Q", "N", release=12), order("R")],
    tripper=Tripper(60, min_fill_t=30, travel_min=3),
    changeover_min=2,
    assay_min=5,
    belt_tph=120,
    lines=2,
)
P = Blend("P", 0, 10, {"A": 10, "B": 10})
Q = Blend("Q", 12, 32, {"C": 20})
R = Blend("R", 45, 65, {"A": 20})
FILL = Fill("A", "M", 30, 10, 40)


def check(p=P, q=Q, r=R, fill=FILL, unplanned=(), plant=None, **outset):
    case = replace(CASE, plant=replace(CASE.plant, **plant or {}), outset=Outset(**outset))
    return violations(case, Plan(tuple(filter(None, (p, q, r))), (fill,), unplanned))


def test_the_plan_passes():
    assert check() == []


def test_rounding_to_kilograms_and_hundredths_of_a_minute_passes():
    assert check(p=Blend("P", 0, 9.995, {"A": 10.0005, "B": 9.9995}), r=replace(R, start_min=44.995)) == []


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"r": replace(R, draws={"A": 19.9})}, "draws 19.900 t for an order of 20.000 t"),
        ({"r": replace(R, draws={"C": 20})}, "C holds N, not M"),
        ({"p": replace(P, draws={"A": 10, "B": 10.005})}, "D is 50.002, over its limit of 50"),
        ({"r": replace(R, end_min=64)}, "its feeders and the belt need 20.00 min"),
        ({"plant": {"belt_tph": 100}}, "its feeders and the belt need 12.00 min"),
        ({"r": replace(R, draws={"A": 11, "B": 9})}, "9.000 t from B is under its minimum dose of 10 t"),
        ({"q": replace(Q, start_min=11, line=2)}, "starts before its release at 12.00"),
        ({"plant": {"changeover_min": 3}}, "line 1 is not free until 13.00"),
        ({"r": Blend("R", 5, 25, {"B": 20}, line=2)}, "B is in use until 10.00"),
        ({"r": replace(R, start_min=39)}, "A is in use until 40.00"),
        ({"r": replace(R, start_min=44)}, "A is not assayed until 45.00"),
        ({"fill": replace(FILL, start_min=9)}, "the silo is in use until 10.00"),
        ({"fill": replace(FILL, tonnes=29)}, "under the minimum fill of 30 t"),
        ({"fill": replace(FILL, end_min=39)}, "the tripper needs 30.00 min"),
        ({"fill": replace(FILL, tonnes=30.005)}, "32.005 t overflows"),
        ({"tripper_free_min": 8}, "the tripper is not there until 11.00"),
        ({"no_fill": frozenset("A")}, "may not be filled"),
        ({"line_free_min": (1,)}, "line 1 is not free until 1.00"),
        ({"silo_free_min": {"B": 1}}, "B is in use until 1.00"),
        ({"silo_assayed_min": {"C": 13}}, "C is not assayed until 13.00"),
        ({"q": None}, "order Q: neither made nor unplanned"),
        ({"q": None, "unplanned": (Unplanned("Q", ""),)}, "order Q: neither made nor unplanned"),
        ({"unplanned": (Unplanned("Q", "why"),)}, "order Q: in the plan 2 times"),
        ({"unplanned": (Unplanned("X", "why"),)}, "unplanned X: there is no such order"),
        ({"q": replace(Q, order="X")}, "there is no such order"),
        ({"q": replace(Q, line=3)}, "there is no line 3"),
        ({"q": replace(Q, draws={"X": 20})}, "there is no silo X"),
        ({"q": replace(Q, draws={})}, "moves no mass"),
        ({"q": replace(Q, draws={"C": 21, "B": -1})}, "a negative one"),
        ({"q": replace(Q, end_min=float("nan"))}, "not finite"),
        ({"fill": replace(FILL, material="X")}, "there is no material X"),
    ],
)
def test_a_broken_rule_is_named(change, rule):
    (found,) = check(**change)
    assert rule in found


def test_the_tripper_needs_no_travel_to_where_it_is():
    assert check(tripper_free_min=10, tripper_at="A") == []


def test_a_reserve_may_not_be_drawn():
    case = scenario([silo("A", tonnes=24, reserve_t=5)], [order("P")])
    assert violations(case, Plan((Blend("P", 0, 20, {"A": 20}),))) == [
        "blend P at 0.00 min: draws 20.000 t from A, with 19.000 t usable"
    ]


@pytest.mark.parametrize(
    ("top_up", "material", "allowed"), [(1, "M", True), (1, "N", False), (0, "M", False)]
)
def test_only_a_top_up_of_the_same_material_goes_into_a_silo_that_is_not_empty(top_up, material, allowed):
    case = scenario([silo("A")], [], tripper=Tripper(60, top_up=bool(top_up)))
    refusal = "fill of A at 0.00 min: the silo is not empty: it holds 100.000 t of M"
    assert violations(case, Plan(fills=(Fill("A", material, 10, 0, 10),))) == ([] if allowed else [refusal])


def test_the_tripper_fills_one_silo_at_a_time():
    case = scenario([silo("A", tonnes=0), silo("B", tonnes=0)], [])
    plan = Plan(fills=(Fill("A", "M", 10, 0, 10), Fill("B", "M", 10, 9, 19)))
    assert violations(case, plan) == ["fill of B at 9.00 min: the tripper is not there until 10.00 min"]
