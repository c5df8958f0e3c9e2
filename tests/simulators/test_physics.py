import math

import pytest
from pytest import approx

from simulators import Result, VirtualPlc
from tests.simulators.rig import LINE, PLANT, TRIPPER, plant, release, scenario, shown

DOSED = ("DosedKg[1]", "DosedKg[2]", "DosedKg[3]")


@pytest.mark.parametrize("scan_min", [0.1, 7, 500])
def test_a_blend_lasts_as_long_as_its_slowest_feeder_at_any_speed(scan_min):
    plc = plant()
    step = release(plc, LINE, [10_000, 20_000, 0])
    while step.result is None:
        plc.scan(scan_min, 0)
    assert (step.start_min, step.end_min, step.tonnes) == (0, 20, {"S1": 10, "S2": 20})
    assert step.grades == {"A": approx(100 / 3)}
    assert shown(plc, LINE, "DoneId", "Result", *DOSED) == (1, 0, 10_000, 20_000, 0)


def test_levels_fall_while_feeders_run_together():
    plc = plant()
    release(plc, LINE, [10_000, 20_000, 0])
    plc.scan(15, 0)
    assert shown(plc, "Silo[1]", "Tonnes") + shown(plc, "Silo[2]", "Tonnes") == (40, 65)
    assert shown(plc, LINE, "StartedId", "DoneId") == (1, 0)


def test_the_belt_slows_the_feeders():
    plc = plant(belt_tph=30)
    step = release(plc, LINE, [10_000, 20_000, 0])
    plc.scan(2, 0)
    assert sum(stock.tonnes for stock in plc.stock().values()) == approx(139)
    plc.scan(100, 0)
    assert step.end_min == 60


def test_a_line_is_not_ready_during_its_changeover():
    plc = plant(changeover_min=4)
    release(plc, LINE, [10_000, 0, 0])
    plc.scan(13.9, 0)
    assert release(plc, LINE, [1000, 0, 0]) is None
    plc.scan(0.1, 0)
    assert shown(plc, LINE, "Ready", "StartedId") == (True, 2)


def test_a_fill_travels_flows_mixes_lots_and_waits_for_its_assay():
    plc = plant(assay_min=45)
    step = release(plc, TRIPPER, [3, 1, 30_000])
    silo = lambda: shown(plc, "Silo[3]", "Tonnes", "Material", "Grade[1]", "Assayed")  # noqa: E731
    plc.scan(2, 0)
    assert (shown(plc, TRIPPER, "At"), silo()) == ((0,), (10, 2, 10, True))
    plc.scan(6, 0)
    assert (shown(plc, TRIPPER, "At"), silo()) == ((3,), (20, 1, 10, False))
    plc.scan(54.5, 0)
    assert (step.start_min, step.end_min, step.grades) == (3, 18, {"A": 50})
    assert (shown(plc, TRIPPER, "DeliveredKg"), silo()) == ((30_000,), (40, 1, 10, False))
    plc.scan(0.5, 0)
    assert silo() == (40, 1, 40, True)


def test_a_top_up_needs_no_travel_and_takes_the_feed_where_the_last_fill_left_it():
    plc = plant(tripper=PLANT["tripper"] | {"top_up": True})
    release(plc, TRIPPER, [1, 1, 10_000])
    plc.scan(10, 0)
    step = release(plc, TRIPPER, [1, 1, 20_000])
    plc.scan(10, 0)
    assert (step.start_min, step.grades) == (10, {"A": 45})


def test_noise_stays_within_its_bounds_and_replays_from_its_seed():
    def history(seed):
        plc, level_errors, doses = VirtualPlc(scenario(), seed=seed), [], []
        for _ in range(40):
            step = release(plc, LINE, [1000, 0, 0])
            plc.scan(2, 0.1)
            level_errors.append(plc.value("Plant.Silo[1].Tonnes") - plc.stock()["S1"].tonnes)
            doses.append(step.tonnes["S1"])
        assert plc.stock()["S1"].tonnes == approx(50 - sum(doses))
        return level_errors, doses

    level_errors, doses = history(1)
    assert 0.1 < max(map(abs, level_errors)) <= 0.15
    assert 0.003 < max(abs(dose - 1) for dose in doses) <= 0.005
    assert history(1) == (level_errors, doses) != history(2)


