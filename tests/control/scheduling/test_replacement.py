"""Offers that give way to something more urgent, and fills that are no longer needed."""

from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.records.steps import TRIPPER, Phase
from edge.control.scheduling.jobs import PlanJob
from edge.plant.model import Order, Stock
from edge.plant.plan import Method
from tests.campaign.plants import SPEC, small_plant

SEARCH = Method(seconds=60, iterations=2)


def add_rush(rig, due_in_min=0.0, **changes):
    rush = replace(rig.orders[0], id="rush", due_min=rig.view.now_min + due_in_min, **changes)
    assert rig.ask(actions.AddOrders((rush,), "typed")).done


def withdrawn(rig):
    return [step.note for step in rig.history.latest_steps(50) if step.phase is Phase.WITHDRAWN]


def mark_as_asked_for(rig, step):
    state, inputs = rig.scanner.latest
    steps = {**state.book.steps, step.id: replace(step, asked_by="ana")}
    rig.scanner.latest = replace(state, book=replace(state.book, steps=steps)), inputs


def plant_that_needs_lime(*due_min, lime_t=0.0):
    """Only a fill of the empty S5 can make the orders L1, L2 and so on."""
    scenario = small_plant(orders=0)
    stock = {name: replace(held, material="ore") for name, held in scenario.stock.items()}
    stock["S4"] = Stock("lime", lime_t, {"Fe": 62.0, "Si": 3.0}) if lime_t else stock["S4"]
    orders = tuple(Order(f"L{n}", "lime", 15.0, due, SPEC) for n, due in enumerate(due_min, 1))
    return replace(scenario, stock=stock, orders=orders)


@pytest.mark.parametrize("method", [Method("aspt"), SEARCH], ids=["aspt", "search"])
def test_an_order_that_is_due_now_replaces_the_waiting_offer(rig_for, method):
    rig = rig_for(method=method, scan_min=0.2)
    waiting = rig.offer()
    add_rush(rig)
    assert rig.ended(waiting).note == "rush is more urgent"
    assert rig.offer().order_id == "rush"
    rig.acknowledge_everything()
    rig.scan_min = 2.0
    rig.until(lambda: not rig.book.entries)
    assert withdrawn(rig) == ["rush is more urgent"]
    assert sorted(rig.dosed_orders()) == ["P1", "P2", "P3", "P4", "rush"]


@pytest.mark.parametrize("late_min", [-20.0, 6.0])
def test_an_offer_stays_for_no_gain_or_a_small_one(rig_for, late_min):
    probe, rig = (rig_for(small_plant(orders=1), scan_min=0.1) for _ in range(2))
    probe.offer()
    add_rush(probe, due_in_min=100)
    probe.scan(3)
    waiting = rig.offer()
    add_rush(rig, due_in_min=probe.view.times.end_min["rush"] - probe.view.now_min - late_min)
    rig.scan(20)
    offer = rig.view.channels[1].offer
    assert offer.id == waiting.id
    assert ("which will be late" if late_min > 0 else "making none late") in offer.why


def test_an_offer_stays_if_it_would_lose_as_much_as_the_other_gains(rig_for):
    scenario = small_plant(orders=1)
    rig = rig_for(replace(scenario, orders=(replace(scenario.orders[0], due_min=5.0),)), scan_min=0.1)
    waiting = rig.offer()
    add_rush(rig)
    rig.scan(20)
    assert rig.view.channels[1].offer.id == waiting.id


@pytest.mark.parametrize("how", ["acknowledged", "acknowledged while the plans are compared", "asked for"])
def test_an_offer_that_the_operator_has_taken_up_stays(rig_for, how):
    rig = rig_for(scan_min=0.1)
    rig.plc.faults.not_ready.add("Line[1]")
    waiting = rig.offer()
    if how == "asked for":
        mark_as_asked_for(rig, waiting)
    elif how == "acknowledged":
        rig.ask(actions.Acknowledge(waiting.id))
    add_rush(rig)
    if how.endswith("compared"):
        rig.until(lambda: (job := rig.state.progress.pending_job) and job.without, 10)
        rig.ask(actions.Acknowledge(waiting.id))
    rig.scan(20)
    assert rig.view.channels[1].offer.id == waiting.id


def test_an_order_that_becomes_urgent_while_nobody_answers_replaces_the_offer(rig_for):
    rig = rig_for(small_plant(orders=1))
    waiting = rig.offer()
    add_rush(rig, due_in_min=2 * waiting.minutes + 12)
    rig.scan(5)
    assert rig.view.channels[1].offer.id == waiting.id
    assert rig.ended(waiting).note == "rush is more urgent"


def test_a_day_with_no_answer_causes_few_plans_and_no_churn(rig_for):
    rig = rig_for(scan_min=10.0)
    rig.scan(144)
    assert rig.view.channels[1].offer.order_id == "P1"
    assert withdrawn(rig) == ["P1 is more urgent"]
    assert rig.solver.asked.count(PlanJob) <= 30


