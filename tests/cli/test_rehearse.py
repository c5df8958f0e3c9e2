import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from edge.cli.rehearse import app
from edge.files.plan_file import scenario_json
from edge.files.problems import InputError
from edge.plant.instruments import typical_instruments
from edge.plant.model import Limits
from tests.campaign.plants import small_plant
from tests.hmi.report.pages import HOSTILE, Page
from tests.support import furnace_edge


def saved(folder, scenario):
    (path := folder / "scenario.json").write_text(scenario_json(scenario))
    return path


def test_it_prints_the_figures_and_writes_the_record_and_the_page(tmp_path):
    scenario = small_plant(orders=3)
    plant = replace(scenario.plant, name=HOSTILE, instruments=typical_instruments({"Fe": 0.1}))
    path = saved(tmp_path, replace(scenario, plant=plant))
    done = furnace_edge("rehearse", path, "--record", "r.json", "--report", "r.html", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "") and "3 of 3 orders" in done.stdout
    record, page = json.loads((tmp_path / "r.json").read_text()), Page((tmp_path / "r.html").read_text())
    assert record["offers"] >= len(record["blends"]) == 3 and record["plans"] > 0
    assert all(f"{blend['grades']['Fe']:.3f}" in page.text for blend in record["blends"])
    assert HOSTILE in page.text and page.loads_or_runs() == []


def test_an_unmade_order_exits_3_with_its_reason(tmp_path):
    scenario = small_plant(orders=1)
    path = saved(
        tmp_path, replace(scenario, orders=(replace(scenario.orders[0], spec={"Fe": Limits(90.0)}),))
    )
    done = furnace_edge("rehearse", path, "--planner", "aspt", "--report", tmp_path / "r.html")
    assert done.returncode == 3 and "Unmade P1: " in done.stdout
    assert "Unmade orders" in Page((tmp_path / "r.html").read_text()).text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--seconds", "nan"], "must be over 0"),
        (["--record", "scenario.json"], "named twice"),
        (["--report", "nowhere/r.html"], "cannot be written"),
        (["--fault", "black-hole"], "a fault of the network"),
    ],
)
def test_bad_input_is_refused_before_the_run(tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("edge.cli.rehearse.start_logging", lambda level: None)
    with pytest.raises(InputError, match=cause):
        CliRunner().invoke(app, [str(saved(tmp_path, small_plant())), *flags], catch_exceptions=False)
