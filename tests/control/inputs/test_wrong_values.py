"""Any signal may hold any value of its type with good quality, for one scan or for good."""

import math

import pytest

from edge.control.commands import actions
from edge.control.inputs.signals import Reading
from edge.control.records.orders import Hold
from edge.control.records.steps import Phase
from tests.campaign.plants import due_together, small_plant

MAX_DINT = 2**31 - 1


def for_one_scan(rig, name, value):
    rig.plc.force(name, value)
    rig.scan()
    rig.plc.unforce(name)


def finish_the_book(rig):
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries, scans=400)
    assert sorted(rig.dosed_orders()) == ["P1", "P2", "P3", "P4"]


@pytest.mark.parametrize("kg", [-1, 2, -20])
def test_an_idle_feeders_totaliser_may_be_a_little_off(rig, kg):
    rig.plc.force("Plant.Line[1].DosedKg[3]", kg)
    step = rig.start_step()
    assert rig.ended(step).outcome.kg == step.work.kg
    assert rig.history.entry(step.order_id).status == "made"
    assert rig.active_alarms() == set()


def test_an_idle_totaliser_that_flickers_does_not_keep_a_blend_running(rig):
    step, values = rig.start_step(), iter([-1, 0, 1] * 100)
    rig.operator = lambda: rig.plc.force("Plant.Line[1].DosedKg[3]", next(values))
    assert rig.ended(step).outcome.kg == step.work.kg


@pytest.mark.parametrize("kg", [21, -500, MAX_DINT, -MAX_DINT])
@pytest.mark.parametrize("has_setpoint", [False, True])
def test_a_totaliser_past_the_deadband_holds_one_batch(rig, kg, has_setpoint):
    step = rig.start_step()
    signal = f"Plant.Line[1].DosedKg[{min(step.stock)[1:] if has_setpoint else 3}]"
    rig.plc.force(signal, kg)
    rig.until(lambda: step.id not in rig.book.steps, scans=100)
    entry = rig.book.entries[step.order_id]
    assert (entry.hold, entry.dosed) == (Hold.UNKNOWN, None)
    assert f"{kg} kg" in entry.note
    rig.plc.unforce(signal)
    assert rig.ask(actions.Resolve(step.order_id, entry.revision, "accept")).done
    finish_the_book(rig)


@pytest.mark.parametrize("scans", [1, 30])
def test_the_greatest_id_uses_up_no_ids(rig_for, scans):
    rig = rig_for(due_together(small_plant(orders=4)))
    step = rig.offer()
    rig.plc.force("Plant.Tripper.StartedId", MAX_DINT)
    rig.scan(scans)
    rig.plc.unforce("Plant.Tripper.StartedId")
    rig.scan(3)
    assert rig.book.retained.last_id < 10
    assert step.id in rig.book.steps
    rig.restart()
    finish_the_book(rig)


def wrong_values(member, offer_id):
    return {
        "Bool": [False, True],
        "Int": [-(2**15), 0, 2, 2**15 - 1],
        "DInt": [-MAX_DINT, 0, offer_id, offer_id + 1, 1_999_999_999, MAX_DINT],
        "UDInt": [0, 1, 2**31, 2**32 - 1],
        "Real": [0.0, 1.0, 70.0, 1e38, math.nan],
        "String": ["", "P1"],
    }[member.kind]


@pytest.mark.parametrize("running", [False, True])
def test_no_value_of_one_scan_changes_an_order_or_releases_a_step(rig_for, running):
    rig = rig_for(scan_min=0.001)
    step = rig.start_step() if running else rig.offer()
    rig.scan(15)
    entries, releases, clock = dict(rig.book.entries), rig.releases(), rig.view.now_min
    for name, member in rig.plc.layout.members.items():
        # One silo stands for all.
        if "[2]" in name or "[3]" in name or "[4]" in name or name.startswith("Info."):
            continue
        for value in wrong_values(member, step.id):
            for_one_scan(rig, name, value)
            assert abs(rig.view.now_min - clock) < 5, (name, value)
            rig.scan()
    rig.scan(15)
    assert (dict(rig.book.entries), rig.releases()) == (entries, releases)
    assert rig.book.retained.last_id < 1000
    assert not any(step.ack for step in rig.book.steps.values() if step.phase is not Phase.RUNNING)
    assert rig.active_alarms() == set()
    rig.scan_min = 2.0
    finish_the_book(rig)


def test_a_started_id_that_stays_raises_an_alarm_and_has_a_way_out(rig):
    rig.offer()
    rig.plc.force("Plant.Tripper.StartedId", 5000)
    rig.scan(5)
    assert rig.ask(actions.ConfirmBook()).done
    rig.acknowledge_everything()
    rig.scan(100)
    assert (rig.active_alarms(), rig.dosed_orders()) == ({"foreign:Tripper"}, [])
    assert rig.view.channels[0].foreign_id == 5000
    assert not rig.ask(actions.AbandonStep(4999, "a slip")).done
    assert rig.ask(actions.AbandonStep(5000, "it stands still")).done
    rig.until(rig.dosed_orders)
    assert "foreign:Tripper" not in rig.active_alarms()


@pytest.fixture
def real_time(rig_for):
    """A plant that runs at the box's speed, and whose PLC does not drive Clock."""
    rig = rig_for(scan_min=0.5 / 60)
    rig.plc.force("Plant.Clock", 0)
    rig.scan(5)
    return rig


def box_min(rig):
    return pytest.approx(rig.host.wall_s / 60, abs=0.05)


@pytest.mark.parametrize("clock", [1, 1_000_000_000, 2**32 - 1])
def test_a_clock_of_one_scan_does_not_move_plant_time(real_time, clock):
    for value in (clock, 0, 0):
        real_time.plc.force("Plant.Clock", value)
        real_time.scan()
        assert real_time.view.now_min == box_min(real_time)


def test_plant_time_returns_to_the_box_when_the_plc_stops_driving_its_clock(real_time):
    real_time.plc.force("Plant.Clock", 1_000_000_000)
    real_time.scan(3)
    assert real_time.view.now_min == pytest.approx(1e9 / 60)
    real_time.plc.force("Plant.Clock", 0)
    real_time.scan(3)
    assert real_time.view.now_min == box_min(real_time)


@pytest.mark.parametrize("clock", [1, 1_805_090_400_000, -5])
def test_a_clock_that_is_no_time_is_refused_with_an_alarm(rig_for, clock):
    rig = rig_for(scan_min=0.5 / 60)
    readings = rig.wire.readings
    rig.wire.readings = lambda values: {**readings(values), "Plant.Clock": Reading(clock)}
    rig.offer()
    assert (rig.view.now_min, rig.active_alarms()) == (box_min(rig), {"clock"})


def test_plant_time_runs_on_when_the_clock_stands_still(rig_for):
    rig = rig_for(small_plant(orders=0), scan_min=0.5 / 60)
    rig.plc.force("Plant.Clock", rig.plc.value("Plant.Clock"))
    rig.scan(250)
    stuck_min = rig.view.now_min
    rig.scan(120)
    assert (rig.view.now_min - stuck_min, rig.active_alarms()) == (pytest.approx(1.0), {"clock"})


def test_a_silo_that_reads_over_full_is_drawn_from_and_never_filled(rig_for):
    rig = rig_for(small_plant(orders=1, top_up=True), keep_filling=True)
    rig.plc.force("Plant.Silo[1].Tonnes", 1.022 * 80)
    assert "S1" in rig.offer().work.kg
    assert rig.view.silos[0].stock.tonnes == 80
    assert rig.offer(channel=0).work.silo != "S1"
