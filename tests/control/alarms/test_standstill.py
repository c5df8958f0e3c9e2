from dataclasses import replace
from itertools import cycle

import pytest

from edge.control.commands import actions
from edge.rehearsal.bench import on_the_epoch
from tests.campaign.plants import due_together, small_plant


def test_an_offer_that_nobody_answers_is_one_alarm_that_rises_once_orders_are_overdue(rig_for):
    rig = rig_for(due_together(small_plant(orders=4), 480.0))
    step = rig.offer()
    rig.scan(30)
    assert [(a.condition.title, a.condition.priority) for a in rig.view.alarms] == [
        (f"Offer {step.id} has not been answered", "medium")
    ]
    rig.scan(690)
    (alarm,) = rig.view.alarms
    assert alarm.condition.priority == "high"
    assert alarm.condition.cause.endswith("Overdue: 4 of 4 open orders.")
    rig.acknowledge_everything()
    rig.scan(6)
    assert rig.active_alarms() == set()


def test_a_cause_that_has_no_alarm_of_its_own_is_still_told(rig):
    """A signal that is bad on every second scan is never bad for long, and never good for long enough."""
    step, quality = rig.offer(), cycle(["bad", "good"])
    rig.operator = lambda: rig.plc.force("Plant.Line[1].DoneId", None, next(quality))
    rig.scan()
    rig.ask(actions.Acknowledge(step.id))
    rig.scan(60)
    assert [alarm.condition.title for alarm in rig.view.alarms] == ["Open orders are not being made"]


def test_steps_that_the_plc_refuses_do_not_count_as_movement(rig_for):
    """The pauses between them grow. In the second round they add up to more than the alarm's delay."""
    rig = rig_for(small_plant(orders=1), scan_min=4.0)
    for n in (1, 2, 5):
        rig.plc.faults.unavailable.add(n)
        rig.plc.force(f"Plant.Silo[{n}].Available", True)
    rig.operator = rig.ack_all
    rig.scan()
    rig.until(lambda: rig.book.entries["P1"].hold)
    assert rig.ask(actions.ResumeOrder("P1")).done
    rig.until(lambda: "standstill" in rig.active_alarms() or rig.book.entries["P1"].hold)
    causes = {alarm.condition.key: alarm.condition.cause for alarm in rig.view.alarms}
    assert "The PLC has refused P1." in causes["standstill"]
    rig.until(lambda: rig.book.entries["P1"].hold)
    rig.scan(10)
    assert rig.active_alarms() == {"order:P1"}


def test_a_standstill_with_an_alarm_of_its_own_gets_no_second(rig):
    rig.offer()
    rig.plc.faults.local = True
    rig.scan(100)
    assert [alarm.condition.key for alarm in rig.view.alarms] == ["remote"]


def test_orders_that_are_held_or_not_yet_released_are_no_standstill(rig_for):
    scenario = small_plant(orders=2)
    rig = rig_for(
        replace(scenario, orders=(scenario.orders[0], replace(scenario.orders[1], release_min=900.0)))
    )
    rig.scan()
    rig.ask(actions.HoldOrder("P1", "wait for the customer"))
    rig.scan(300)
    assert rig.view.alarms == ()


def test_a_plc_clock_far_from_the_boxs_does_not_count_as_time_stood_still(rig_for):
    rig = rig_for(scan_min=0.5 / 60)
    rig.plc.clock_offset_s = 90 * 86400
    rig.scan(60)
    assert rig.view.alarms == ()


def test_a_batch_whose_rest_is_rejected_does_not_hold_its_line_in_silence(rig):
    entry = rig.short_batch()
    name = entry.order.id
    assert rig.ask(actions.Resolve(name, entry.revision, "complete")).done
    assert rig.ask(actions.Reject(rig.offer().id, "not this recipe")).done
    rig.scan(40)
    assert rig.active_alarms() == {f"order:{name}"}
    assert rig.ask(actions.Resolve(name, rig.book.entries[name].revision, "accept")).done
    assert rig.offer().order_id != name


def test_full_product_silos_raise_one_alarm_once_they_make_an_order_overdue(rig_for):
    scenario = small_plant(orders=2)
    early, urgent = replace(scenario.orders[0], due_min=3000.0), replace(scenario.orders[1], release_min=90.0)
    rig = rig_for(replace(scenario, orders=(early,)), plant=replace(scenario.plant, product_silos=1))
    rig.ended(rig.start_step())
    assert rig.ask(
        actions.AddOrders(on_the_epoch(replace(scenario, orders=(urgent,)), rig.plc.start), "")
    ).done
    rig.until(lambda: rig.plc.minutes > urgent.due_min)
    assert rig.view.alarms == ()
    rig.scan(60)
    assert [alarm.condition.title for alarm in rig.view.alarms] == ["Overdue orders wait for a product silo"]
    assert rig.ask(actions.EmptyProductSilo(early.id)).done
    assert rig.offer().order_id == urgent.id
    assert rig.active_alarms() == set()


def test_a_clock_that_has_gone_far_back_does_not_keep_every_order_waiting_in_silence(rig):
    rig.offer()
    rig.plc.clock_offset_s = -400 * 86400
    rig.scan(40)
    assert rig.active_alarms() == {"date"}
    rig.plc.clock_offset_s = 0.0
    rig.acknowledge_everything()
    rig.scan(10)
    assert rig.active_alarms() == set()


@pytest.mark.parametrize("restarts", [False, True])
def test_a_clock_that_goes_back_some_hours_is_noticed_by_the_last_step(rig, restarts):
    rig.ended(rig.start_step())
    rig.plc.clock_offset_s = -8 * 3600
    if restarts:
        rig.restart()
    rig.scan(40)
    assert [alarm.condition.title for alarm in rig.view.alarms] == [
        "The clock has gone back, and every open order waits"
    ]
    rig.plc.clock_offset_s = 0.0
    rig.acknowledge_everything()
    rig.scan(10)
    assert rig.active_alarms() == set()


def test_a_clock_that_was_ahead_is_forgotten_once_a_step_has_run_on_the_right_one(rig_for):
    *first, last = (scenario := small_plant(orders=3)).orders
    rig = rig_for(replace(scenario, orders=(*first, replace(last, release_min=3000.0, due_min=4000.0))))
    rig.plc.clock_offset_s = 24 * 3600
    rig.scan(3)
    rig.ended(rig.start_step())
    rig.plc.clock_offset_s = 0.0
    rig.scan(3)
    rig.ended(rig.start_step())
    rig.scan(40)
    assert (list(rig.book.entries), rig.active_alarms()) == ([last.id], set())
