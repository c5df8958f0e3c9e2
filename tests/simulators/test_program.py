import pytest

from edge.control.handshake.results import FIRST_ABORT, meaning
from simulators import Result
from simulators.operator import ScriptedOperator
from tests.simulators.rig import LINE, OTHER_LINE, TRIPPER, plant, release, shown, write_release

BLEND, FILL = [10_000, 20_000, 0], [3, 1, 30_000]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Edge.Line[1].ReleaseId", 0),
        ("Edge.Line[1].ReleaseId", 8),
        ("Edge.Line[1].OfferId", 0),
        ("Hmi.Remote", False),
    ],
)
def test_nothing_starts_without_remote_and_a_release_of_the_very_offer(name, value):
    plc = plant()
    write_release(plc, LINE, 7, BLEND)
    plc.write(name, value)
    plc.scan(60, 1)
    assert plc.ledger == []


def test_an_id_runs_once_and_a_lower_one_never():
    plc = plant()
    for offer_id in (7, 7, 7, 6):
        write_release(plc, LINE, offer_id, BLEND)
        plc.scan(60, 0)
    assert [step.offer_id for step in plc.ledger] == [7]


def test_a_running_step_keeps_its_copy_and_the_next_waits_until_the_outcome_has_shown():
    plc = plant()
    step = release(plc, LINE, BLEND)
    write_release(plc, LINE, 2, [0, 0, 0], order="P2")
    plc.scan(60, 0)
    assert (step.order, step.tonnes) == ("P1", {"S1": 10, "S2": 20})
    assert shown(plc, LINE, "StartedId", "DoneId", "Result") == (1, 1, 0)
    plc.scan(0, 0)
    assert shown(plc, LINE, "StartedId", "DoneId", "Result", "DosedKg[1]") == (2, 2, 2, 0)


@pytest.mark.parametrize(
    ("channel", "payload", "check"), [(LINE, [600_000, 300_000, 0], 199_998), (TRIPPER, FILL, 90_006)]
)
def test_check_is_the_weighted_sum_of_the_payload(channel, payload, check):
    assert release(plant(), channel, payload, check=check).result != Result.WRONG_CHECK
    assert release(plant(), channel, payload, check=check + 1).result == Result.WRONG_CHECK


@pytest.mark.parametrize(
    ("channel", "payload", "result"),
    [
        (LINE, [0, 0, 0], 2),
        (LINE, [5000, -1, 0], 2),
        (LINE, [50_001, 0, 0], None),
        (LINE, [50_003, 0, 0], 6),
        (LINE, [0, 75_003, 0], 6),
        (LINE, [0, 999, 0], None),
        (LINE, [0, 997, 0], 7),
        (LINE, [1000, 0, 1000], 8),
        (TRIPPER, [0, 1, 9000], 2),
        (TRIPPER, [4, 1, 9000], 2),
        (TRIPPER, [3, 3, 9000], 2),
        (TRIPPER, [3, 1, 0], 2),
        (TRIPPER, [3, 1, 4997], 7),
        (TRIPPER, [1, 1, 9000], 9),
        (TRIPPER, [3, 1, 90_001], None),
        (TRIPPER, [3, 1, 90_003], 10),
    ],
)
def test_interlocks_refuse_before_anything_moves(channel, payload, result):
    plc = plant()
    before = plc.stock()
    assert release(plc, channel, payload).result == result
    plc.scan(600, 0)
    assert shown(plc, channel, "StartedId", "DoneId", "Result") == (1, 1, result or 0)
    assert (plc.stock() == before) == bool(result)


def test_the_allowance_for_rounding_does_not_start_a_blend_from_nothing():
    plc = plant()
    release(plc, LINE, [50_000, 0, 0])
    plc.scan(60, 0)
    assert release(plc, LINE, [1, 0, 0]).result == Result.TOO_LITTLE


def test_a_silo_serves_one_step_at_a_time_and_only_when_assayed():
    plc = plant(assay_min=45)
    release(plc, LINE, [45_000, 0, 0])
    assert release(plc, OTHER_LINE, BLEND).result == Result.IN_USE
    plc.scan(44, 0)
    assert release(plc, TRIPPER, [1, 1, 9000]).result == Result.IN_USE
    plc.scan(1, 0)
    release(plc, TRIPPER, [1, 1, 9000])
    assert release(plc, LINE, [1000, 0, 0]).result == Result.IN_USE
    plc.scan(20, 0)
    assert release(plc, LINE, [1000, 0, 0]).result == Result.NOT_ASSAYED


