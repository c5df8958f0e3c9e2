from math import inf

from edge.control.alarms.alarm import Condition, Priority
from edge.control.commands.actions import AcknowledgeAlarm, Command, ShelveAlarm
from tests.control.alarms.test_alarms import repair, spoil, states


def records(rig, kind="silo"):
    lines = rig.history.alarms_between(-inf, inf)
    return rig.history.alarm_records([line for line in lines if line.key.startswith(kind)])


def test_an_alarm_is_recorded_with_its_cause_its_first_acknowledgement_and_its_end(rig):
    spoil(rig)
    (alarm,), came_min = rig.view.alarms, rig.view.now_min
    rig.control([Command("ana", AcknowledgeAlarm("silo:S5")), Command("bo", AcknowledgeAlarm("silo:S5"))])
    assert records(rig)[0].ended_min is None
    repair(rig)
    (record,) = records(rig)
    assert (record.key, record.priority) == ("silo:S5", alarm.condition.priority)
    assert (record.title, record.cause) == (alarm.condition.title, alarm.condition.cause)
    assert (record.raised_min, record.acknowledged.user) == (came_min, "ana")
    cleared = [e.at_min for e in rig.history.events_between(-inf, inf) if e.kind == "alarm_cleared"]
    assert [record.cleared_min] == cleared


def test_each_coming_has_its_own_record_and_a_late_acknowledgement_goes_to_the_last(rig):
    for _ in range(2):
        spoil(rig)
        repair(rig)
    rig.ask(AcknowledgeAlarm("silo:S5"))
    first, second = records(rig)
    assert first.cleared_min < second.raised_min < second.cleared_min
    assert (first.acknowledged, second.acknowledged.at_min > second.cleared_min) == (None, True)


def test_an_alarm_that_clears_while_shelved_has_its_end_and_stays_shelved(rig):
    spoil(rig)
    rig.control([Command("ana", ShelveAlarm("silo:S5", 60))])
    for _ in range(2):
        repair(rig)
        spoil(rig)
    (record,) = records(rig)
    assert [(s.user, s.shelved_min) for s in record.shelvings] == [("ana", 60)]
    assert (record.cleared_min > record.raised_min, states(rig)["silo:S5"]) == (True, "shelved")


def test_an_alarm_that_outlasts_its_shelving_is_not_recorded_as_cleared(rig):
    spoil(rig)
    rig.ask(ShelveAlarm("silo:S5", 0.1))
    rig.scan(13)
    first, second = records(rig)
    assert (first.cleared_min, first.returned_min) == (None, second.raised_min)


def test_an_alarm_that_could_not_be_journalled_is_recorded_once_the_journal_is_back(rig):
    rig.scan(3)
    rig.journal.path.rename(away := rig.folder / "away")
    rig.ask(ShelveAlarm("none", 1))
    away.rename(rig.journal.path)
    rig.until(lambda: not rig.view.journal_fault)
    (record,) = records(rig, "journal")
    assert (record.key, record.raised_min < record.cleared_min) == ("journal", True)


def test_an_alarm_about_a_file_whose_name_is_not_unicode_is_recorded(rig):
    name = b"\xff.csv".decode(errors="surrogateescape")
    scan = rig.scanner.scan(conditions=[Condition(f"inbox:{name}", Priority.LOW, name, name, "")])
    assert next(scan.__await__(), None) is None
    assert [record.title for record in records(rig, "inbox")] == ["\\udcff.csv"]
