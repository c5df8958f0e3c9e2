"""The world changes behind the controller's back."""

from dataclasses import replace

import pytest

from edge.control.commands import actions, overrules
from edge.control.records.steps import TRIPPER, Phase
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


def is_caught(rig, step):
    rig.acknowledge_everything()
    rig.scan(30)
    return step.order_id not in rig.dosed_orders() and "doubt" in rig.active_alarms()


def test_work_by_hand_is_seen_across_a_new_name_of_its_silo(rig):
    step, plant = rig.offer(), rig.settings.plant
    rig.stop()
    rig.plc.blend_by_hand({"S1": 12.0})
    silos = (replace(plant.silos[0], name="North"), *plant.silos[1:])
    rig.settings = replace(rig.settings, plant=replace(plant, silos=silos))
    rig.start().scan(5)
    assert rig.ask(actions.ConfirmSite()).done
    assert is_caught(rig, step)


@pytest.mark.parametrize("put_back", [True, False])
def test_work_by_hand_is_seen_on_a_silo_that_waits_for_a_check(rig, put_back):
    step = rig.start_step()
    jammed = min(step.work.kg)
    rig.plc.faults.jammed.add(int(jammed[1]))
    rig.ended(step)
    rig.plc.faults.jammed.clear()
    rig.plc.blend_by_hand({jammed: 12.0})
    if put_back:
        assert rig.ask(actions.SetSiloUse(jammed, in_use=True)).done
    rig.scan(12)
    assert "doubt" in rig.active_alarms()
    assert rig.ask(actions.ConfirmBook()).done
    rig.scan(12)
    assert (rig.book.retained.book_doubt, jammed in rig.book.retained.silo_checks) == ("", not put_back)


def test_work_by_hand_is_seen_on_a_silo_that_is_taken_out_of_use_just_after_it(rig):
    step = rig.offer()
    rig.plc.blend_by_hand({"S1": 12.0})
    rig.ask(actions.SetSiloUse("S1", False, "repair"))
    assert is_caught(rig, step)


def test_work_by_hand_is_seen_on_a_silo_whose_assay_cannot_be_trusted(rig):
    step = rig.offer()
    rig.plc.force("Plant.Silo[1].Grade[1]", None, "bad")
    rig.scan(3)
    rig.plc.blend_by_hand({"S1": 12.0})
    rig.scan(12)
    assert is_caught(rig, step)


def test_a_loss_is_not_forgotten_when_the_level_fails_before_it_is_decided(rig):
    step = rig.offer()
    rig.plc.blend_by_hand({"S1": 12.0})
    rig.scan(2)
    rig.plc.force("Plant.Silo[1].Tonnes", None, "bad")
    assert is_caught(rig, step)


def test_a_silo_that_gains_voids_a_blend_that_was_acknowledged(rig):
    step = rig.offer()
    rig.plc.write("Hmi.Remote", False)
    rig.ask(actions.Acknowledge(step.id))
    silo, stock = min((n, s) for n, s in rig.plc.stock().items() if n not in step.work.kg)
    rig.plc.fill_by_hand(silo, stock.material, 9.0)
    rig.until(lambda: rig.book.retained.silo_checks, scans=15)
    assert (rig.history.step(step.id).phase, rig.book.retained.book_doubt) == (Phase.WITHDRAWN, "")


def test_a_silo_that_has_gained_and_then_loses_puts_the_book_in_doubt(rig):
    step = rig.offer()
    rig.plc.fill_by_hand("S1", "ore", 9.0)
    rig.scan(20)
    assert not rig.book.retained.book_doubt
    rig.plc.blend_by_hand({"S1": 6.0})
    rig.scan(12)
    assert is_caught(rig, step)


def test_a_further_loss_needs_a_confirmation_of_its_own(rig):
    rig.offer()
    rig.plc.blend_by_hand({"S1": 12.0})
    shown = rig.until(lambda: rig.book.retained.book_doubt)
    rig.plc.blend_by_hand({"S1": 12.0})
    rig.scan(4)
    assert "46.0 t of ore, but should hold 70.0 t" in rig.ask(actions.ConfirmBook(shown)).text
    assert rig.ask(actions.ConfirmBook()).done
    rig.scan(15)
    assert not rig.book.retained.book_doubt


def test_a_silo_that_loses_more_than_its_running_step_can_take_blocks_every_release(rig):
    step = rig.start_step()
    silo = min(step.work.kg)
    rig.scan()
    assert not rig.state.image.silos[silo].unexplained
    rig.plc.force(f"Plant.Silo[{silo[1]}].Tonnes", 70.0 - step.work.kg[silo] / 1000 - 6.0)
    rig.scan()
    assert rig.state.image.silos[silo].unexplained


def start_fill(rig):
    """A fill of the empty silo, and the first blend, which waits for its answer."""
    blend = rig.offer()
    assert rig.ask(overrules.AskFill("S5", "ore", 13_000)).done
    return rig.start_step(TRIPPER), blend


@pytest.mark.parametrize("watched", ["all the time", "until its end", "link down", "controller down"])
def test_a_blend_by_hand_that_takes_just_what_a_fill_brought_is_seen(rig_for, watched):
    """The level is then as before the fill, as that of a stuck instrument would be."""
    rig = rig_for(scan_min=0.1)
    fill, blend = start_fill(rig)
    assert rig.plc.stock()["S5"].tonnes < 4.5
    rig.scan_min, rig.wire.up = 2.0, watched != "link down"
    if watched == "controller down":
        rig.stop()
    rig.until(lambda: rig.plc.value("Plant.Tripper.DoneId") == fill.id)
    if watched == "until its end":
        rig.stop()
    rig.plc.blend_by_hand({"S5": 13.0}, order=blend.order_id)
    rig.wire.up = True
    if rig.scanner is None:
        rig.start()
    assert is_caught(rig, blend)


