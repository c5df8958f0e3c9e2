import math
import re
import socket
from pathlib import Path

import pytest

from edge.files.problems import InputError
from simulators import Simulator
from simulators.faults import FAULTS
from simulators.fixture import simulate  # noqa: F401
from simulators.script import FaultReader
from tests.simulators import rig
from tests.support import until

MANUAL = Path(__file__).parents[2] / "docs" / "simulator.md"


def schedule(*flags, script=None):
    return FaultReader(rig.plant(), ["opcua", "s7"]).schedule(script, flags)


def s7_only(**options):
    return Simulator(rig.scenario(), opcua_port=None, exact=True, speed=3000, **options)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_a_flag_and_a_script_say_the_same(tmp_path):
    script = tmp_path / "faults.toml"
    script.write_text(
        'format = 1\n[[faults]]\nfault = "underdose"\nsilo = "S2"\nshare = 0.5\nat_s = 3\nfor_s = 2'
    )
    (scheduled,) = schedule("underdose, silo=2, share=0.5, at_s=3, for_s=2")
    assert [scheduled] == schedule(script=script)
    assert (scheduled.fault.silo, scheduled.fault.share, scheduled.at_s, scheduled.for_s) == (2, 0.5, 3, 2)
    assert math.isnan(schedule("force,signal=Plant.Silo[1].Tonnes,value=NaN")[0].fault.value)
    assert schedule("restart,retained=False")[0].fault.retained is False


def test_every_error_is_listed_with_its_place():
    wrong = {
        "blackhole": 'did you mean "black-hole"?',
        "black-hole,for=5": 'for: unknown field; did you mean "for_s"?',
        "black-hole,at_s=1,5": "with a point for decimals",
        "black-hole,at_s=1,at_s=2": "is given twice",
        "black-hole,at_s=-1": "at_s: must be greater than or equal to 0",
        "restart,for_s=1": "happens in an instant",
        "feeder-jam": "silo: is missing",
        "feeder-jam,silo=S22": 'did you mean "S2"?',
        "bad-quality,signal=Plant.Silo[1].Tons": 'did you mean "Plant.Silo[1].Tonnes"?',
        "force,signal=Plant.Version,value=1.5": "cannot hold 1.5",
        "not-ready,channel=Line[3]": "must be one of Line[1], Line[2], Tripper",
    }
    with pytest.raises(InputError) as error:
        schedule(*wrong)
    for line, (flag, cause) in zip(str(error.value).splitlines(), wrong.items(), strict=True):
        assert line.startswith(f"--fault {flag}: ") and cause in line


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("faults = []", "format: is missing"),
        ("format = 2\nfaults = []", "upgrade"),
        ("format = 1\n[[faults]]\nat_s = 1", "faults[0]: names no fault"),
        ("format = 1\n[[faults]]\nfault = [1]", "faults[0]: there is no fault"),
    ],
)
def test_a_wrong_script_is_refused(tmp_path, text, cause):
    (tmp_path / "faults.toml").write_text(text)
    with pytest.raises(InputError, match=re.escape(cause)):
        schedule(script=tmp_path / "faults.toml")


def test_a_fault_of_a_protocol_that_is_not_served_is_refused():
    with pytest.raises(InputError, match="opcua, which is not being served"):
        s7_only(faults=["node-limit"])


def test_the_manual_lists_every_fault_with_its_options():
    rows = dict(re.findall(r"^\| `([a-z0-9-]+)` \|(.*)$", MANUAL.read_text(), re.MULTILINE))
    for name, fault in FAULTS.items():
        assert all(f"`{option}`" in rows[name] for option in fault.model_fields) and rows[name], name


@pytest.mark.parametrize(
    ("fault", "options", "signal", "value"),
    [
        ("feeder-jam", {"silo": "S1"}, "Plant.Line[1].Result", 20),
        ("silo-bridged", {"silo": "S1"}, "Plant.Line[1].Result", 21),
        ("underdose", {"silo": "S1"}, "Plant.Line[1].DosedKg[1]", 900),
        ("silo-unavailable", {"silo": "S1"}, "Plant.Line[1].Result", 3),
        ("tripper-stuck", {}, "Plant.Tripper.Result", 22),
        ("not-ready", {"channel": "Tripper"}, "Plant.Tripper.Ready", False),
        ("remote-off", {}, "Hmi.Remote", False),
        ("restart", {"retained": False}, "Hmi.Remote", False),
        ("force", {"signal": "Plant.Silo[2].Grade[1]", "value": 250}, "Plant.Silo[2].Grade[1]", 250),
    ],
)
async def test_a_plant_fault_shows_in_the_signals(fault, options, signal, value):
    async with s7_only() as plant:
        await plant.inject(fault, **options)
        rig.write_release(plant.plc, rig.LINE, 1, [1000, 0, 0])
        rig.write_release(plant.plc, rig.TRIPPER, 2, [3, 1, 5000])
        plant.plc.scan(0, 0)
        plant.plc.scan(20, 0)
        assert plant.plc.value(signal) == value


async def test_a_clock_jump_moves_the_plcs_clock_alone():
    async with s7_only(faults=["clock-jump,seconds=-600"]) as plant:
        plant.plc.scan(-plant.plc.minutes, 0)
        assert plant.plc.value("Plant.Clock") == plant.start.timestamp() - 600


async def test_a_late_plant_refuses_connections_and_then_opens_the_same_port():
    async with s7_only(faults=["late-start,for_s=0.1"]) as plant:
        port = plant.s7_port
        assert not listens(port)
        await until(lambda: listens(port))
        await plant.inject("late-start")
        assert not listens(port)
        await plant.clear("late-start")
        assert listens(port)
    async with s7_only(s7_port=port):
        assert listens(port)


async def test_lifting_one_of_two_overlapping_faults_leaves_the_other():
    flags = ["cpu-stop", "cpu-stop,for_s=0.02", "tripper-stuck,at_s=0.05"]
    async with s7_only(faults=flags) as plant:
        await until(lambda: plant.plc.faults.tripper_stuck)
        assert plant.plc.stopped
        await plant.clear()
        assert not (plant.plc.stopped or plant.plc.faults.tripper_stuck)


def test_the_manuals_example_of_the_fixture_passes(simulate, monkeypatch):  # noqa: F811
    example = re.search(r"```python\n(pytest_plugins.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    monkeypatch.chdir(Path(__file__).parents[2])
    exec(example, names := {})
    (test,) = (found for name, found in names.items() if name.startswith("test_"))
    test(simulate)


def test_a_background_simulator_serves_while_the_test_blocks(simulate):  # noqa: F811
    plant = simulate(rig.scenario(), opcua_port=None, speed=3000, exact=True)
    for name, value in rig.offer_values(rig.LINE, 1, [30_000, 0, 0]).items():
        plant.write(name, value)
    plant.wait_for("Plant.Line[1].DoneId", 1)
    assert (plant.ledger()[0].tonnes, plant.stock()["S1"].tonnes) == ({"S1": 30}, 20)
    assert (plant.record()["unplanned"], plant.mistakes()) == ([], {})
    with pytest.raises(TimeoutError, match="DoneId is 1"):
        plant.wait_for("Plant.Line[1].DoneId", 2, seconds=0)
    with pytest.raises(OSError, match="already in use"):
        simulate(rig.scenario(), opcua_port=None, s7_port=plant.s7_port)
