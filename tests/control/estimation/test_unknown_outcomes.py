"""A step whose outcome is not known must not hide what people did by hand."""

from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.records.orders import Hold
from tests.campaign.plants import small_plant


@pytest.fixture
def rig(rig_for):
    scenario = small_plant(orders=4)
    return rig_for(replace(scenario, stock={n: replace(s, tonnes=70.0) for n, s in scenario.stock.items()}))


@pytest.mark.parametrize("reset", ["Plant", "Masses"])
@pytest.mark.parametrize("by_hand", [False, True])
def test_a_loss_beyond_the_setpoints_of_an_unknown_blend_is_put_to_a_person(rig, reset, by_hand):
    step = rig.start_step()
    rig.stop()
    rig.scan(30)
    if by_hand:
        rig.plc.blend_by_hand({silo: kg / 1000 for silo, kg in step.work.kg.items()})
    rig.plc.restart(reset=[reset])
    rig.start()
    rig.scan(40)
    assert rig.book.entries[step.order_id].hold is Hold.UNKNOWN
    assert bool(rig.book.retained.book_doubt) == by_hand


def test_a_blend_by_hand_is_noticed_after_a_wrong_started_id(rig):
    step = rig.offer()
    rig.ask(actions.Reject(step.id, "not now"))
    rig.plc.force("Plant.Tripper.StartedId", step.id)
    rig.scan(10)
    assert "foreign:Tripper" in rig.active_alarms()
    rig.plc.blend_by_hand({"S1": 6.0, "S2": 6.0})
    rig.scan(10)
    rig.plc.unforce("Plant.Tripper.StartedId")
    rig.scan(20)
    assert "doubt" in rig.active_alarms()


def test_a_blend_by_hand_is_noticed_once_a_new_numbering_is_confirmed(rig):
    rig.offer()
    rig.scan(5)
    plant = rig.settings.plant
    renamed = (*plant.silos[:-1], replace(plant.silos[-1], name="S9"))
    rig.settings = replace(rig.settings, plant=replace(plant, silos=renamed))
    rig.restart()
    rig.scan(5)
    rig.plc.blend_by_hand({"S1": 6.0, "S2": 6.0})
    assert rig.ask(actions.ConfirmSite()).done
    rig.scan(20)
    assert "doubt" in rig.active_alarms()


def test_a_blend_by_hand_is_noticed_after_a_step_that_outlasts_the_check_of_the_book(rig):
    rig.offer()
    rig.plc.force("Plant.Tripper.StartedId", 500)
    rig.until(lambda: rig.book.retained.book_doubt)
    rig.scan(5)
    assert rig.ask(actions.ConfirmBook()).done
    rig.scan(10)
    rig.plc.blend_by_hand({"S1": 6.0, "S2": 6.0})
    assert rig.ask(actions.AbandonStep(500, "nothing moves")).done
    rig.scan(20)
    assert "doubt" in rig.active_alarms()
