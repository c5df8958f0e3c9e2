from statistics import fmean, stdev

import pytest

from simulators import Result, VirtualPlc
from tests.simulators.rig import LINE, TRIPPER, release, scenario, shown

SEEDS = range(150)
TOP_UP = {"rate_tph": 120, "top_up": True}


def erring(seed=0, layered=False, **instruments):
    return VirtualPlc(scenario(instruments=instruments, tripper=TOP_UP), seed=seed, layered=layered)


def level(plc, silo=1):
    return plc.value(f"Plant.Silo[{silo}].Tonnes")


def ran(plc, channel, payload, **more):
    step = release(plc, channel, payload, **more)
    plc.scan(200, 0)
    return step


def spreads_evenly(values, limit):
    within = -limit - 1e-4 <= min(values) < -0.9 * limit and 0.9 * limit < max(values) <= limit + 1e-4
    return within and stdev(values) == pytest.approx(limit / 3**0.5, rel=0.15)


def test_the_offset_is_a_share_of_the_capacity_and_the_span_a_share_of_the_contents():
    assert spreads_evenly([level(erring(seed, level={"offset_pct": 2})) - 50 for seed in SEEDS], 2)
    assert spreads_evenly([level(erring(seed, level={"span_pct": 2})) - 50 for seed in SEEDS], 1)
    plc = erring(level={"span_pct": 5})
    gain = level(plc) / 50
    ran(plc, LINE, [30_000, 0, 0])
    assert level(plc) == pytest.approx(20 * gain) and level(plc, 2) != pytest.approx(80 * gain)


def test_the_cone_turns_within_a_tenth_of_the_capacity():
    plc = erring(level={"cone_pct": 2})
    readings = [level(plc)]
    for channel, payload in [(TRIPPER, [1, 1, 5000]), (TRIPPER, [1, 1, 45_000]), (LINE, [2500, 0, 0])]:
        ran(plc, channel, payload)
        readings.append(level(plc))
    assert readings == [50 - 2, 55 + 0, 100 + 2, 97.5 + 1]


def test_the_noise_is_new_at_each_scan():
    plc, readings = erring(level={"noise_pct": 0.5}), []
    for _ in range(1000):
        plc.scan(0, 0.01)
        readings.append(level(plc))
    assert (fmean(readings), stdev(readings)) == pytest.approx((50, 0.5), abs=0.05)
    assert len(set(readings)) > 990


@pytest.mark.parametrize(
    ("channel", "payload", "signal"),
    [
        (LINE, [20_000, 0, 0], "Plant.Line[1].DosedKg[1]"),
        (TRIPPER, [1, 1, 20_000], "Plant.Tripper.DeliveredKg"),
    ],
)
def test_the_plc_reports_what_the_weigher_saw(channel, payload, signal):
    def doses(**feeder):
        plcs = [erring(seed, feeder=feeder) for seed in SEEDS]
        return [(ran(plc, channel, payload).tonnes["S1"], plc.value(signal) / 1000) for plc in plcs]

    biased, missed = doses(bias_pct=2), doses(miss_pct=1)
    assert {weighed for _, weighed in biased} == {20}
    assert spreads_evenly([weighed / true - 1 for true, weighed in biased], 0.02)
    assert all(weighed == pytest.approx(true, abs=0.001) for true, weighed in missed)
    assert spreads_evenly([true - 20 for true, _ in missed], 0.2)


def test_an_assay_errs_once_and_anew_after_each_fill():
    errors = []
    for seed in SEEDS:
        plc = erring(seed, assay_sd={"A": 0.5})
        (first,) = shown(plc, "Silo[1]", "Grade[1]")
        ran(plc, LINE, [5000, 0, 0])
        assert shown(plc, "Silo[1]", "Grade[1]") == (first,)
        ran(plc, TRIPPER, [1, 1, 5000])
        errors.append((first - 20, plc.value("Plant.Silo[1].Grade[1]") - plc.stock()["S1"].grades["A"]))
    assert [stdev(each) for each in zip(*errors, strict=True)] == pytest.approx([0.5, 0.5], rel=0.2)
    assert abs(fmean(first * second for first, second in errors)) < 0.08


def test_interlocks_judge_by_the_reading_and_the_truth_decides_the_abort():
    plcs = [erring(seed, level={"offset_pct": 5}) for seed in range(20)]
    high, also_high = [plc for plc in plcs if level(plc) > 52][:2]
    low = next(plc for plc in plcs if level(plc) < 48)
    assert ran(low, LINE, [49_000, 0, 0]).result == Result.TOO_LITTLE
    assert ran(also_high, TRIPPER, [1, 1, 49_000]).result == Result.WOULD_OVERFLOW
    blend = ran(high, LINE, [51_000, 60_000, 0])
    assert (blend.result, blend.tonnes) == (Result.RAN_EMPTY, pytest.approx({"S1": 50, "S2": 50.5}))
    fill = ran(low, TRIPPER, [1, 1, 51_000])
    assert (fill.result, fill.tonnes, low.stock()["S1"].tonnes) == (Result.FULL, {"S1": 50}, 100)


def test_exact_turns_the_instruments_and_the_laboratory_off():
    instruments = {"level": {"offset_pct": 5}, "feeder": {"bias_pct": 5}, "assay_sd": {"A": 1}}
    plc = VirtualPlc(scenario(instruments=instruments), exact=True)
    assert ran(plc, LINE, [30_000, 0, 0]).tonnes == {"S1": 30}
    assert (shown(plc, "Silo[1]", "Tonnes", "Grade[1]"), plc.laboratory.results(1e6)) == ((20, 20), [])


def test_a_layered_silo_gives_its_oldest_material_first_and_its_assay_is_the_mean():
    plc = erring(layered=True)
    ran(plc, TRIPPER, [1, 1, 30_000])  # On 50 t at 20: a lot of 20 t at 60, then 10 t at 30.
    grades = [ran(plc, LINE, [kg, 0, 0]).grades["A"] for kg in (40_000, 20_000, 20_000)]
    assert grades == pytest.approx([20, 40, 45])
    assert plc.value("Plant.Silo[1].Grade[1]") == 31.25


def test_a_batch_is_sampled_with_its_error_and_the_result_comes_later():
    errors = []
    for seed in SEEDS:
        plc = erring(seed, sample_sd={"A": 0.2}, sample_min=30)
        release(plc, LINE, [10_000, 10_000, 0])
        plc.scan(25, 0)
        assert (plc.next_change_min(), plc.laboratory.results(39.9)) == (40, [])
        (sample,) = plc.laboratory.results(40)
        errors.append(sample.grades["A"] - 30)
    assert (sample.order, sample.taken_min) == ("P1", plc.start.timestamp() / 60 + 10)
    assert (fmean(errors), stdev(errors)) == pytest.approx((0, 0.2), abs=0.04)


@pytest.mark.parametrize(("second_kg", "grade"), [(20_000, 100 / 3), (30_000, 40)])
def test_a_completed_batch_is_sampled_whole_and_one_made_again_by_itself(second_kg, grade):
    plc = erring(sample_min=1)
    release(plc, LINE, [30_000, 0, 0])
    plc.scan(10, 0)
    plc.restart()
    plc.write("Hmi.Remote", True)
    ran(plc, LINE, [0, second_kg, 0])
    assert [sample.grades["A"] for sample in plc.laboratory.results(1e6)] == pytest.approx([grade])
