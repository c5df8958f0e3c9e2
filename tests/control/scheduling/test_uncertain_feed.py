from dataclasses import replace
from itertools import pairwise

import pytest

from edge.control.records.estimator import Drawn, Filled, GradeRecord, Sampled
from edge.control.records.steps import BlendWork, FillWork, Outcome, Step
from edge.control.scheduling import budget, risk
from edge.control.scheduling.cover import Covers
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.transaction import Transaction
from edge.planning.margins import plan_with_margins
from edge.plant.instruments import Instruments
from edge.plant.model import Limits, Lot, Stock
from edge.plant.plan import Budget, Method, PlanRequest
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


@pytest.mark.parametrize(("sample_min", "waits"), [(30.0, True), (480.0, False)])
def test_late_orders_wait_for_the_sample_of_a_very_risky_batch_if_it_comes_soon(sample_min, waits):
    stated = Instruments(assay_sd={"Fe": 0.3}, sample_sd={"Fe": 0.05}, sample_min=sample_min)
    scenario = ore_plant([(70, 62.0)], 2, stated, spec={"Fe": Limits(61.55, 62.0, 62.45)}, due_min=0.0)
    found = rehearse(scenario, Trial(Method("aspt"), seed=8))
    first, second = (step for step in found.steps if isinstance(step.work, BlendWork) and step.outcome)
    assert first.work.risk > 0.05
    assert (second.started_min - first.ended_min >= 30, second.work.risk <= 0.01) == (waits, waits)
    assert second.started_min - first.ended_min < 35
    assert found.alarms == []


@pytest.mark.parametrize(
    ("due_min", "mode", "tonnes"), [(900, "each", 17.6), (300, "each", 10), (300, "shift", 17.6)]
)
def test_early_fills_are_smaller_once_the_stock_runs_out_within_a_shift(due_min, mode, tonnes):
    spec = {"Fe": Limits(61.5, 62.0, 62.5)}
    scenario = ore_plant([(6, 59.5), (4, 62)], 2, Instruments(), spec=spec, due_min=due_min)
    found = rehearse(scenario, Trial(Method("aspt"), exact=True, mode=mode))
    assert next(s.work.kg for s in found.steps if isinstance(s.work, FillWork)) == pytest.approx(
        1000 * tonnes, abs=1
    )


def test_what_one_order_spends_of_the_budget_is_not_given_again():
    scenario = erring_plant(orders=2)
    first, second = scenario.orders
    run = budget.granted(Budget(), ["P1", "P2"], ["P1", "P2"], per_t=2.0)
    outcome = Outcome(0, {"S1": 10_000}, ore(62.5))
    step = Step(1, 1, BlendWork(first, outcome.kg, outcome.grades), {}, "", 1.0, 0.0, outcome=outcome)
    run = budget.granted(budget.spent(run, scenario.plant, [step]), ["P2", "P3"], ["P2", "P3"], per_t=9.0)
    assert run == Budget({second.id: 2.0, "P3": 9.0}, pytest.approx((2.0 - 10 * 0.5) * 10))
    assert budget.granted(run, ["P4"], ["P4"], per_t=1.0) == Budget({"P4": 1.0})


def test_a_silo_gets_at_most_two_early_fills_before_its_assay():
    spec = {"Fe": Limits(61.5, 62.0, 62.5)}
    stock, lots = [(6, 59.5), (4, 62), (4, 62)], (Lot(50.0, ore(59.0)), Lot(200.0, ore(62.0)))
    scenario = ore_plant(stock, 2, Instruments(), lots, spec=spec, due_min=900)
    found = rehearse(replace(scenario, plant=replace(scenario.plant, assay_min=40.0)), Trial(Method("aspt")))
    fills = [step for step in found.steps if isinstance(step.work, FillWork) and step.outcome]
    unbroken = [a.work.silo == b.work.silo and b.started_min < a.ended_min + 39 for a, b in pairwise(fills)]
    assert not found.unmade
    assert any(unbroken)
    assert (True, True) not in pairwise(unbroken)


