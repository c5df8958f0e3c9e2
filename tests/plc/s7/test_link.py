"""Known problems of python-snap7 and of S7 CPUs."""

import re
import subprocess
import sys

import pytest

from edge.plc.link import WriteFailed
from edge.plc.plc import open_plc
from tests.plc.relay import relay
from tests.plc.sites import (
    fault,
    image,
    next_cycle,
    offer,
    ready_map,
    scenario_of,
    shows,
    simulated,
    site_of,
    write_site,
)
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


async def test_a_soft_plc_with_empty_frames_and_fixed_tsaps_works(tmp_path):
    async with simulated("s7", faults=["empty-frames", "fixed-tsaps,local=0x0100,remote=0x0302"]) as sim:
        async with open_plc(site_of(tmp_path, "s7", sim.port, slot=2)) as plc:
            assert "TSAP" in (await fault(plc, "No connection")).remedy and not await plc.read()
        async with open_plc(site_of(tmp_path, "s7", sim.port, slot=2, connection_type="basic")) as plc:
            await image(plc)
            await offer(plc, 100)
        await sim.inject("fixed-tsaps", local=0x4D57, remote=0x4D58)
        async with open_plc(
            site_of(tmp_path, "s7", sim.port, local_tsap="4D.57", remote_tsap="4d.58")
        ) as plc:
            assert (await image(plc))["Edge.Line[1].OfferId"] == 7


async def test_a_block_that_is_edited_while_connected_stops_the_link_before_any_write(tmp_path):
    async with simulated("s7") as sim, open_plc(site_of(tmp_path, "s7", sim.port)) as plc:
        await image(plc)
        await sim.inject("member-inserted", block="Edge", before=42)  # The String's header stays in place.
        assert await plc.read() == {}
        with pytest.raises(WriteFailed, match="Nothing was written"):
            await plc.write({"Edge.Line[1].Kg[1]": 5})
        assert "--accept" in (await fault(plc, "DB2 had 98 bytes and now has 102")).remedy
        await sim.clear()
        assert await image(plc) and not sim.mistakes


async def test_a_device_that_hangs_up_on_a_read_past_a_block_is_used_without_that_check(tmp_path):
    async with simulated("s7") as sim, relay(sim.port) as wire:
        wire.alter = lambda data: bytes(8) if data.endswith(b"\x05\0\0\0") else data
        async with open_plc(site_of(tmp_path, "s7", wire.port)) as plc:
            assert await image(plc) and await plc.read()


async def test_bits_swapped_words_and_a_bool_heartbeat(tmp_path):
    tags = re.sub(r'(?m)^"Edge.Heartbeat".*', '"Edge.Heartbeat" = "DB2.DBX3.1"', ready_map("s7"))
    tags = re.sub(
        r'(?m)^"Plant.Clock".*', '"Plant.Silo[1].Available" = { address = "DB1.DBD6", bit = 25 }', tags
    )
    tags += '"Edge.Line[1].Kg[1]" = { swap = "words" }\n'
    async with simulated("s7") as sim, open_plc(site_of(tmp_path, "s7", sim.port, tags=tags)) as plc:
        for word, available in ((1 << 25, True), (2**32 - 1 - (1 << 25), False)):
            sim.plc.force("Plant.Clock", word)
            assert (await image(plc))["Plant.Silo[1].Available"] is available
        sim.plc.write("Edge.Heartbeat", 0x0101)
        await plc.write({"Edge.Heartbeat": 1, "Edge.Line[1].Kg[1]": 0x00010002})
        await shows(plc, {"Edge.Heartbeat": 1, "Edge.Line[1].Kg[1]": 0x00010002})
        assert [sim.plc.value(f"Edge.{n}") for n in ("Heartbeat", "Line[1].Kg[1]")] == [0x0103, 0x00020001]
        assert plc.states()[0].heartbeat_modulus == 2
