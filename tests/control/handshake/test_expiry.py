import pytest

from edge.control.commands import actions
from edge.control.records.steps import Phase


def let_pass(rig, minutes):
    rig.host.wall_s += 60 * minutes
    rig.host.monotonic_s += 60 * minutes


@pytest.mark.parametrize("outage", ["controller", "link"])
@pytest.mark.parametrize(("minutes", "phase"), [(600, Phase.WITHDRAWN), (20, Phase.DONE)])
def test_a_press_during_an_outage_counts_from_its_start(rig, outage, minutes, phase):
    step = rig.offer()
    rig.wire.up = False
    rig.scan()
    rig.plc.write("Hmi.Line[1].AckId", step.id)
    let_pass(rig, minutes)
    rig.wire.up = True
    if outage == "controller":
        rig.restart()
    assert rig.ended(step).phase is phase


def test_a_press_on_an_offer_that_has_long_been_waiting_is_new(rig):
    step = rig.offer()
    let_pass(rig, 600)
    rig.scan(5)
    rig.plc.write("Hmi.Line[1].AckId", step.id)
    assert rig.ended(step).phase is Phase.DONE


@pytest.mark.parametrize("restart", [False, True])
def test_a_clock_that_steps_back_does_not_prolong_an_acknowledgement(rig, restart):
    step = rig.offer()
    rig.plc.faults.not_ready.add("Line[1]")
    rig.ask(actions.Acknowledge(step.id))
    let_pass(rig, 100)
    rig.host.wall_s -= 45 * 60
    if restart:
        rig.restart()
    rig.plc.faults.not_ready.clear()
    assert rig.ended(step).note == "its acknowledgement has expired"


def test_a_small_correction_of_the_clock_voids_nothing(rig):
    step = rig.offer()
    rig.plc.faults.not_ready.add("Line[1]")
    rig.ask(actions.Acknowledge(step.id))
    let_pass(rig, 55)
    rig.host.wall_s -= 30
    rig.plc.faults.not_ready.clear()
    assert rig.ended(step).phase is Phase.DONE


def test_a_release_is_recalled_from_a_cpu_that_has_stopped(rig):
    rig.ended(rig.start_step())
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    rig.until(lambda: step.id in rig.releases())
    rig.plc.stopped = True
    rig.scan(3)
    assert rig.book.steps[step.id].phase is Phase.RELEASED
    rig.scan(10)
    rig.wire.up = rig.plc.stopped = False
    rig.scan(3)
    rig.wire.up = True
    assert (rig.ended(step).phase, len(rig.dosed_orders())) == (Phase.WITHDRAWN, 1)
