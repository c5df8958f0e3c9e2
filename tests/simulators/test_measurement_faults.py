import csv
from statistics import stdev

import pytest

from edge.files.problems import InputError
from simulators import Simulator
from tests.simulators import rig
from tests.simulators.rig import LINE, TRIPPER, release
from tests.support import until


def simulator(*faults, **options):
    """Its own scans take next to no plant time, so the tests set the pace."""
    scenario = rig.scenario(instruments={"sample_min": 5})
    return Simulator(scenario, opcua_port=None, speed=1e-9, faults=faults, **options)


def blend(plc, payload, order="P1"):
    step = release(plc, LINE, payload, order=order)
    plc.scan(30, 0)
    return step


@pytest.mark.parametrize(
    ("fault", "signal", "value"),
    [
        ("totaliser-offset,silo=S2", "Plant.Line[1].DosedKg[2]", -1),
        ("totaliser-offset,silo=S1,kg=5", "Plant.Line[1].DosedKg[1]", 10_000),
        ("level-stuck,silo=S1", "Plant.Silo[1].Tonnes", 50),
        ("level-drift,silo=S2,pct=-8,over_min=60", "Plant.Silo[2].Tonnes", 76),
        ("weigher-drift,silo=S1,pct=25,over_min=0", "Plant.Silo[1].Tonnes", 42),
        ("weigher-drift,pct=25,over_min=0", "Plant.Silo[3].Tonnes", 18),
        ("blend-by-hand,silo=S2,tonnes=15,instant=true", "Plant.Silo[2].Tonnes", 65),
        ("fill-by-hand,silo=S2,material=lime,instant=true", "Plant.Silo[2].Material", 2),
        ("silo-emptied,silo=S2", "Plant.Silo[2].Tonnes", 0),
    ],
)
async def test_a_fault_shows_in_the_signals(fault, signal, value):
    async with simulator(fault) as plant:
        release(plant.plc, TRIPPER, [3, 2, 10_000])
        blend(plant.plc, [10_000, 0, 0])
        assert plant.plc.value(signal) == pytest.approx(value)


async def test_a_restart_takes_its_parts_as_a_text_or_a_list():
    async with simulator("restart,at_s=1000,reset=StartedId+Hmi") as plant:
        blend(plant.plc, [10_000, 0, 0])
        await plant.inject("restart", reset=["DoneId", "Masses"])
        assert rig.shown(plant.plc, LINE, "StartedId", "DoneId", "DosedKg[1]") == (1, 0, 0)
    with pytest.raises(InputError, match='cannot reset "Ids"'):
        simulator("restart,reset=Edge+Ids")


async def test_an_analyser_is_noisy_until_it_is_cleared():
    async with simulator("analyser-noise,sd=0.3") as plant:
        grades = [plant.plc.scan(0, 0) or plant.plc.value("Plant.Silo[1].Grade[1]") for _ in range(300)]
        await plant.clear()
        plant.plc.scan(0, 0)
        assert (stdev(grades), plant.plc.value("Plant.Silo[1].Grade[1]")) == (
            pytest.approx(0.3, rel=0.15),
            20,
        )


async def test_a_mislabelled_sample_is_of_another_batch_and_a_silent_laboratory_catches_up():
    async with simulator("sample-mislabelled", "lab-silent") as plant:
        plc = plant.plc
        for order, payload in (("P1", [0, 0, 5000]), ("P2", [5000, 0, 0]), ("P3", [5000, 0, 0])):
            blend(plc, payload, order)
        assert plc.laboratory.results(plc.minutes) == []
        await plant.clear("lab-silent")
        results = plc.laboratory.results(plc.minutes)
        assert [(s.order, s.grades["A"]) for s in results] == [("P1", 10), ("P2", 10), ("P3", 20)]
        assert plc.laboratory.mislabelled == [results[1].id]


def test_a_fault_of_the_laboratory_needs_one():
    with pytest.raises(InputError, match="no samples are taken"):
        simulator("lab-silent", exact=True)


async def test_results_arrive_as_files(tmp_path):
    async with simulator(lab=tmp_path) as plant:
        blend(plant.plc, [10_000, 10_000, 0], order='P,"1')
        await until(lambda: list(tmp_path.glob("*.csv")))
    (file,) = tmp_path.iterdir()
    assert list(csv.reader(file.read_text().splitlines())) == [
        ["Sample", "Order", "Taken", "A"],
        [file.stem, 'P,"1', "2027-03-15T06:10:00+00:00", "30.00000"],
    ]