def test_a_late_order_is_made_from_stock_that_is_ready_although_the_budget_is_overspent():
    scenario = ore_plant([(70, 61.6), (4, 61.6)], 1, Instruments(), (Lot(200.0, ore(62.0)),), due_min=0.0)
    request = PlanRequest(scenario, Method(seconds=600, iterations=20), budget=Budget(saved=-1e6))
    plan, _ = plan_with_margins(request)
    assert plan.blends[0].start_min == 0


@pytest.mark.parametrize(("due_min", "spared"), [(100.0, True), (2500.0, False)])
def test_good_stock_is_spared_only_for_orders_that_are_due_before_good_feed_can_come(
    rig_for, due_min, spared
):
    spec = {"Fe": Limits(61.5, 62.4, 63.0)}
    scenario = ore_plant([(25, 62.4), (70, 60.0)], 6, Instruments(), spec=spec, due_min=due_min)
    rig = rig_for(scenario)
    rig.until(lambda: rig.view.estimates and rig.view.estimates.silos)
    tx = Transaction(rig.settings, rig.book, rig.orders[0].due_min - due_min, 0.0, 0.0)
    covers = Covers(tx, ProjectedStock(tx, rig.state.image), {order.id: order for order in rig.orders})
    assert covers.sparing(rig.orders[0]).spec["Fe"].target == (61.5 if spared else 62.4)


def test_the_time_that_orders_have_follows_the_pace_of_recent_blends(rig_for):
    rig = rig_for(erring_plant(orders=4), exact=False)
    rig.offer()
    tx = Transaction(rig.settings, rig.book, 0.0, 0.0, 0.0)
    orders = {name: replace(entry.order, due_min=0.0) for name, entry in tx.entries.items()}
    alone_min = min(risk.may_wait_until(tx, orders).values())
    tx.remember(grades=GradeRecord((Drawn(0.0, 1, {"S1": 5.0, "S2": 5.0}),) * 10))
    assert 0.8 * alone_min < min(risk.may_wait_until(tx, orders).values()) < 0.5 * alone_min


@pytest.mark.parametrize(
    ("now_min", "later", "awaited"),
    [
        (520.0, Filled(300.0, "S2", "ore", 0.5, 20.0), {"S1"}),
        (520.0, Sampled(510.0, "L", {"S2": 1.0}, {}, {}, of_silo=True), {"S1"}),
        (520.0, Sampled(500.0, "L", {"S1": 1.0}, {}, {}, of_silo=False), set()),
        (561.0, Filled(550.0, "S2", "ore", 0.5, 20.0), set()),
    ],
)
def test_a_batch_is_being_sampled_until_its_result_comes_or_is_overdue(rig_for, now_min, later, awaited):
    rig = rig_for(erring_plant(orders=4), exact=False)
    tx = Transaction(rig.settings, rig.book, now_min, 0.0, 0.0)
    tx.remember(grades=GradeRecord((Drawn(500.0, 1, {"S1": 5.0}), later)))
    assert risk.being_sampled(tx) == awaited


def test_other_materials_go_ahead_while_an_order_waits_for_a_safer_recipe():
    stated = Instruments(assay_sd={"Fe": 0.3}, sample_sd={"Fe": 0.05}, sample_min=30.0)
    scenario = ore_plant([(70, 62.0), (70, 62.0)], 2, stated, spec={"Fe": Limits(61.6, 62.0, 62.4)})
    plant, (risky, other) = scenario.plant, scenario.orders
    other = replace(other, material="fines", spec={"Fe": Limits(50.0, 62.0)}, due_min=900.0)
    scenario = replace(
        scenario,
        plant=replace(plant, materials=(*plant.materials, replace(plant.materials[0], name="fines"))),
        stock={**scenario.stock, "S2": replace(scenario.stock["S2"], material="fines")},
        orders=(replace(risky, due_min=400.0), other),
    )
    found = rehearse(scenario, Trial(Method("aspt"), seed=8))
    assert any(event.kind == "deferred" for event in found.events)
    assert (found.batches[0].order.id, found.batches[0].truth.end_min < 60) == (other.id, True)
