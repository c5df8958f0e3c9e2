"""Samples in a shift's page and CSV, and the control charts."""

import csv
import io
from dataclasses import replace
from random import Random

import pytest

from edge.control.records.book import Changes
from edge.control.settings import Settings
from edge.hmi.report.control_chart import control_charts
from edge.hmi.report.shift import read_shift
from edge.hmi.report.shift_csv import shift_csv
from edge.hmi.report.shift_page import shift_page
from edge.journal.history import History
from edge.journal.journal import Journal
from edge.plant.samples import Sample, SampleRecord, SampleState
from tests.files.orders.tables import PLANT
from tests.hmi.report.pages import HOSTILE, Page
from tests.hmi.report.test_shift import GRADES, SHIFT, T0, order, step

BREACH = "D is 66.500, under its limit of 67"


def sampled(name, of, at_min, grades, state=SampleState.USED, below=None, **more):
    subject = {"silo" if of.startswith("S0") else "order": of}
    sample = Sample(name, **subject, grades=grades, below=below or {})
    more = {"predicted": GRADES, "spec": order(of, 0).spec} | more
    return SampleRecord(sample, "lab.csv", "ana", T0 + at_min + 30, T0 + at_min, state, **more)


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    risky = step(1, order("P1", 480), 40, 18000)
    steps = (
        step(9, order("P0", 480), -10, 18000),
        replace(risky, work=replace(risky.work, risk=0.0312)),
        step(2, order("P2", 480), 100, 18000),
        step(3, order("P2", 480), 200, 18000),
        step(4, order("P3", 480), 470, 18000),
    )
    samples = (
        sampled("of the shift before", "P0", 5, {"D": 68.1}),
        sampled("=A", "P1", 45, {"D": 68.4, "A": 24.0}, below={"B": 0.01}),
        sampled("odd", "P1", 46, {"D": 69.9, "E": 4.5}, SampleState.SET_ASIDE, note="D does not fit"),
        sampled("typo", "P1", 47, {"D": 6.84}, SampleState.WITHDRAWN, breaches=("D is 6.840",)),
        sampled(HOSTILE, "P2", 105, {"D": 66.5}, breaches=(BREACH,)),
        sampled("again", "P2", 205, {"D": 68.7}),
        sampled("late", "P3", 600, {"D": 68.2}),
        sampled("silo", "S01", 300, {"D": 68.0}),
        sampled("by hand", "P7", 310, {"D": 68.3}, SampleState.NOT_USED, predicted={}),
    )
    folder = tmp_path_factory.mktemp("state")
    journal = Journal(folder)
    journal.open()
    journal.append(Changes(steps=steps, samples=samples))
    journal.close()
    return read_shift(History(folder), Settings(PLANT), SHIFT, T0 + 700)


def test_a_sample_counts_with_its_own_blend_however_late_it_comes(record):
    ids = {number: [s.sample.id for s in own] for number, own in record.step_samples.items()}
    assert ids == {1: ["=A", "odd", "typo"], 2: [HOSTILE], 3: ["again"], 4: ["late"]}
    assert [s.sample.id for s in record.other_samples] == ["silo", "by hand"]


def test_the_page_sets_measured_beside_predicted_and_flags_the_batch(record):
    page = Page(shift_page(record))
    assert "Flagged batches 1 samples so far: 8" in page.text
    assert f"Flagged by sample {HOSTILE}: {BREACH}" in page.text and "Flagged by sample typo" not in page.text
    assert "Used, breaks a limit ✕ 66.500 68.580" in page.text
    assert "Used 24.000 24.230 <0.01 2.480 68.400 68.580" in page.text
    assert "Set aside D does not fit" in page.text and "risk 3.1%" in page.text
    charts = [svg["aria-label"] for svg in page.all("svg") if "measured less" in svg["aria-label"]]
    assert [chart[0] for chart in charts] == ["A", "D", "E"]
    assert "5 samples, mean difference -0.630" in charts[1]
    assert page.loads_or_runs() == []


@pytest.mark.parametrize(("silo", "written"), [("S01", "Silo S01"), ("Silo 7", "Silo 7")])
def test_a_silo_is_called_a_silo_once(record, silo, written):
    first = record.other_samples[0]
    renamed = replace(first, sample=replace(first.sample, id="L9", silo=silo))
    text = Page(shift_page(replace(record, other_samples=[renamed]))).text
    assert f"{written} L9" in text and "Silo Silo" not in text


@pytest.mark.parametrize(("decimal", "separator"), [(".", ","), (",", ";")])
def test_the_csv_gains_its_columns_at_the_end(record, decimal, separator):
    header, *rows = csv.reader(io.StringIO(shift_csv(record, decimal)), delimiter=separator)
    assert header[-11:] == [
        "S07_actual_kg",
        "risk_pct",
        "samples",
        "flagged",
        *(f"{p}_measured" for p in "ABCDE"),
        "asked_by",
        "waiver",
    ]
    expected = ["3.12", "'=A | odd (set aside)", "", "24", "<0.01", "", "68.4", "4.5", "", ""]
    assert rows[0][-10:] == [cell.replace(".", decimal) for cell in expected]
    assert [row[-8] for row in rows] == ["", BREACH, "", ""]


def chart_of(differences, **more):
    records = [sampled(f"L{n}", "P1", n, {"D": GRADES["D"] + x}, **more) for n, x in enumerate(differences)]
    (chart,) = control_charts(PLANT, reversed(records))
    return chart


def test_the_control_limits_are_three_of_each_samples_own_standard_deviations():
    chart = chart_of([0.29, -0.31, 0.1, 50], sd={"D": 0.1})
    assert [point.outside for point in chart.points] == [False, True, False, True]
    assert chart.signals == "2 outside the control limits"
    drawn = Page(chart.svg(str))
    assert len(drawn.all("circle")) == 2 and all(0 <= float(rect["y"]) < 130 for rect in drawn.all("rect"))


def test_without_instruments_the_limits_come_from_the_scatter_and_a_bias_does_not_widen_them():
    rng = Random(1)
    noise = [rng.gauss(0, 0.1) for _ in range(1000)]
    plain, biased = chart_of(noise), chart_of([x + 0.5 for x in noise])
    assert plain.points[0].limit == pytest.approx(0.3, rel=0.1)
    assert biased.points[0].limit == pytest.approx(plain.points[0].limit)
    assert sum(point.outside for point in plain.points) < 10
    assert "too few for control limits" in chart_of(noise[:7]).summary


@pytest.mark.parametrize(
    ("differences", "signals"),
    [
        ([0.1] + [-0.1] * 9, "the last 9 are all under the prediction"),
        ([0.1] + [-0.1] * 8, ""),
        ([-0.1] * 9 + [0.1], ""),
        ([0.0] * 12, ""),
    ],
)
def test_nine_in_a_row_on_one_side_show_a_bias(differences, signals):
    chart = chart_of(differences, sd={"D": 0.1})
    assert chart.signals == signals and "nan" not in chart.svg(str)
