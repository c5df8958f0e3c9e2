"""The simulator's laboratory writes files, and `run` takes them in, over OPC UA."""

from dataclasses import replace

from edge.files.scenario import load_scenario
from tests.hmi.rig import INSTRUMENTS
from tests.service.processes import plant_and_controller
from tests.support import DATA, wait_for


def test_each_batch_is_sampled_and_the_sample_corrects_the_estimates(tmp_path):
    example = load_scenario(DATA / "study-example.json")
    scenario = replace(example, plant=replace(example.plant, instruments=INSTRUMENTS))
    options = {"exact": False, "operator": "auto-ack", "lab": tmp_path / "lab"}
    with plant_and_controller(tmp_path, scenario, "opcua", **options) as run:
        wait_for(run.start().made_everything, seconds=200)
        wait_for(lambda: len(run.get("/samples")) == 4, seconds=100)
        samples, steps, status = run.get("/samples"), run.get("/steps"), run.get("/status")
        wait_for(lambda: len(list((tmp_path / "lab" / "accepted").iterdir())) == 4)
        true_grades = {step.order: step.grades for step in run.plant.ledger() if step.order}
    assert {sample["order"] for sample in samples} == {order.id for order in scenario.orders}
    for sample in samples:
        assert (sample["state"], sample["user"]) == ("used", "watched folder")
        assert abs(sample["grades"]["D"] - true_grades[sample["order"]]["D"]) < 5 * INSTRUMENTS.sample_sd["D"]
    blends = [step for step in steps if step["kind"] == "blend" and step["outcome"]]
    assert all(0 <= blend["risk"] < 1 and blend["grades_sd"]["D"] > 0 for blend in blends)
    drawn_on = {silo for blend in blends for silo in blend["kg"]}
    surest_sd = min(
        silo["estimate"]["grades_sd"]["D"] for silo in status["silos"] if silo["name"] in drawn_on
    )
    assert surest_sd < 0.7 * INSTRUMENTS.assay_sd["D"]
