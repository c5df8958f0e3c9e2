import shutil

import pytest

from edge.control.commands import actions
from edge.control.handshake.payload import check
from edge.control.handshake.table import TRANSITIONS, Trigger
from edge.control.records.orders import Hold, OrderStatus
from edge.control.records.steps import Phase
from tests.campaign.plants import due_together, small_plant


def test_only_an_acknowledged_step_can_be_released():
    def sources(phase):
        return {(p, t) for p, moves in TRANSITIONS.items() for t, to in moves.items() if to is phase}

    assert sources(Phase.RELEASED) == {(Phase.ACKNOWLEDGED, Trigger.CLEAR)}
    assert sources(Phase.ACKNOWLEDGED) == {(Phase.OFFERED, Trigger.ACKNOWLEDGE)}
    assert sources(Phase.OFFERED) == set()


def test_check_weighs_each_number_by_its_position():
    assert check(7, [17851, 0, 0, 0, 0, 149, 0]) == 7 + 17851 + 6 * 149
    assert check(41, [3, 2, 400_000]) == (41 + 3 + 4 + 1_200_000) - 1_000_003


def test_an_offer_clears_its_id_then_writes_the_payload_then_the_new_id(rig):
    rig.plc.write("Edge.Line[1].OfferId", 7)
    step = rig.offer()
    clear, payload, offer = [w for w in rig.wire.written if any("Line[1]" in name for name in w)]
    assert clear == {"Edge.Line[1].OfferId": 0}
    assert payload["Edge.Line[1].Order"] == step.order_id
    assert sum(v for name, v in payload.items() if ".Kg[" in name) == round(1000 * step.work.order.tonnes)
    assert offer == {"Edge.Line[1].OfferId": step.id}


def test_nothing_moves_without_an_acknowledgement(rig_for):
    rig = rig_for(due_together(small_plant(orders=4)))
    step = rig.offer()
    rig.scan(200)
    assert rig.view.channels[1].offer.id == step.id
    assert rig.releases() == rig.plc.ledger == []


def test_an_acknowledgement_is_released_in_the_scan_that_brings_it(rig):
    step = rig.offer()
    assert rig.ask(actions.Acknowledge(step.id)).done
    assert rig.releases() == [step.id]
    assert rig.history.step(step.id).ack.user == "ana"


def test_the_journal_has_what_was_really_dosed(rig_for):
    rig = rig_for(exact=False)
    step = rig.start_step()
    outcome = rig.ended(step).outcome
    assert (
        outcome.kg == {silo: round(1000 * t) for silo, t in rig.plc.ledger[0].tonnes.items()} != step.work.kg
    )
    assert rig.history.entry(step.order_id).status is OrderStatus.MADE


def test_the_next_step_is_offered_while_one_runs_and_released_after_its_outcome(rig):
    first = rig.start_step()
    second = rig.offer()
    assert rig.ask(actions.Acknowledge(second.id)).done
    assert rig.view.channels[1].waiting == f"Waits for step {first.id} to finish"
    rig.until(lambda: second.id in rig.releases())
    assert rig.history.step(first.id).phase is Phase.DONE


def test_a_stale_acknowledgement_does_not_cover_a_newer_offer(rig):
    old = rig.offer()
    rig.plc.write("Edge.Line[1].Kg[5]", 1)
    assert rig.ended(old).phase is Phase.WITHDRAWN
    new = rig.offer()
    rig.plc.write("Hmi.Line[1].AckId", old.id)
    reply = rig.ask(actions.Acknowledge(old.id))
    rig.scan(10)
    assert (reply.done, reply.text) == (False, f"Offer {old.id} no longer stands")
    assert new.id > old.id
    assert rig.releases() == []


@pytest.mark.parametrize(("waiting", "first_id"), [(500, 501), (2**31 - 1, 1)])
def test_an_id_is_past_any_acknowledgement_that_waits_in_the_plc(rig, waiting, first_id):
    rig.plc.write("Hmi.Line[1].AckId", waiting)
    rig.until(lambda: rig.book.steps)
    assert min(rig.book.steps) == first_id


