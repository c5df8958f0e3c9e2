from dataclasses import replace

import pytest

from edge.control.records import BlendWork, FillWork, Outcome, Step
from edge.control.scheduling import budget
from edge.plant.instruments import Instruments
from edge.plant.model import Limits, Lot, Stock
from edge.plant.plan import Budget, Method
from edge.rehearsal.run import Trial, rehearse
from tests.control.estimation.conftest import erring_plant


def ore(iron):
    return {"Fe": iron, "Si": 3.0}


def ore_plant(stock, orders, instruments, lots=(), **changes):
    scenario = erring_plant(instruments, orders=1, top_up=True)
    plant, (first,) = scenario.plant, scenario.orders
    return replace(
        scenario,
        plant=replace(
            plant, materials=(replace(plant.materials[0], lots=lots),), silos=plant.silos[: len(stock)]
        ),
        stock={f"S{n}": Stock("ore", tonnes, ore(iron)) for n, (tonnes, iron) in enumerate(stock, 1)},
        orders=tuple(replace(first, id=f"P{n}", tonnes=12.0, **changes) for n in range(orders)),
    )


def test_feed_that_may_be_off_grade_is_fetched_in_small_fills_until_the_orders_are_covered():
    lots = (Lot(50.0, ore(59.0)), Lot(200.0, ore(62.5)))
    spec = {"Fe": Limits(61.5, 62.0, 62.5)}
    scenario = ore_plant(
        [(30, 59.5), (25, 60.0), (4, 62)], 3, Instruments(), lots, spec=spec, release_min=600, due_min=760
    )
    found = rehearse(scenario, Trial(Method("aspt"), exact=True))
    assert (found.unmade, found.mean_tardiness_min, found.off_specification) == ({}, 0, 0)
    fills = [step.work.kg for step in found.steps if isinstance(step.work, FillWork)]
    assert max(fills[:4]) < 20_000


@pytest.mark.parametrize(("due_min", "waits"), [(600.0, True), (60.0, False)])
def test_a_risky_recipe_waits_for_a_sample_unless_that_makes_it_late(due_min, waits):
    stated = Instruments(assay_sd={"Fe": 0.3}, sample_sd={"Fe": 0.05}, sample_min=30.0)
    scenario = ore_plant([(70, 62.0)], 2, stated, spec={"Fe": Limits(61.42, 62.0, 62.58)}, due_min=due_min)
    found = rehearse(scenario, Trial(Method("aspt"), seed=8))  # Its assay happens to be right.
    first, second = (step for step in found.steps if isinstance(step.work, BlendWork) and step.outcome)
    assert first.work.risk > 0.01
    assert (second.work.risk <= 0.01) == waits
    assert ("would make it or other orders late" in second.why) != waits


def test_what_one_order_spends_of_the_budget_is_not_given_again():
    scenario = erring_plant(orders=2)
    first, second = scenario.orders
    run = budget.granted(Budget(), ["P1", "P2"], ["P1", "P2"], per_t=2.0)
    outcome = Outcome(0, {"S1": 10_000}, ore(62.5))
    step = Step(1, 1, BlendWork(first, outcome.kg, outcome.grades), {}, "", 1.0, 0.0, outcome=outcome)
    run = budget.granted(budget.spent(run, scenario.plant, [step]), ["P2", "P3"], ["P2", "P3"], per_t=9.0)
    assert run == Budget({second.id: 2.0, "P3": 9.0}, pytest.approx((2.0 - 10 * 0.5) * 10))
    assert budget.granted(run, ["P4"], ["P4"], per_t=1.0) == Budget({"P4": 1.0})
