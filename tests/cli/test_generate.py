import json
from dataclasses import replace

from typer.testing import CliRunner

from edge.cli.generate import app
from edge.files.scenario import load_scenario, parse_scenario
from edge.planning.generate import CLASSES, Size, generate


def test_a_class_goes_to_standard_output_and_reads_back():
    run = CliRunner().invoke(app, ["--class", "2", "--seed", "5"])
    assert parse_scenario(json.loads(run.stdout)) == generate(CLASSES[2], 5)


def test_any_size_with_plant_limits_goes_to_a_file(tmp_path):
    sizes = ["--orders", "7", "--per-shift", "2", "--silos", "3", "--lines", "2"]
    CliRunner().invoke(app, [*sizes, "--plant-limits", "--out", str(tmp_path / "s.json")])
    assert load_scenario(tmp_path / "s.json") == generate(Size(7, 2, 3, 2), 0, plant_limits=True)


def test_there_is_no_class_8():
    assert CliRunner().invoke(app, ["--class", "8"]).exit_code == 2


def test_instruments_are_added_to_the_same_scenario():
    erring = parse_scenario(json.loads(CliRunner().invoke(app, ["--instruments"]).stdout))
    assert erring == generate(CLASSES[1], 0, instruments=True)
    assert erring.plant.instruments.sample_sd.keys() == {p.name for p in erring.plant.parameters}
    assert replace(erring, plant=replace(erring.plant, instruments=None)) == generate(CLASSES[1], 0)