@pytest.mark.parametrize("jump_s", [3601, -3600])
def test_an_acknowledgement_expires(rig, jump_s):
    rig.plc.faults.not_ready.add("Line[1]")
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    rig.host.wall_s += jump_s
    rig.plc.faults.not_ready.clear()
    assert rig.ended(step).note == "its acknowledgement has expired"
    assert rig.releases() == []


def test_a_rejection_beats_an_acknowledgement_and_the_order_is_not_offered_again(rig):
    step = rig.offer()
    rig.plc.write("Hmi.Line[1].AckId", step.id)
    rig.plc.write("Hmi.Line[1].RejectId", step.id)
    rig.scan()
    rig.operator = rig.ack_all
    rig.until(lambda: len(rig.book.entries) == 1)
    assert rig.book.entries[step.order_id].hold is Hold.REJECTED
    assert step.order_id not in rig.dosed_orders()


def test_nothing_is_released_until_remote_is_set(rig):
    step = rig.offer()
    rig.plc.write("Hmi.Remote", False)
    rig.ask(actions.Acknowledge(step.id))
    rig.scan(10)
    assert (rig.releases(), rig.active_alarms()) == ([], {"remote"})
    rig.plc.write("Hmi.Remote", True)
    assert rig.ended(step).phase is Phase.DONE


@pytest.mark.parametrize("images", [1, 2])
def test_a_press_on_remote_that_the_plc_clears_again_releases_nothing(rig, images):
    """It shows until the PLC's next cycle, or for longer in a gateway's cache."""
    step = rig.offer()
    rig.plc.faults.local = True
    rig.ask(actions.Acknowledge(step.id))
    rig.scan(5)
    rig.operator = lambda: rig.plc.write("Hmi.Remote", True)
    rig.scan(images)
    rig.operator = lambda: None
    rig.scan(5)
    assert (rig.releases(), rig.book.steps[step.id].phase) == ([], Phase.ACKNOWLEDGED)


def test_a_release_that_has_not_started_is_recalled_when_remote_drops(rig):
    first = rig.ended(rig.start_step())
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    rig.plc.write("Hmi.Remote", False)
    assert rig.ended(step).phase is Phase.WITHDRAWN
    rig.plc.write("Hmi.Remote", True)
    rig.scan(20)
    assert (rig.releases(), [ran.offer_id for ran in rig.plc.ledger]) == ([first.id, step.id], [first.id])


def test_an_acknowledgement_after_the_cpu_stopped_releases_nothing(rig):
    step = rig.offer()
    rig.plc.stopped = True
    rig.plc.write("Hmi.Line[1].AckId", step.id)
    rig.scan(20)
    assert (rig.releases(), rig.active_alarms()) == ([], {"plc"})
    assert not rig.ask(actions.Acknowledge(rig.view.channels[1].offer.id + 1)).done
    rig.plc.stopped = False
    assert rig.ended(step).phase is Phase.DONE


def test_a_restart_keeps_the_offer_and_its_acknowledgement(rig):
    rig.plc.faults.not_ready.add("Line[1]")
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    rig.restart()
    rig.plc.faults.not_ready.clear()
    rig.scan()
    assert rig.ended(step).phase is Phase.DONE


def test_a_step_that_ends_while_the_controller_is_down_is_journalled_once_it_is_back(rig):
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    rig.stop()
    rig.scan(40)
    rig.start().scan()
    assert rig.ended(step).outcome.kg == step.work.kg


@pytest.mark.parametrize("seen_running", [True, False])
def test_a_plc_that_forgets_a_step_leaves_the_order_to_the_operator(rig, seen_running):
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    rig.wire.up = seen_running
    rig.scan(3)
    rig.plc.restart(retained=False)
    rig.wire.up = True
    assert rig.ended(step).phase is Phase.LOST
    entry = rig.book.entries[step.order_id]
    assert entry.hold is Hold.UNKNOWN
    assert "not known" in rig.ask(actions.Resolve(step.order_id, entry.revision, "complete")).text


