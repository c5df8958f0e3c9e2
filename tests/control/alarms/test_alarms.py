import shutil

from edge.control.alarms.alarm import AlarmState
from edge.control.commands import actions
from tests.campaign.plants import small_plant


def states(rig):
    return {alarm.condition.key: alarm.state for alarm in rig.view.alarms}


def spoil(rig):
    rig.scan(3)
    rig.plc.force("Plant.Silo[5].Tonnes", None, "bad")
    rig.scan()


def repair(rig):
    rig.plc.unforce("Plant.Silo[5].Tonnes")
    rig.scan(10)


def test_an_acknowledged_alarm_goes_when_its_cause_does(rig):
    spoil(rig)
    assert states(rig) == {"silo:S5": AlarmState.UNACKNOWLEDGED}
    rig.ask(actions.AcknowledgeAlarm("silo:S5"))
    assert states(rig) == {"silo:S5": AlarmState.ACKNOWLEDGED}
    repair(rig)
    assert states(rig) == {}


def test_an_alarm_that_nobody_saw_stays_listed_after_its_cause(rig):
    spoil(rig)
    repair(rig)
    assert states(rig) == {"silo:S5": AlarmState.RETURNED}
    rig.ask(actions.AcknowledgeAlarm("silo:S5"))
    assert states(rig) == {}


def test_a_shelved_alarm_comes_back_by_itself(rig):
    spoil(rig)
    rig.ask(actions.ShelveAlarm("silo:S5", 0.1))
    assert states(rig) == {"silo:S5": AlarmState.SHELVED}
    rig.scan(13)
    assert states(rig) == {"silo:S5": AlarmState.UNACKNOWLEDGED}


def test_an_alarm_does_not_clear_just_because_the_plc_is_out_of_sight(rig):
    spoil(rig)
    rig.wire.up = False
    rig.scan(20)
    assert states(rig) == {"silo:S5": AlarmState.UNACKNOWLEDGED, "link:plc": AlarmState.UNACKNOWLEDGED}


def test_a_flickering_signal_is_one_alarm(rig_for):
    rig = rig_for(scan_min=0.1)
    for _ in range(10):
        spoil(rig)
        rig.plc.unforce("Plant.Silo[5].Tonnes")
    assert sum(event.kind == "alarm" for _, event in rig.history.latest_events(500)) == 1


def test_a_tripper_that_never_arrives_is_told_and_its_silo_is_tried_later(rig_for):
    rig = rig_for(small_plant(orders=0), keep_filling=True)
    rig.plc.faults.tripper_stuck = True
    failed = rig.ended(rig.start_step(channel=0))
    (alarm,) = rig.view.alarms
    assert "the tripper did not arrive" in alarm.condition.cause
    assert rig.offer(channel=0).offered_min - failed.ended_min >= 30


def test_an_overdue_assay_is_an_alarm(rig):
    rig.plc.force("Plant.Silo[5].Assayed", False)
    rig.scan(15)
    assert states(rig) == {}
    rig.scan(10)
    assert states(rig) == {"assay:S5": AlarmState.UNACKNOWLEDGED}


def test_a_journal_that_is_lost_before_any_step_is_told_of_and_stops_nothing(rig):
    rig.offer()
    rig.restart()
    rig.scan(8)
    assert rig.view.alarms == ()
    rig.stop()
    shutil.rmtree(rig.folder)
    rig.start().scan(8)
    assert [alarm.condition.title for alarm in rig.view.alarms] == [
        "The journal may have been lost or restored"
    ]
    assert rig.ended(rig.start_step()).outcome.result == 0