def test_with_two_lines_only_one_offer_gives_way(rig_for):
    rig = rig_for(small_plant(lines=2, orders=2), scan_min=0.1)
    rig.offer(1), rig.offer(2)
    add_rush(rig)
    rig.scan(30)
    assert withdrawn(rig) == ["rush is more urgent"]
    assert "rush" in [step.order_id for step in rig.book.steps.values()]


def test_a_waiting_fill_gives_way_to_the_fill_that_an_urgent_order_needs(rig_for):
    rig = rig_for(plant_that_needs_lime(), keep_filling=True, scan_min=0.2)
    spare = rig.offer(TRIPPER)
    assert spare.work.material == "ore"
    rig.ask(actions.AddOrders((Order("rush", "lime", 15.0, rig.view.now_min + 60, SPEC),), "typed"))
    assert rig.ended(spare).note == "rush is more urgent"
    assert rig.offer(TRIPPER).work.material == "lime"


@pytest.mark.parametrize("acknowledged", [False, True])
@pytest.mark.parametrize("action", [actions.CancelOrder, actions.HoldOrder])
def test_the_fill_of_an_order_that_leaves_the_plan_is_withdrawn(rig_for, action, acknowledged):
    rig = rig_for(plant_that_needs_lime(300))
    rig.plc.faults.not_ready.add("Tripper")
    fill = rig.offer(TRIPPER)
    if acknowledged:
        rig.ask(actions.Acknowledge(fill.id))
    assert rig.ask(action("L1", "")).done
    assert rig.history.step(fill.id).note == "no open order needs lime now"


@pytest.mark.parametrize("method", [Method("aspt"), SEARCH], ids=["aspt", "search"])
@pytest.mark.parametrize(("lime_t", "stays"), [(40.0, False), (10.0, True)])
def test_a_fill_stays_only_if_the_other_orders_need_it(rig_for, method, lime_t, stays):
    scenario = plant_that_needs_lime(300, 400, lime_t=lime_t)
    rig = rig_for(
        replace(scenario, orders=(scenario.orders[0], replace(scenario.orders[1], tonnes=50.0))),
        method=method,
    )
    rig.plc.faults.not_ready.add("Tripper")
    fill = rig.offer(TRIPPER)
    rig.ask(actions.Acknowledge(fill.id))
    rig.ask(actions.CancelOrder("L2", ""))
    rig.scan(8)
    assert withdrawn(rig) == ([] if stays else ["the open orders no longer need it"])
    assert (fill.id in rig.book.steps) is stays


def test_a_fill_stays_if_the_stock_that_is_left_is_off_grade(rig_for):
    scenario = plant_that_needs_lime(300, 400, lime_t=60.0)
    rig = rig_for(
        replace(scenario, stock={**scenario.stock, "S4": Stock("lime", 60.0, {"Fe": 55.0, "Si": 3.0})})
    )
    fill = rig.offer(TRIPPER)
    rig.ask(actions.CancelOrder("L2", ""))
    rig.scan(8)
    assert rig.view.channels[TRIPPER].offer.id == fill.id


def test_a_fill_is_withdrawn_when_a_silo_comes_back_into_use(rig_for):
    rig = rig_for(plant_that_needs_lime(300, lime_t=60.0))
    rig.ask(actions.SetSiloUse("S4", in_use=False, reason="repair"))
    fill = rig.offer(TRIPPER)
    rig.ask(actions.SetSiloUse("S4", in_use=True))
    assert rig.ended(fill).note == "the open orders no longer need it"


@pytest.mark.parametrize("kind", ["spare", "asked for"])
def test_a_fill_that_was_never_for_the_order_stays(rig_for, kind):
    rig = rig_for(plant_that_needs_lime(300, lime_t=60.0 * (kind == "spare")), keep_filling=True)
    fill = rig.offer(TRIPPER)
    if kind == "asked for":
        mark_as_asked_for(rig, fill)
    rig.ask(actions.CancelOrder("L1", ""))
    rig.scan(8)
    assert rig.view.channels[TRIPPER].offer.id == fill.id


def test_a_fill_that_the_planner_would_only_offer_again_stays(rig_for):
    rig = rig_for(small_plant(orders=4))
    add_rush(rig, due_in_min=2000)
    fill = rig.offer(TRIPPER)
    rig.ask(
        actions.AddOrders(
            (replace(rig.orders[1], id="more", tonnes=1.0, due_min=rig.view.now_min + 2000),), "typed"
        )
    )
    rig.until(lambda: (job := rig.state.progress.pending_job) and fill.id in job.without, 10)
    rig.scan(3)
    assert rig.view.channels[TRIPPER].offer.id == fill.id


def test_the_fill_of_an_order_that_is_cancelled_during_planning_is_never_offered(rig_for):
    rig = rig_for(plant_that_needs_lime(300))
    rig.until(lambda: rig.state.progress.planning)
    rig.ask(actions.CancelOrder("L1", ""))
    rig.scan(5)
    assert rig.book.retained.last_id == 0