@pytest.mark.parametrize("seed", range(8))
def test_dosing_error_never_overflows_a_silo_or_uses_its_reserve(seed):
    plc = VirtualPlc(scenario(), seed=seed)
    steps = release(plc, TRIPPER, [3, 2, 90_000]), release(plc, LINE, [50_000, 75_000, 0])
    plc.scan(100, 0)
    tonnes = [stock.tonnes for stock in plc.stock().values()]
    assert [step.result for step in steps] == [0, 0]
    assert tonnes[0] >= 0 and tonnes[1] >= 5 and tonnes[2] <= 100


@pytest.mark.parametrize(("fault", "result"), [("jammed", 20), ("bridged", 21)])
def test_a_feeder_that_stalls_aborts_the_blend_with_the_masses_so_far(fault, result):
    plc = plant()
    release(plc, LINE, [10_000, 20_000, 0])
    plc.scan(4, 0)
    getattr(plc.faults, fault).add(1)
    plc.scan(60, 0)
    assert shown(plc, LINE, "DoneId", "Result", *DOSED) == (1, result, 4000, 4500, 0)
    assert [stock.tonnes for stock in plc.stock().values()] == [46, 75.5, 10]


def test_a_jam_in_a_feeder_that_has_finished_does_no_harm():
    plc = plant()
    step = release(plc, LINE, [10_000, 20_000, 0])
    plc.scan(11, 0)
    plc.faults.jammed.add(1)
    plc.scan(60, 0)
    assert step.result is Result.DONE


def test_an_underdose_shows_in_the_masses_but_not_in_the_result():
    plc = plant()
    plc.faults.underdosing[2] = 0.9
    release(plc, LINE, [10_000, 20_000, 0])
    plc.scan(60, 0)
    assert shown(plc, LINE, "Result", *DOSED) == (0, 10_000, 18_000, 0)


def test_a_tripper_that_never_arrives_times_out_and_leaves_the_silo_as_it_was():
    plc = plant()
    before, plc.faults.tripper_stuck = plc.stock(), True
    step = release(plc, TRIPPER, [3, 1, 30_000])
    plc.scan(12, 0)
    assert step.result is None
    plc.scan(12, 0)
    assert (step.end_min, shown(plc, TRIPPER, "Result", "DeliveredKg", "At")) == (13, (22, 0, 0))
    assert plc.stock() == before


def test_a_tripper_that_is_freed_in_time_arrives_late():
    plc = plant()
    plc.faults.tripper_stuck = True
    step = release(plc, TRIPPER, [3, 1, 30_000])
    plc.scan(6, 0)
    plc.faults.tripper_stuck = False
    plc.scan(60, 0)
    assert (step.result, step.start_min, step.end_min) == (0, 9, 24)


def test_a_fill_that_backs_up_keeps_what_was_delivered():
    plc = plant()
    release(plc, TRIPPER, [3, 1, 30_000])
    plc.scan(8, 0)
    plc.faults.bridged.add(3)
    plc.scan(8, 0)
    assert shown(plc, TRIPPER, "Result", "DeliveredKg") == (24, 10_000)
    assert (plc.stock()["S3"].tonnes, plc.stock()["S3"].grades) == (20, {"A": 35})


def test_a_forced_signal_changes_for_clients_but_not_for_the_program():
    plc = plant()
    plc.force("Plant.Silo[1].Tonnes", math.nan, "uncertain")
    assert math.isnan(plc.read()["Plant.Silo[1].Tonnes"])
    assert plc.qualities == {"Plant.Silo[1].Tonnes": "uncertain"}
    assert release(plc, LINE, [50_000, 0, 0]).result is None
    plc.unforce("Plant.Silo[1].Tonnes")
    assert (plc.value("Plant.Silo[1].Tonnes"), plc.qualities) == (50, {})