def test_an_unavailable_silo_is_refused_and_a_channel_that_is_not_ready_waits():
    plc = plant()
    plc.faults.unavailable |= {2, 3}
    assert [release(plc, LINE, BLEND).result, release(plc, TRIPPER, FILL).result] == [3, 3]
    plc.faults.not_ready.add(LINE)
    assert release(plc, LINE, [1000, 0, 0]) is None
    assert shown(plc, LINE, "Ready") + shown(plc, "Silo[2]", "Available") == (False, False)


def test_the_controller_knows_every_result():
    for result in Result:
        kind = "done" if result == 0 else "refused" if result < FIRST_ABORT else "aborted"
        assert meaning(result).startswith(kind)


def test_the_watchdog_is_off_until_edge_changes_and_then_counts_real_seconds():
    plc = plant()
    plc.scan(0, 3600)
    plc.write("Edge.Heartbeat", 1)
    plc.scan(0, 1)
    plc.scan(1e5, 9.9)
    assert plc.value("Hmi.Remote")
    plc.scan(0, 0.1)
    assert not plc.value("Hmi.Remote")


def test_without_the_controller_the_running_step_ends_and_no_other_starts_until_remote_is_set():
    plc = plant()
    step = release(plc, LINE, BLEND)
    plc.scan(1, 10)
    plc.write("Hmi.Remote", True)
    assert release(plc, TRIPPER, FILL) is None
    plc.write("Edge.Heartbeat", 1)
    plc.scan(60, 1)
    assert (step.result, len(plc.ledger), plc.value("Hmi.Remote")) == (0, 1, False)
    plc.write("Hmi.Remote", True)
    plc.scan(0, 1)
    assert len(plc.ledger) == 2


def test_a_stopped_cpu_freezes_its_values_and_pauses_its_steps():
    plc = plant()
    blend, fill = release(plc, LINE, BLEND), release(plc, TRIPPER, FILL)
    plc.scan(1, 1)
    frozen, plc.stopped = plc.read(), True
    plc.scan(100, 100)
    assert plc.read() == frozen
    plc.stopped = False
    plc.scan(100, 1)
    assert (blend.end_min, fill.start_min, fill.end_min) == (120, 103, 118)
    assert plc.value("Plant.Clock") == frozen["Plant.Clock"] + 200 * 60


def test_a_restart_with_retained_data_reports_the_masses_so_far():
    plc = plant()
    release(plc, LINE, BLEND), release(plc, TRIPPER, FILL)
    plc.scan(5, 1)
    plc.restart()
    assert shown(plc, LINE, "DoneId", "Result", "DosedKg[1]", "DosedKg[2]") == (1, 23, 5000, 5000)
    assert shown(plc, TRIPPER, "DoneId", "Result", "DeliveredKg") == (2, 23, 4000)
    assert not plc.value("Hmi.Remote")
    plc.write("Hmi.Remote", True)
    plc.scan(60, 1)
    assert len(plc.ledger) == plc.steps_ended == 2


def test_a_restart_without_retained_data_forgets_all_but_the_silos():
    plc = plant()
    step = release(plc, LINE, BLEND)
    plc.write("Hmi.Line[1].AckId", 1)
    plc.scan(5, 1)
    plc.restart(retained=False)
    assert not any(v for name, v in plc.read().items() if name.startswith(("Edge", "Hmi")) or "Id" in name)
    assert (step.result, step.tonnes) == (23, {"S1": 5, "S2": 5})
    assert shown(plc, "Silo[1]", "Tonnes", "Grade[1]") + shown(plc, LINE, "Ready") == (45, 20, True)


def test_only_the_plc_writes_the_plant_block():
    with pytest.raises(ValueError, match="PLC alone"):
        plant().write("Plant.Line[1].DoneId", 1)


@pytest.mark.parametrize(("acknowledges", "ack_id"), [(True, 5), (False, 0)])
def test_the_scripted_operator_acknowledges_and_sets_remote_once_the_heartbeat_changes(acknowledges, ack_id):
    plc = plant()
    operator = ScriptedOperator(plc, acknowledges=acknowledges)
    plc.write("Edge.Tripper.OfferId", 5)
    plc.restart()
    operator.act()
    assert (plc.value("Hmi.Tripper.AckId"), plc.value("Hmi.Remote")) == (ack_id, False)
    plc.write("Edge.Heartbeat", 1)
    operator.act()
    assert plc.value("Hmi.Remote")
