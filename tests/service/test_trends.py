"""The recorder, the file and the reading of trends, on the simulated plant."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pytest import approx

from edge.hmi.past.trend import Trend, trend_of
from edge.journal import trends
from edge.journal.trends import Resolution, TrendPoint, TrendWriter, read_trend, resolution_for
from edge.service.trend_recorder import TrendRecorder
from tests.campaign.plants import INSTRUMENTS, small_plant
from tests.control.conftest import Rig

MINUTE, TEN_MINUTES, TWO_HOURS = trends.RESOLUTIONS


class Recorded(Rig):
    def start(self):
        self.recorder = TrendRecorder(self.folder)
        return super().start()

    def stop(self):
        self.recorder.close()
        super().stop()

    def control(self, commands=()):
        replies = super().control(commands)
        self.recorder.look(lambda: self.view)
        return replies

    def trend(self, silo, minutes=1000):
        return trend_of(self.history, self.view, silo, self.view.now_min - minutes, self.view.now_min)


@pytest.fixture
def recorded(tmp_path):
    rigs = []

    def start(scenario=None, **settings):
        options = {"exact": True, "keep_filling": False} | settings
        rigs.append(Recorded(scenario or small_plant(orders=2), tmp_path, **options).start())
        rigs[-1].scan(10)
        return rigs[-1]

    yield start
    rigs[-1].stop()


def point(at_min, tonnes=1.0, since_min=0.0, **more):
    plain = TrendPoint(at_min, since_min, "ore", tonnes, tonnes, tonnes, {"Fe": 62.5}, None, None, {}, {})
    return replace(plain, **more)


def test_the_trend_follows_the_plant_and_names_its_fills_and_draws(recorded):
    rig = recorded(keep_filling=True)
    first_t = rig.plc.stock()["S1"].tonnes
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries and rig.plc.stock()["S5"].tonnes > 30 and not rig.book.steps)
    rig.scan(5)
    drawn, filled, truth = rig.trend("S1"), rig.trend("S5"), rig.plc.stock()
    assert [p.level_t for p in (drawn.points[0], drawn.points[-1])] == approx(
        [first_t, truth["S1"].tonnes], abs=0.01
    )
    assert [(m.order, m.tonnes) for m in drawn.moves] == [
        ("P1", approx(first_t - truth["S1"].tonnes, abs=0.01))
    ]
    fill = next(move for move in filled.moves if move.order is None)
    assert (fill.material, fill.tonnes) == (
        truth["S5"].material,
        approx(next(s.tonnes["S5"] for s in rig.plc.ledger if not s.order), abs=0.01),
    )
    assert drawn.points[-1].assay == approx(truth["S1"].grades, abs=1e-4)
    assert [gap[0] for gap in drawn.gaps] == [drawn.start_min], "only the time before the first start"


def test_the_reading_is_kept_beside_the_estimate(recorded):
    scenario = small_plant(orders=0)
    rig = recorded(replace(scenario, plant=replace(scenario.plant, instruments=INSTRUMENTS)), exact=False)
    last, read, estimate = rig.trend("S1").points[-1], rig.view.silos[0], rig.view.estimates.silos["S1"]
    assert (last.level_t, last.estimate_t) == approx((read.level_t, estimate.tonnes), abs=1e-3)
    assert last.level_t != last.estimate_t
    assert (last.grades, last.grades_sd) == (
        approx(estimate.grades, abs=1e-4),
        approx(estimate.grades_sd, abs=1e-4),
    )


@pytest.mark.parametrize("cause", ["link", "signal", "restart"])
def test_what_was_not_seen_is_a_gap(recorded, cause):
    rig = recorded(small_plant(orders=0))
    from_min = rig.view.now_min
    if cause == "restart":
        rig.stop()
    rig.wire.up = cause != "link"
    if cause == "signal":
        rig.plc.force("Plant.Silo[1].Tonnes", None, "bad")
    rig.scan(30)
    rig.wire.up = True
    rig.plc.unforce("Plant.Silo[1].Tonnes")
    if cause == "restart":
        rig.start()
    rig.scan(30)
    _, (since_min, until_min) = rig.trend("S1").gaps
    assert 0 <= since_min - from_min < 20 and 60 <= until_min - from_min < 90
    assert len(rig.trend("S2").gaps) == (1 if cause == "signal" else 2)


def test_a_gap_that_lasts_until_now_is_shown(recorded):
    rig = recorded(small_plant(orders=0))
    rig.plc.force("Plant.Silo[1].Tonnes", None, "bad")
    rig.scan(30)
    assert rig.trend("S1").gaps[-1][1] == rig.view.now_min


@pytest.mark.parametrize("fault", ["damaged", "deleted", "full", "newer"])
def test_a_file_that_fails_costs_only_trends_and_recording_resumes(recorded, fault, monkeypatch):
    rig = recorded(small_plant(orders=0))
    path = rig.folder / trends.FILE_NAME
    if fault == "deleted":
        path.unlink()
    elif fault == "full":
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    else:
        rig.recorder.close()
        with closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA user_version = 2")
        if fault == "damaged":
            path.write_bytes(b"no database" * 500)
    content = None if fault == "deleted" else path.read_bytes()
    rig.scan()
    assert [c.key for c in rig.recorder.conditions] == ["trends"] * (fault != "deleted")
    monkeypatch.undo()
    if fault == "newer":
        assert path.read_bytes() == content
        path.unlink()
    rig.scan(3)
    assert (rig.recorder.conditions, rig.trend("S1").points[-1].at_min) == ([], rig.view.now_min)
    assert path.with_suffix(".damaged").exists() == (fault == "damaged")


def test_the_file_stops_growing_whatever_the_clock_does(tmp_path, monkeypatch):
    monkeypatch.setattr(trends, "RESOLUTIONS", (small := Resolution(60, 2),))
    with closing(TrendWriter(tmp_path)) as writer:
        for hour in (*range(100), 10**6, -5, *range(100, 130)):
            writer.add({"S1": point(hour * 60.0, hour)})
    with closing(sqlite3.connect(writer.path)) as db:
        assert db.execute("SELECT count(*) FROM points").fetchone() == (small.slots,)
    kept = [p.level_t for p in read_trend(tmp_path, "S1", small, 0, 129 * 60)]
    assert kept[-30:] == list(range(100, 130))
    assert len(kept) >= small.slots - 2


def test_a_longer_step_keeps_its_last_point_and_its_range_across_a_restart(tmp_path):
    for at_min, tonnes in ((10.0, 5.0), (11.0, 80.0), (12.0, 2.0), (19.0, 30.0), (20.0, 31.0)):
        with closing(TrendWriter(tmp_path)) as writer:
            writer.add({"S1": point(at_min, tonnes)})
    found = read_trend(tmp_path, "S1", TEN_MINUTES, 0, 30)
    assert [(p.at_min, p.level_t, p.low_t, p.high_t) for p in found] == [(19, 30, 2, 80), (20, 31, 31, 31)]


def test_after_the_clock_is_set_back_old_points_do_not_mix_with_new_ones(tmp_path):
    with closing(TrendWriter(tmp_path)) as writer:
        for at_min in range(10):
            writer.add({"S1": point(at_min, 50)})
        writer.add({"S1": point(2, 7, since_min=2)})
        writer.add({"S1": point(6, 8, since_min=2)}, after_min=2)
    assert [p.high_t for p in read_trend(tmp_path, "S1", MINUTE, 0, 6)] == [50, 50, 7, 8]


def test_grades_keep_their_names_when_the_site_changes_its_parameters(tmp_path):
    points = [
        point(0.0, assay={"Fe": 60.5, "Si": 3.25}),
        point(1.0, assay={"P": 0.5, "Fe": 61.5}),
        point(2.0, assay={}),
    ]
    with closing(TrendWriter(tmp_path)) as writer:
        for one in points:
            writer.add({"Silo 'á'": one})
    assert read_trend(tmp_path, "Silo 'á'", MINUTE, 0, 9) == points


@pytest.mark.parametrize(
    ("days", "days_ago", "resolution"),
    [
        (1, 0, MINUTE),
        (1, 1.9, MINUTE),
        (1, 3, TEN_MINUTES),
        (7, 0, TEN_MINUTES),
        (1, 40, TWO_HOURS),
        (30, 0, TWO_HOURS),
    ],
)
def test_a_period_gets_the_finest_resolution_that_still_has_it(days, days_ago, resolution):
    assert resolution_for(-(days + days_ago) * 1440, -days_ago * 1440, 0) == resolution


def test_thinning_keeps_the_extremes_and_the_edges_of_gaps():
    minutes = [*range(3, 403), *range(507, 1000)]
    points = [point(at, {111: 90, 600: 0}.get(at, 40), since_min=3 if at < 500 else 507) for at in minutes]
    thin = Trend(0, 1000, 1, points, [], None).thinned(50)
    assert (thin.step_min, len(thin.points) < 55) == (20, True)
    assert {3, 402, 507, 999} <= {p.at_min for p in thin.points}
    assert [(p.at_min, p.low_t, p.high_t) for p in thin.points if p.low_t != p.high_t] == [
        (119, 40, 90),
        (619, 0, 40),
    ]
