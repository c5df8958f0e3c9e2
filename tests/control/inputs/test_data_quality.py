import math

import pytest

from edge.control.commands import actions
from edge.control.records.steps import Phase
from tests.campaign.plants import due_together, small_plant


def number(silo):
    return int(silo[1:])


@pytest.mark.parametrize(
    ("member", "value", "quality", "cause"),
    [
        ("Tonnes", None, "bad", "Tonnes has bad quality"),
        ("Grade[1]", None, "uncertain", "Grade[1] has uncertain quality"),
        ("Grade[2]", math.nan, "good", "Grade[2] reads nan, outside 0 to 100"),
        ("Tonnes", 500.0, "good", "Tonnes reads 500, outside -1.6 to 88"),
        ("Material", 9, "good", "Material reads 9, outside 1 to 2"),
    ],
)
def test_a_bad_silo_loses_its_offer_and_the_others_work_on(rig, member, value, quality, cause):
    step = rig.offer()
    silo = min(step.stock)
    rig.plc.force(f"Plant.Silo[{number(silo)}].{member}", value, quality)
    rig.ask(actions.Acknowledge(step.id))
    assert rig.ended(step).note == f"{silo} cannot be trusted: Plant.Silo[{number(silo)}].{cause}"
    assert f"silo:{silo}" in rig.active_alarms()
    rig.operator = rig.ack_all
    rig.until(lambda: len(rig.dosed_orders()) >= 2)
    assert all(silo not in step.tonnes for step in rig.plc.ledger)


@pytest.mark.parametrize(
    ("value", "quality", "shown"),
    [(None, "good", True), (None, "bad", False), (None, "uncertain", False), (math.nan, "good", False)],
)
def test_an_assay_that_has_just_gone_is_held_only_while_its_grades_are_good(rig, value, quality, shown):
    step = rig.until(lambda: next((step for step in rig.book.steps.values() if step.order_id), None))
    signals = f"Plant.Silo[{number(min(step.stock))}]"
    rig.plc.force(f"{signals}.Assayed", False)
    rig.plc.force(f"{signals}.Grade[1]", value, quality)
    rig.scan()
    assert ({"Edge.Line[1].OfferId": step.id} in rig.wire.written) == shown
    assert rig.history.step(step.id).phase is (Phase.OFFERED if shown else Phase.WITHDRAWN)
    assert rig.active_alarms() == set()


def test_many_bad_silos_are_one_alarm(rig):
    rig.offer()
    for n in range(1, 6):
        rig.plc.force(f"Plant.Silo[{n}].Tonnes", None, "bad")
    rig.scan(20)
    assert rig.active_alarms() == {"silo"}


def test_a_lost_link_is_one_alarm_and_the_offer_outlasts_it(rig_for):
    rig = rig_for(due_together(small_plant(orders=4)))
    step = rig.offer()
    rig.wire.up = False
    rig.scan(12)
    assert rig.active_alarms() == {"link:plc"}
    assert rig.view.plc_fault == "No connection to plc"
    assert all(silo.stock is None for silo in rig.view.silos)
    assert not rig.ask(actions.Acknowledge(step.id)).done
    rig.wire.up = True
    rig.scan(5)
    assert {alarm.condition.key for alarm in rig.view.alarms} == {"link:plc"}
    assert rig.view.channels[1].offer.id == step.id


def test_another_interface_version_stops_every_write(rig):
    rig.plc.force("Plant.Version", 2)
    rig.scan(20)
    assert (rig.wire.written, rig.active_alarms()) == ([], {"plc"})


def test_a_new_assay_withdraws_an_offer_whose_prediction_it_moves(rig):
    step = rig.offer()
    silo = max(step.work.kg, key=step.work.kg.get)
    rig.plc.force(f"Plant.Silo[{number(silo)}].Grade[1]", step.stock[silo].grades["Fe"] + 0.5)
    assert rig.ended(step).note.startswith("a new assay moves Fe from 62.000 to 62.")


def test_level_noise_neither_replaces_an_offer_nor_causes_planning(rig_for):
    rig = rig_for(exact=False, scan_min=0.01)
    step = rig.offer()
    jobs = len(rig.solver.asked)
    rig.scan(500)
    assert (rig.view.channels[1].offer.id, len(rig.solver.asked)) == (step.id, jobs)


@pytest.mark.parametrize(("scans", "phase"), [(2, Phase.OFFERED), (12, Phase.WITHDRAWN)])
def test_a_second_connection_may_miss_a_scan_but_not_many(rig, scans, phase):
    step, read = rig.offer(), rig.wire.read

    async def without_grades():
        return {name: reading for name, reading in (await read()).items() if "Grade" not in name}

    rig.wire.read = without_grades
    rig.scan(scans)
    assert rig.history.step(step.id).phase is phase


def test_nothing_is_released_while_a_silo_was_not_read(rig):
    step, read = rig.offer(), rig.wire.read

    async def without_grades():
        return {name: reading for name, reading in (await read()).items() if "Grade" not in name}

    rig.wire.read = without_grades
    rig.ask(actions.Acknowledge(step.id))
    assert rig.releases() == []
    rig.wire.read = read
    rig.scan()
    assert rig.releases() == [step.id]


def test_an_outcome_is_not_taken_from_one_torn_image(rig):
    step = rig.start_step()
    rig.plc.force("Plant.Line[1].DoneId", step.id)
    rig.scan()
    rig.plc.unforce("Plant.Line[1].DoneId")
    assert rig.ended(step).outcome.kg == step.work.kg


def test_an_empty_silo_with_no_material_can_be_filled(rig_for):
    rig = rig_for(small_plant(orders=0), keep_filling=True)
    rig.plc.force("Plant.Silo[5].Material", 0)
    assert rig.offer(channel=0).work.silo == "S5"
    assert rig.active_alarms() == set()
