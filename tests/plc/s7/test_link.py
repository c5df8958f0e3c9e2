"""Known problems of python-snap7 and of S7 CPUs."""

import subprocess
import sys

import pytest

from edge.plc.plc import open_plc
from tests.plc.relay import relay
from tests.plc.sites import fault, image, next_cycle, scenario_of, simulated, site_of, write_site
from tests.support import until


@pytest.mark.parametrize(
    ("name", "options", "cause", "remedy"),
    [
        ("put-get-off", {}, "PUT/GET access is off", "Permit access with PUT/GET"),
        ("optimised-block", {"block": "Hmi"}, "Hmi.Remote and 4 more: DB3", "Optimized block access"),
        ("block-edited", {}, "shorter than the tag map says", "offsets"),
    ],
)
async def test_a_cpu_that_refuses_is_one_steady_fault_with_its_remedy(tmp_path, name, options, cause, remedy):
    async with (
        simulated("s7") as sim,
        relay(sim.port) as wire,
        open_plc(site_of(tmp_path, "s7", wire.port)) as plc,
    ):
        await image(plc)
        await sim.inject(name, **options)
        first = await fault(plc, cause)
        assert remedy in first.remedy

        def steady_for_two_tries():
            assert plc.states() == (first,)
            return wire.accepted > 2

        await until(steady_for_two_tries)
        await sim.clear()
        assert (await image(plc))["Plant.Version"] == 1


@pytest.mark.parametrize("pdu", [80, 112, 240])
async def test_requests_fit_the_negotiated_pdu_and_never_ask_for_system_status(tmp_path, pdu):
    scenario = scenario_of(silos=40)
    async with simulated("s7", scenario, faults=["szl-crash"]) as sim:
        await sim.inject("small-pdu", bytes=pdu)
        async with open_plc(site_of(tmp_path, "s7", sim.port, plant=scenario.plant)) as plc:
            assert (await image(plc))["Plant.Silo[40].Material"] == 2
            await plc.write({"Edge.Line[1].Order": "x", **{f"Edge.Line[1].Kg[{i}]": i for i in range(1, 41)}})
        await next_cycle(sim)
        assert sim.plc.value("Edge.Line[1].Kg[40]") == 40
        assert not sim.mistakes and not sim.plc.stopped


async def test_fourteen_silos_take_four_requests_and_one_for_the_blocks_lengths(tmp_path):
    scenario = scenario_of(silos=14)
    async with (
        simulated("s7", scenario) as sim,
        relay(sim.port) as wire,
        open_plc(site_of(tmp_path, "s7", wire.port, plant=scenario.plant)) as plc,
    ):
        await image(plc)
        wire.sent.clear()
        assert await plc.read()
        assert len(wire.sent) == 5


def test_an_s7_site_does_not_import_the_opcua_stack(tmp_path):
    code = (
        "import sys, pathlib, edge.files.site.site_file, edge.plc.plc;"
        "edge.plc.plc.open_plc(edge.files.site.site_file.load_site(pathlib.Path(sys.argv[1])));"
        "print(sorted({'asyncua', 'snap7'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", code, write_site(tmp_path, "s7", 1)]
    assert subprocess.check_output(command, text=True) == "['snap7']\n"