@pytest.mark.parametrize("taken", [True, False])
def test_a_fill_whose_mass_is_lost_is_still_seen_in_its_level(rig_for, taken):
    rig = rig_for()
    fill, blend = start_fill(rig)
    rig.until(lambda: rig.plc.value("Plant.Tripper.DoneId") == fill.id)
    rig.plc.restart(reset=["Masses"])
    if taken:
        rig.plc.blend_by_hand({"S5": 13.0}, order=blend.order_id)
    assert rig.ended(fill).outcome.kg == {}
    rig.scan(30)
    assert rig.book.retained.silo_checks["S5"].cause == ("stock_left" if taken else "changed")


@pytest.mark.parametrize("breaks_off", [False, True])
def test_a_level_that_jumps_in_the_stream_of_a_fill_asks_nothing(rig_for, breaks_off):
    """A whole fill may read high for long. One that breaks off may for one image."""
    rig = rig_for(scan_min=0.5)
    fill, _ = start_fill(rig)
    rig.plc.force("Plant.Silo[5].Tonnes", 60.0)
    rig.scan(1 if breaks_off else 5)
    rig.plc.unforce("Plant.Silo[5].Tonnes")
    rig.plc.faults.bridged.update([5] * breaks_off)
    assert bool(rig.ended(fill).outcome.result) is breaks_off
    rig.scan(30)
    assert rig.book.retained.silo_checks == {}


@pytest.mark.parametrize("interruption", [None, "link", "restart"])
def test_a_level_that_is_seen_to_stand_still_during_a_fill_asks_nothing(rig_for, interruption):
    rig = rig_for(scan_min=0.5)
    rig.plc.instrument_faults.stuck_levels.add(5)
    fill, _ = start_fill(rig)
    rig.wire.up = interruption != "link"
    if interruption == "restart":
        rig.restart()
    rig.scan(2)
    rig.wire.up = True
    assert rig.ended(fill).outcome.kg == {"S5": 13_000}
    rig.restart()
    rig.scan(20)
    assert (rig.book.retained.book_doubt, rig.book.retained.silo_checks) == ("", {})


def test_an_id_that_seems_a_running_step_does_not_keep_the_doubt_of_an_unknown_outcome(rig):
    """While the silos are not measured, what the lost step did not take would hide a blend by hand."""
    step = rig.start_step()
    rig.plc.force("Plant.Tripper.StartedId", 77)
    rig.scan(4)
    rig.plc.restart(reset=["Masses"])
    rig.ended(step)
    rig.scan(15)
    assert rig.ask(actions.ConfirmBook()).done
    rig.plc.blend_by_hand(dict.fromkeys(step.work.kg, 4.0))
    rig.scan(3)
    rig.plc.unforce("Plant.Tripper.StartedId")
    rig.scan(15)
    assert "but should hold" in rig.book.retained.book_doubt


def test_levels_are_measured_between_steps_that_follow_at_once(rig):
    step = rig.start_step()
    rig.ended(step)
    assert [rig.book.retained.levels[silo].moved_t for silo in step.work.kg] == [0.0] * len(step.work.kg)


@pytest.mark.parametrize("signals", [["DoneId"], ["StartedId", "DoneId"]])
def test_an_offer_that_was_never_released_is_not_called_made_on_the_last_report(rig, signals):
    rig.ended(rig.start_step())
    step = rig.offer()
    for signal in signals:
        rig.plc.force(f"Plant.Line[1].{signal}", step.id)
    rig.scan(8)
    assert (rig.history.step(step.id).phase, rig.active_alarms()) == (Phase.WITHDRAWN, {"doubt"})
    assert rig.book.entries[step.order_id].dosed is None


def test_a_release_that_never_landed_is_not_called_made_on_the_last_report(rig):
    rig.ended(rig.start_step())
    step = rig.offer()
    land = rig.wire.land
    rig.wire.land = lambda values: land({name: x for name, x in values.items() if "ReleaseId" not in name})
    rig.ack_all()
    rig.until(lambda: rig.book.steps[step.id].phase is Phase.RELEASED)
    rig.plc.force("Plant.Line[1].DoneId", step.id)
    assert rig.ended(step).phase is Phase.LOST
    entry = rig.book.entries[step.order_id]
    assert (entry.hold, entry.dosed, len(rig.dosed_orders())) == ("unknown", None, 1)


@pytest.mark.parametrize("cancelled_first", [True, False])
def test_an_order_that_no_check_of_the_book_has_covered_comes_back_on_hold(rig, cancelled_first):
    step = rig.offer()
    by_hand(rig, step)
    cancel = actions.CancelOrder(step.order_id, "not needed")
    assert not cancelled_first or rig.ask(cancel).done
    rig.scan(15)
    assert rig.ask(actions.ConfirmBook()).done
    assert cancelled_first or rig.ask(cancel).done
    assert rig.ask(actions.RestoreOrder(step.order_id)).done
    assert (rig.book.entries[step.order_id].hold == "unknown") is cancelled_first


def test_an_order_that_was_cancelled_in_shadow_mode_comes_back_on_hold(rig_for):
    """The book is empty when the site goes live, and the PLC's clock is far ahead of the box's."""
    rig = rig_for(small_plant(orders=1), mode="shadow")
    rig.scan(10)
    assert rig.ask(actions.CancelOrder("P1", "made at the panel")).done
    rig.settings = replace(rig.settings, mode="each")
    rig.restart()
    rig.scan(5)
    assert rig.ask(actions.RestoreOrder("P1")).done
    assert rig.book.entries["P1"].hold == "unknown"
