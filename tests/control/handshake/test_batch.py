"""The arithmetic of a batch that is dosed in parts."""

from dataclasses import replace

import pytest
from pytest import approx

from edge.control.handshake import batch, outcome
from edge.control.records.orders import Dosed, OrderEntry
from edge.control.records.steps import Phase
from edge.plant.model import Limits, Parameter, Pin, Ratio, Share, Stock
from tests.control.parts import FE, PLANT, after, blend, channel, image, order, transaction

RATIO = Ratio("B", 1.0, {"Ca": 2.0}, {"Si": 4.0})
WITH_RATIO = replace(PLANT, parameters=(Parameter("Ca", 1.0), Parameter("Si", 1.0)), ratios=(RATIO,))
STOCK = {
    "S1": Stock("ore", 50.0, {"Ca": 8.0, "Si": 2.0}, 50.0),
    "S2": Stock("lime", 50.0, {"Ca": 2.0, "Si": 5.0}, 25.0),
    "S3": Stock("lime", 50.0, {"Ca": 3.0, "Si": 0.0}),
}


def dosed(**kg):
    return batch.dosed_of(WITH_RATIO, kg, STOCK)


def test_two_parts_make_what_one_dose_of_both_would():
    whole = Dosed(
        10.0,
        approx({"Ca": 5.0, "Si": 3.5, "B": 10 / 14}),
        approx(40.0),
        {"S1": 6000, "S2": 4000},
        {"ore": 6000, "lime": 4000},
    )
    assert dosed(S1=6000, S2=4000) == whole
    assert batch.together(WITH_RATIO, dosed(S1=2000), dosed(S1=4000, S2=4000)) == whole
    assert batch.together(WITH_RATIO, None, dosed(S1=6000, S2=4000)) == whole


def test_a_batch_as_stock_has_only_the_grades_that_it_knows():
    assert batch.as_stock(WITH_RATIO, Dosed(1.0, {"Ca": 1.0, "B": 2.0})).grades == {"Ca": 1.0}


@pytest.mark.parametrize("limit", [{"mix": {"ore": Share(40, 50)}}, {"draws": {"S1": Pin(4.0, 5.0)}}])
@pytest.mark.parametrize(("kg", "over", "under"), [(5109, 0, 0), (5111, 1, 0), (3911, 0, 0), (3909, 0, 1)])
def test_a_share_or_pin_may_be_missed_by_the_feeders_tolerance(limit, kg, over, under):
    found = [list(check(order(**limit), dosed(S1=kg), 2.0)) for check in (batch.excesses, batch.shortfalls)]
    assert [len(faults) for faults in found] == [over, under]


@pytest.mark.parametrize(
    ("pin", "kg", "text"),
    [
        (Pin(7.0), (6000, 4000, 0), "6.000 t from S1 was dosed, under its limit of 7.000 t"),
        (Pin(0.0, 5.0), (6000, 4000, 0), "6.000 t from S1 was dosed, over its limit of 5.000 t"),
        (Pin(7.0), (6000, 1000, 0), "7.000 t of 10.000 t was dosed"),
    ],
)
def test_a_shortfall_counts_only_once_the_batch_is_whole(pin, kg, text):
    tx = transaction(step := blend(Phase.RUNNING, of=order(draws={"S1": pin})))
    outcome.finish(tx, step, channel(kg=kg), image())
    assert after(tx, step).note == text


def rest(**limits):
    return batch.remainder(
        OrderEntry(order(**limits), dosed=Dosed(2.0, FE, 0.0, {"S1": 2000}, {"ore": 2000}))
    )


@pytest.mark.parametrize(
    ("ore", "lime", "left"),
    [
        (Share(40, 60), Share(20, 100), [(25, 50), (25, 100)]),
        (Share(10, 60), Share(20, 40), [(0, 50), (25, 50)]),
        (Share(40, 60), Share(80, 80), [(20, 50), (80, 100)]),
    ],
)
def test_the_shares_of_the_rest_make_up_for_the_first_part(ore, lime, left):
    assert rest(mix={"ore": ore, "lime": lime}).mix == {"ore": Share(*left[0]), "lime": Share(*left[1])}


def test_the_pins_of_the_rest_count_what_was_drawn():
    pins = rest(draws={"S1": Pin(1.0, 5.0014), "S2": Pin(3.0)}).draws
    assert pins == {"S1": Pin(0.0, 3.001), "S2": Pin(3.0)}


@pytest.mark.parametrize("first", [{"S1": 6000}, {"S3": 6000}])
def test_the_limits_of_the_rest_are_those_that_put_the_whole_batch_on_its_own(first):
    first, last = dosed(**first), dosed(S2=4000)
    spec = {name: Limits(grade) for name, grade in batch.together(WITH_RATIO, first, last).grades.items()}
    limits = batch.limits_of_rest(WITH_RATIO, spec, first, last)
    assert {name: limit.min for name, limit in limits.items()} == approx(last.grades)


def test_a_ratio_that_neither_part_has_keeps_its_limits():
    spec = {"B": Limits(1.0)}
    assert batch.limits_of_rest(WITH_RATIO, spec, dosed(S3=1), dosed(S3=1)) == spec


def test_a_rest_with_a_small_divisor_still_gets_limits_of_its_own():
    first, last = dosed(S1=6000), dosed(S2=40, S3=3960)
    spec = {"B": Limits(batch.together(WITH_RATIO, first, last).grades["B"])}
    assert batch.limits_of_rest(WITH_RATIO, spec, first, last)["B"].min == approx(last.grades["B"])
