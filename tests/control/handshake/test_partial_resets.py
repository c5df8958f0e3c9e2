"""A restart may keep or reset each block of the PLC, and each part of Plant, by itself."""

import pytest

from edge.control.commands import actions
from edge.control.records.orders import Hold
from edge.control.records.steps import Phase

PARTS = ["StartedId", "DoneId", "Result", "Masses", "Heartbeat", "Edge", "Hmi"]


def released_unseen(rig, scans):
    """A blend that is released, and runs for a while with the link down."""
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    assert rig.releases()[-1] == step.id
    rig.wire.up = False
    rig.scan(scans)
    return step


def test_a_first_blend_that_ran_unseen_before_plant_was_reset_is_held_as_unknown(rig):
    step = released_unseen(rig, scans=40)
    rig.plc.restart(reset={"StartedId", "DoneId", "Result", "Masses"})
    rig.wire.up = True
    assert rig.ended(step).phase is Phase.LOST
    assert rig.book.entries[step.order_id].hold is Hold.UNKNOWN
    rig.acknowledge_everything()
    rig.scan(200)
    assert rig.dosed_orders().count(step.order_id) == 1


def test_remote_cannot_be_set_while_a_release_from_before_a_reset_stands(rig):
    step = released_unseen(rig, scans=40)
    rig.plc.restart(reset={"StartedId", "DoneId"})
    land, rig.wire.up = rig.wire.land, True
    rig.wire.land = lambda values: land({n: v for n, v in values.items() if not n.endswith("OfferId")})
    rig.acknowledge_everything()
    rig.scan(40)
    assert rig.dosed_orders() == [step.order_id]


@pytest.mark.parametrize("first_of_its_line", [True, False])
@pytest.mark.parametrize("refused", [True, False])
def test_the_report_of_a_second_run_is_not_taken_for_the_whole_batch(rig, refused, first_of_its_line):
    """Remote is set before the watchdog can keep it off, and the recall is lost."""
    if not first_of_its_line:
        rig.ended(rig.start_step())
    step, land = rig.offer(), rig.wire.land
    rig.ask(actions.Acknowledge(step.id))
    rig.wire.land = lambda values: land({n: v for n, v in values.items() if not n.endswith("OfferId")})
    rig.scan_min = 0.001
    rig.scan(2)
    rig.plc.restart(reset={"StartedId", "DoneId", "Result", "Masses"})
    rig.scan()
    rig.restart()
    if refused:
        rig.plc.faults.unavailable.add(int(min(step.stock)[1:]))
    rig.plc.write("Hmi.Remote", True)
    rig.scan_min = 2.0
    assert rig.ended(step).note == "refused: a silo is not available; " * refused + (
        "the PLC may have restarted and run it twice"
    )
    assert [ran.refused for ran in rig.plc.ledger if ran.offer_id == step.id] == [False, refused]
    assert rig.book.entries[step.order_id].hold is Hold.UNKNOWN


@pytest.mark.parametrize("first_of_its_line", [True, False])
@pytest.mark.parametrize("ended", [True, False])
@pytest.mark.parametrize("reset", [[part] for part in PARTS] + [PARTS[:n] for n in range(2, 8)], ids="+".join)
def test_no_reset_lets_a_dosed_order_be_offered_or_completed_unasked(rig, reset, ended, first_of_its_line):
    rig.scan_min = 4.0
    if not first_of_its_line:
        rig.ended(rig.start_step())
    step = released_unseen(rig, scans=12 if ended else 2)
    rig.plc.restart(reset=reset)
    rig.wire.up = True
    rig.scan(12)
    entry, ran = rig.history.entry(step.order_id), rig.plc.ledger[-1]
    if step.id in rig.book.steps:  # StartedId was kept and DoneId was not, so it seems to be running.
        assert reset == ["DoneId"]
    elif entry.hold is not Hold.UNKNOWN:
        assert entry.dosed.tonnes == pytest.approx(sum(ran.tonnes.values()), abs=0.002)
        assert entry.status == ("made" if ended else "held")


def test_a_step_whose_end_the_plc_has_forgotten_can_be_abandoned(rig):
    step = rig.start_step()
    rig.plc.restart(reset={"DoneId"})
    rig.acknowledge_everything()
    rig.until(lambda: rig.active_alarms() == {"overdue:Line 1"})
    assert rig.ask(actions.AbandonStep(step.id, "the belt stands")).done
    entry = rig.book.entries[step.order_id]
    assert entry.hold is Hold.UNKNOWN
    rig.ask(actions.Resolve(step.order_id, entry.revision, "cancel"))
    rig.until(lambda: not rig.book.entries)
    assert rig.active_alarms() == set()


def test_a_first_release_that_never_reached_the_plc_is_withdrawn_and_not_held(rig):
    step, land = rig.offer(), rig.wire.land
    rig.wire.land = lambda values: land({n: v for n, v in values.items() if not n.endswith("ReleaseId")})
    rig.ask(actions.Acknowledge(step.id))
    rig.plc.write("Hmi.Remote", False)
    assert rig.ended(step).phase is Phase.WITHDRAWN
    assert rig.book.entries[step.order_id].hold is None


def test_grades_that_were_reset_under_a_kept_assayed_bit_are_not_used(rig):
    rig.offer()
    for k in (1, 2):
        rig.plc.force(f"Plant.Silo[1].Grade[{k}]", 0.0)
    rig.scan()
    assert rig.view.silos[0].fault == "Plant.Silo[1].Assayed is set, but every grade reads 0"
