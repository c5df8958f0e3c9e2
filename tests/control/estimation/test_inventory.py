"""The world changes behind the controller's back."""

from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.records import Phase
from tests.campaign.plants import small_plant


@pytest.fixture
def rig(rig_for):
    """Every silo holds enough to make an order twice, so a fall of its level alone withdraws nothing."""
    scenario = small_plant(orders=4)
    return rig_for(replace(scenario, stock={n: replace(s, tonnes=70.0) for n, s in scenario.stock.items()}))


def by_hand(rig, step):
    rig.plc.blend_by_hand({silo: kg / 1000 for silo, kg in step.work.kg.items()}, order=step.order_id)


@pytest.mark.parametrize("watched", ["all the time", "link down", "controller down"])
def test_an_acknowledged_order_that_is_made_by_hand_is_not_made_again(rig, watched):
    step = rig.offer()
    rig.plc.write("Hmi.Remote", False)
    rig.ask(actions.Acknowledge(step.id))
    rig.wire.up = watched != "link down"
    if watched == "controller down":
        rig.stop()
    by_hand(rig, step)
    rig.scan(10)
    rig.wire.up = True
    rig.plc.write("Hmi.Remote", True)
    if watched == "controller down":
        rig.start()
    rig.scan(40)
    assert rig.dosed_orders() == []
    assert (rig.history.step(step.id).phase, rig.active_alarms()) == (Phase.WITHDRAWN, {"doubt"})
    assert rig.ask(actions.MadeByHand(step.order_id, "Bo, at six")).done
    assert rig.ask(actions.ConfirmBook()).done
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    assert sorted([step.order_id, *rig.dosed_orders()]) == ["P1", "P2", "P3", "P4"]
    made = rig.history.entry(step.order_id)
    assert (made.status, made.note, rig.active_alarms()) == ("made", "Made by hand. Bo, at six", set())


def test_a_blend_by_hand_is_told_from_a_step_that_ended_in_the_same_outage(rig):
    step = rig.start_step()
    rig.stop()
    rig.scan(30)
    by_hand(rig, step)
    rig.start().scan(20)
    assert rig.history.entry(step.order_id).status == "made"
    assert "doubt" in rig.active_alarms()


def test_the_book_is_checked_when_a_site_leaves_shadow_mode(rig_for):
    rig = rig_for(mode="shadow")
    rig.scan(10)
    rig.plc.blend_by_hand({"S1": 12.0})
    rig.scan(20)
    assert rig.active_alarms() == set()
    rig.settings = replace(rig.settings, mode="each")
    rig.restart()
    rig.acknowledge_everything()
    rig.scan(40)
    assert (rig.active_alarms(), rig.dosed_orders()) == ({"doubt"}, [])
    assert rig.ask(actions.ConfirmBook()).done
    rig.restart()
    rig.until(lambda: not rig.book.entries)


@pytest.mark.parametrize(("signal", "value"), [("Tonnes", 10.0), ("Tonnes", 79.0), ("Material", 2)])
def test_an_idle_silo_that_changes_raises_one_alarm_and_waits(rig_for, signal, value):
    rig = rig_for(small_plant(orders=0))
    rig.scan(15)
    rig.plc.force(f"Plant.Silo[1].{signal}", value)
    rig.scan(15)
    assert [alarm.condition.title for alarm in rig.view.alarms] == ["S1 changed with no step"]
    rig.restart()
    rig.scan(15)
    assert rig.active_alarms() == {"check"}
    assert rig.ask(actions.SetSiloUse("S1", in_use=True)).done
    rig.scan(30)
    assert (rig.active_alarms(), rig.book.retained.unused_silos) == (set(), {})


def test_a_level_that_comes_back_needs_no_answer(rig):
    rig.offer()
    rig.plc.force("Plant.Silo[1].Tonnes", 30.0)
    rig.until(lambda: "doubt" in rig.active_alarms(), scans=15)
    assert "confirm the order book" in rig.ask(actions.SetSiloUse("S1", in_use=True)).text
    rig.plc.unforce("Plant.Silo[1].Tonnes")
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)


def test_a_level_that_a_fill_by_hand_brings_back_still_needs_one(rig):
    rig.offer()
    rig.plc.blend_by_hand({"S1": 12.0})
    rig.scan(15)
    rig.plc.fill_by_hand("S1", "ore", 12.0)
    rig.scan(40)
    assert rig.active_alarms() == {"doubt"}


def test_a_confirmation_covers_only_what_was_shown(rig):
    rig.offer()
    rig.plc.blend_by_hand({"S1": 12.0})
    shown = rig.until(lambda: rig.book.retained.book_doubt)
    rig.plc.blend_by_hand({"S3": 12.0})
    rig.scan(15)
    assert "S3" in rig.ask(actions.ConfirmBook(shown)).text
    assert rig.ask(actions.ConfirmBook(rig.book.retained.book_doubt)).done


def test_a_silo_that_is_emptied_while_out_of_use_asks_nothing(rig):
    rig.acknowledge_everything()
    rig.ask(actions.SetSiloUse("S5", False, "repair"))
    rig.plc.empty_silo("S5")
    rig.scan(20)
    rig.ask(actions.SetSiloUse("S5", True))
    rig.until(lambda: not rig.book.entries)
    assert rig.view.alarms == ()


def test_a_confirmation_fixes_the_levels_before_a_crash_can_hide_work_by_hand(rig):
    step = rig.offer()
    rig.plc.force("Edge.Tripper.ReleaseId", 77)
    rig.until(lambda: rig.book.retained.doubt)
    rig.plc.unforce("Edge.Tripper.ReleaseId")
    rig.scan(3)
    assert rig.ask(actions.ConfirmBook()).done
    rig.stop()
    by_hand(rig, step)
    rig.acknowledge_everything()
    rig.start().scan(40)
    assert (rig.dosed_orders(), rig.active_alarms()) == ([], {"doubt"})


def test_a_loss_is_not_forgotten_when_the_silos_signals_fail_before_it_is_decided(rig):
    rig.offer()
    rig.plc.blend_by_hand({"S1": 12.0})
    rig.scan(3)
    rig.plc.force("Plant.Silo[1].Grade[1]", None, "uncertain")
    rig.acknowledge_everything()
    rig.scan(40)
    assert (rig.dosed_orders(), rig.active_alarms()) == ([], {"doubt"})
