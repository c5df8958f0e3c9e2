from dataclasses import replace
from random import Random

import pytest
from pytest import approx

from edge.plant.label import plc_label
from edge.plant.model import Limits, Order
from edge.plant.plan import Blend, Fill, Plan
from edge.plant.rules import violations
from simulators.record import record
from tests.simulators.rig import LINE, OTHER_LINE, PLANT, TRIPPER, plant, release


def run_at_random(plc, rng, rounds):
    """A controller that makes random offers near the limits, and often beyond them."""
    for number in range(rounds):
        held = [round(1000 * stock.tonnes) for stock in plc.stock().values()]
        silo, slip, channel = rng.randrange(3), rng.randint(-3, 3), rng.choice([LINE, OTHER_LINE, TRIPPER])
        if channel == TRIPPER:
            payload = [silo + 1, rng.randint(1, 2), rng.choice([5000, 30_000, 100_000 - held[silo]]) + slip]
        else:
            payload = [rng.choice([0, 0, 1000 + slip, 9000, kg + slip, kg - 5000 + slip]) for kg in held]
        if not release(plc, channel, payload, order=f"P{number}"):
            plc.write(f"Edge.{channel}.OfferId", 0)
        plc.scan(rng.uniform(0, 12), 0)
    plc.scan(1000, 0)


@pytest.mark.parametrize("seed", range(10))
def test_whatever_the_plc_accepts_obeys_the_plant_rules_and_conserves_mass_and_grade(seed):
    tripper = PLANT["tripper"] | {"top_up": seed % 2 == 0}
    plc = plant(belt_tph=90, changeover_min=2, assay_min=7, tripper=tripper)
    run_at_random(plc, Random(seed), 400)
    done = record(plc)
    made = [step for step in plc.ledger if step.channel != TRIPPER and step.tonnes]
    orders = tuple(
        Order(
            s.order, s.material, sum(s.payload) / 1000, 0, {"A": Limits(s.grades["A"], None, s.grades["A"])}
        )
        for s in made
    )
    plan = Plan(
        tuple(Blend(b["order"], b["start_min"], b["end_min"], b["draws"], b["line"]) for b in done["blends"]),
        tuple(
            Fill(f["silo"], f["material"], f["tonnes"], f["start_min"], f["end_min"]) for f in done["fills"]
        ),
    )
    assert len(plan.blends) > 5 and len(plan.fills) > 5 and len(done["moved_nothing"]) > 5
    assert violations(replace(plc.scenario, orders=orders), plan) == []
    for content in (lambda grades: 1, lambda grades: grades["A"]):
        moved = sum(
            (1 if step.channel == TRIPPER else -1) * tonnes * content(step.grades)
            for step in plc.ledger
            for tonnes in step.tonnes.values()
        )
        before, after = (
            sum(s.tonnes * content(s.grades) for s in stock.values())
            for stock in (plc.scenario.stock, plc.stock())
        )
        assert after == approx(before + moved)


def test_an_order_is_unplanned_with_a_reason_until_it_is_made_and_keeps_its_own_name():
    name = "заказ для печи № 2, вторая смена, понедельник"
    plc = plant(orders=[PLANT["orders"][0] | {"id": name}])
    reasons = lambda: [(u["order"], u["reason"]) for u in record(plc)["unplanned"]]  # noqa: E731
    assert reasons() == [(name, "not started yet")]
    release(plc, LINE, [60_000, 0, 0], order=plc_label(name))
    assert reasons() == [(name, "refused with Result 6")]
    plc.faults.underdosing[2] = 0
    release(plc, LINE, [0, 30_000, 0], order=plc_label(name))
    plc.scan(60, 0)
    assert reasons() == [(name, "ended short with Result 0")]
    release(plc, LINE, [30_000, 0, 0], order=plc_label(name))
    assert reasons() == [(name, "still running")]
    plc.scan(60, 0)
    assert reasons() == []
    assert [(b["order"], b["draws"]) for b in record(plc)["blends"]] == [(name, {"S1": 30})]
