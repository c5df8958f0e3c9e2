"""A release that is still in the PLC, or still to be sent, must not make an order a second time."""

from dataclasses import replace

from edge.control.commands import actions
from tests.campaign.plants import small_plant


def plenty():
    scenario = small_plant(orders=4)
    return replace(scenario, stock={name: replace(s, tonnes=70.0) for name, s in scenario.stock.items()})


def lose_once(rig, member):
    """The next write to this member of line 1 is accepted, and never lands."""
    land = rig.wire.land

    def lose(values):
        if f"Edge.Line[1].{member}" in values:
            rig.wire.land = land
        else:
            land(values)

    rig.wire.land = lose


def test_a_lost_clearing_of_a_release_is_repeated_before_a_restart_can_run_the_step_again(rig):
    step = rig.offer()
    lose_once(rig, "OfferId")
    rig.ask(actions.Acknowledge(step.id))
    rig.until(lambda: rig.plc.ledger)
    rig.scan(2)
    rig.plc.restart(reset=["StartedId", "DoneId"])
    rig.plc.write("Hmi.Remote", True)
    rig.scan(5)
    assert [ran.offer_id for ran in rig.plc.ledger] == [step.id]


def test_a_release_that_never_reached_the_plc_is_not_sent_again_after_a_blend_by_hand(rig_for):
    rig = rig_for(plenty())
    step = rig.offer()
    lose_once(rig, "ReleaseId")
    rig.ask(actions.Acknowledge(step.id))
    rig.until(rig.releases)
    rig.stop()
    rig.plc.blend_by_hand({silo: kg / 1000 for silo, kg in step.work.kg.items()}, order=step.order_id)
    rig.start().scan(40)
    assert rig.dosed_orders() == []
    assert "doubt" in rig.active_alarms()