@pytest.mark.parametrize("restored", [False, True])
def test_a_journal_that_is_behind_the_plc_offers_nothing_until_the_book_is_confirmed(rig, tmp_path, restored):
    rig.scan()
    rig.history.back_up(tmp_path / "backup")
    made = rig.ended(rig.start_step())
    rig.operator = rig.ack_all
    rig.plc.write("Edge.Line[1].OfferId", 0)
    rig.restore(tmp_path / "backup" if restored else None)
    rig.scan(50)
    assert (rig.active_alarms(), rig.dosed_orders()) == ({"doubt"}, [made.order_id])
    assert rig.ask(actions.CancelOrder(made.order_id, "made already")).done
    assert rig.ask(actions.ConfirmBook()).done
    rig.until(lambda: not rig.book.entries)
    assert sorted(rig.dosed_orders()) == ["P1", "P2", "P3", "P4"]


@pytest.mark.parametrize("times", [1, 2])
def test_an_offer_that_left_no_trace_in_the_plc_shares_no_id_with_one_after_a_restore(rig, tmp_path, times):
    """Its write may still land, and its Check would then fit the new offer's id."""
    rig.scan()
    rig.history.back_up(tmp_path / "backup")
    land, rig.wire.land = rig.wire.land, lambda values: None
    for _ in range(times - 1):
        rig.restore(tmp_path / "backup")
    old = rig.until(lambda: rig.view.channels[1].offer)
    rig.wire.land = land
    rig.restore(tmp_path / "backup")
    new = rig.offer()
    assert new.id > old.id + 5
    assert [alarm.condition.cause for alarm in rig.view.alarms] == [
        "The journal has been restored from a backup."
    ]
    rig.ask(actions.Reject(new.id, "not now"))
    rig.restart()
    assert rig.offer().id < new.id + 5


@pytest.mark.parametrize("withdrawn", [False, True])
def test_an_answer_to_an_offer_of_a_lost_journal_fits_no_new_offer(rig, withdrawn):
    made = rig.ended(rig.start_step())
    old = rig.offer()
    rig.stop()
    shutil.rmtree(rig.folder)
    if withdrawn:
        rig.plc.write("Edge.Line[1].OfferId", 0)
    rig.start().scan(10)
    assert rig.ask(actions.CancelOrder(made.order_id, "made already")).done
    assert rig.ask(actions.ConfirmBook()).done
    assert rig.offer().id > old.id
    assert rig.ask(actions.Acknowledge(old.id)).text == f"Offer {old.id} no longer stands"


def test_shadow_mode_plans_and_writes_nothing(rig_for):
    rig = rig_for(mode="shadow")
    rig.scan(100)
    assert len(rig.view.planned.plan.blends) == 4
    assert rig.wire.written == []
    assert rig.active_alarms() == set()


def test_a_second_controller_stops_all_releases(rig):
    step = rig.offer()
    count = iter(range(50, 1000))
    rig.operator = lambda: rig.plc.write("Edge.Heartbeat", next(count))
    rig.scan(3)
    rig.ask(actions.Acknowledge(step.id))
    rig.scan(20)
    assert (rig.releases(), rig.active_alarms()) == ([], {"rival"})
    rig.operator = lambda: None
    assert rig.ended(step).phase is Phase.DONE


def test_two_lines_never_share_a_feeder(rig_for):
    rig = rig_for(small_plant(lines=2, orders=8))
    rig.operator = rig.ack_all
    rig.scan()
    rig.until(lambda: not rig.book.entries)
    assert {step.channel for step in rig.plc.ledger} >= {"Line[1]", "Line[2]"}
    assert [step.result for step in rig.plc.ledger if step.result] == []


def test_a_line_that_stays_not_ready_leaves_its_work_to_the_other(rig_for):
    rig = rig_for(small_plant(lines=2, orders=4))
    rig.plc.faults.not_ready.add("Line[1]")
    rig.operator = rig.ack_all
    rig.scan()
    rig.until(lambda: not rig.book.entries)
    assert {step.channel for step in rig.plc.ledger if step.order} == {"Line[2]"}
    assert {blend.line for blend in rig.view.planned.plan.blends} == {2}
