import re
from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.records.steps import Phase
from edge.control.scheduling.jobs import Failed, PlanJob, RecipeAnswer, RecipeJob
from edge.control.scheduling.setpoints import order_with_margins, whole_kg
from edge.planning.generate import Size, generate
from edge.plant.model import Limits
from edge.plant.plan import Method
from tests.campaign.plants import small_plant


def reasons(rig):
    events = reversed(rig.history.latest_events(1000))
    return [e.text.removeprefix("Planned, as ").partition(":")[0] for _, e in events if e.kind == "planned"]


def test_setpoints_are_whole_kilograms_that_add_up():
    assert whole_kg({"a": 1.00045, "b": 2.00035, "c": 2.9992, "d": 1e-9}) == {"a": 1001, "b": 2000, "c": 2999}


def test_limits_are_moved_inward_for_dosing_error(rig_for):
    rig = rig_for(exact=False)
    spec = {"Fe": Limits(60.0, 62.0, 64.0), "Si": Limits(0.0, None, 100.0)}
    careful = order_with_margins(rig.settings, replace(rig.orders[0], spec=spec)).spec
    assert careful == {"Fe": Limits(60.04, 62.0, 63.96), "Si": Limits(0.0, None, 100.0)}


def test_an_offer_says_why_it_is_next(rig_for):
    rig = rig_for(small_plant(orders=1))
    assert re.fullmatch(
        r"No planned order is due sooner\. It should end 1 h \d+ min before it is due\.", rig.offer().why
    )


@pytest.mark.parametrize(
    ("tonnes", "why"),
    [
        (20.0, "There is enough ore by mass, but the plan draws on this fill for P1."),
        (70.0, "Open orders need 70 t of ore; the silos hold 64 t."),
    ],
)
def test_a_fill_says_whether_it_is_for_mass_or_for_a_recipe(rig_for, tonnes, why):
    plant = small_plant(orders=1)
    lean = {name: replace(plant.stock["S1"], tonnes=30.0) for name in ("S1", "S2")}
    orders = (replace(plant.orders[0], tonnes=tonnes),)
    assert rig_for(replace(plant, stock=plant.stock | lean, orders=orders)).offer(0).why == why


def test_it_plans_at_a_shifts_start_and_on_change(rig_for):
    rig = rig_for(small_plant(orders=0))
    rig.scan(5)
    rig.ask(actions.SetSiloUse("S2", False, "cleaning"))
    rig.scan(5)
    rig.plc.force("Plant.Silo[1].Grade[1]", 61.0)
    rig.scan(5)
    rig.ask(actions.AddOrders((replace(small_plant().orders[1], due_min=3.1e7),), "typed"))
    rig.scan(250)
    assert reasons(rig) == [
        "there was no plan",
        "S2 went out of use",
        "S1 has a new assay",
        "the orders changed",
        "a shift began",
    ]


def test_a_new_plan_keeps_the_running_step_and_the_acknowledged_offer(rig):
    running, offer = rig.start_step(), rig.offer()
    rig.ask(actions.Acknowledge(offer.id))
    rig.ask(actions.AddOrders((replace(rig.orders[0], id="rush", due_min=0.0),), "typed"))
    rig.scan(2)
    planned = {blend.order for blend in rig.view.planned.plan.blends}
    assert "rush" in planned
    assert not planned & {running.order_id, offer.order_id}
    assert rig.ended(offer).phase is Phase.DONE


def test_an_empty_silo_is_filled_with_the_scarcest_material_when_the_book_is_empty(rig_for):
    scenario = small_plant(orders=0)
    stock = {**scenario.stock, "S1": replace(scenario.stock["S1"], tonnes=79.0)}
    stock["S3"] = replace(stock["S3"], tonnes=21.0)
    rig = rig_for(replace(scenario, stock=stock), keep_filling=True)
    rig.ended(rig.start_step(channel=0))
    assert (rig.plc.stock()["S5"].material, rig.plc.stock()["S5"].tonnes) == ("lime", pytest.approx(80.0))


def test_a_rejected_fill_waits_for_the_next_shift(rig_for):
    rig = rig_for(small_plant(orders=0), keep_filling=True)
    rig.ask(actions.Reject(rig.offer(channel=0).id, "cleaning S5"))
    again = rig.offer(channel=0)
    assert rig.settings.calendar.local(again.offered_min).hour == 14


@pytest.mark.parametrize("planner", [pytest.param("aspt", marks=pytest.mark.slow), "search"])
def test_orders_that_need_fills_are_all_made_with_noise_on(rig_for, planner):
    rig = rig_for(generate(Size(40, silos=6), seed=3), exact=False, method=Method(planner, iterations=20))
    rig.operator = rig.ack_all
    rig.scan()
    rig.until(lambda: not rig.book.entries, scans=5000)
    assert len(set(rig.dosed_orders())) == len(rig.dosed_orders()) == 40
    assert any(step.channel == "Tripper" for step in rig.plc.ledger)
    assert [step.result for step in rig.plc.ledger if step.result] == []


def test_a_recipe_that_breaks_a_limit_is_never_offered(rig):
    answers = rig.solver.answers

    def all_from_one_silo():
        jobs = {job.id: job for job in rig.solver.jobs if isinstance(job, RecipeJob)}
        wrong = {n: {min(j.requests[0].stock): j.requests[0].order.tonnes} for n, j in jobs.items()}
        return [RecipeAnswer(a.id, wrong[a.id]) if a.id in wrong else a for a in answers()]

    rig.solver.answers = all_from_one_silo
    rig.until(lambda: "unplanned" in rig.active_alarms())
    assert "under its limit of 60" in rig.view.alarms[0].condition.cause
    assert not any("Line" in name for write in rig.wire.written for name in write)


def test_a_solver_that_hangs_is_restarted_and_work_resumes(rig):
    answers, rig.solver.answers = rig.solver.answers, list
    rig.until(lambda: rig.solver.restarts)
    assert rig.active_alarms() == {"planner"}
    rig.solver.answers = answers
    rig.offer()
    assert rig.active_alarms() == set()


def test_a_search_that_keeps_failing_gives_way_to_aspt(rig_for):
    rig = rig_for(method=Method("search"))
    answers = rig.solver.answers

    def search_fails():
        failing = [
            j for j in rig.solver.jobs if isinstance(j, PlanJob) and j.request.method.planner == "search"
        ]
        rig.solver.jobs = [job for job in rig.solver.jobs if job not in failing]
        return [*(Failed(job.id, "a bug") for job in failing), *answers()]

    rig.solver.answers = search_fails
    assert rig.offer().order_id in rig.book.entries


def test_an_order_that_cannot_be_made_raises_one_alarm_with_its_reason(rig_for):
    scenario = small_plant(orders=1)
    rig = rig_for(replace(scenario, orders=(replace(scenario.orders[0], spec={"Fe": Limits(min=90.0)}),)))
    rig.scan(5)
    (alarm,) = rig.view.alarms
    assert alarm.condition.title == "P1 cannot be made"
    assert "the limit is 90" in alarm.condition.cause
