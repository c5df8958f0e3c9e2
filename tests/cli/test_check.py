import asyncio
import re
import struct
from dataclasses import replace

import pytest
import typer

from edge.cli import check as command
from edge.cli import site_review
from edge.cli.init import init
from edge.files.problems import InputError
from edge.files.site.site_file import load_site
from edge.plc.plc import open_plc
from tests.plc.opcua.maps import by_number
from tests.plc.relay import relay
from tests.plc.sites import (
    fault,
    held,
    image,
    info_map,
    ready_map,
    scenario_of,
    simulated,
    site_of,
    write_site,
)
from tests.support import free_port, furnace_edge

BOTH = pytest.mark.parametrize("protocol", ["opcua", "s7"])


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    """Gives the exit code, and all that was printed."""
    monkeypatch.setattr(command, "start_logging", lambda: None)

    async def run(protocol, port, accept=False, **options):
        capsys.readouterr()
        with pytest.raises((typer.Exit, InputError)) as raised:
            await asyncio.to_thread(command.check, write_site(tmp_path, protocol, port, **options), accept)
        return getattr(raised.value, "exit_code", 2), capsys.readouterr().out + str(raised.value)

    return run


def problems(text):
    return re.findall(r"(?m)^PROBLEM  plc: (.*)", text)


@BOTH
async def test_a_healthy_plant_lists_every_signal_and_is_left_untouched(check, protocol):
    async with simulated(protocol) as sim:
        written = []
        sim.plc.write = lambda *what: written.append(what)
        code, text = await check(protocol, sim.port)
    assert (code, written, problems(text)) == (0, [], [])
    assert set(re.findall(r"(?m)^((?:Plant|Edge|Hmi)\.\S+) ", text)) == held(sim).keys()
    assert re.search(r"Plant.Silo\[2\].Tonnes +\S+ +Real +67.51 +good +ok", text)


async def test_every_opcua_problem_shows_in_one_run(check):
    tags = ready_map("opcua") + (
        '"Plant.Silo[1].Tonnes" = "Nowhere"\n'
        '"Plant.Silo[2].Tonnes" = { type = "Int" }\n'
        '"Plant.Silo[3].Tonnes" = { scale = 10 }\n'
        '"Edge.Line[1].Kg[1]" = \'"Plant"."Tripper"."DeliveredKg"\'\n'
    )
    async with simulated("opcua", faults=["cpu-stop", "clock-skew", "block-edited"]) as sim:
        sim.plc.force("Plant.Silo[4].Grade[2]", quality="uncertain")
        code, text = await check("opcua", sim.port, tags=tags)
    assert code == 2
    for cause in (
        "Plant.Version: must be 1",
        "Plant.Silo[1].Tonnes: the server has no such variable",
        "Plant.Silo[2].Tonnes: wrong type",
        "Plant.Silo[3].Tonnes: is under 0 or over the silo's capacity",
        "Plant.Silo[4].Grade[2]: Uncertain",
        "Edge.Line[1].Kg[1]: no write access",
        "Clock skew: the server's clock is 3",
        "the CPU is stopped",
    ):
        assert any(cause in problem for problem in problems(text)), cause
    assert 'Set type = "Real" in the tag map.' in text and "overlaps Plant.Tripper.DeliveredKg" in text


@pytest.mark.parametrize(
    ("fault", "cause", "remedy"),
    [
        ("put-get-off", "PUT/GET access is off", "Protection & Security"),
        ("optimised-block", "Plant.Version and 81 more: DB1", "Optimized block access"),
        ("cpu-stop", "the CPU is stopped", "Put the CPU in RUN"),
    ],
)
async def test_an_s7_fault_is_one_problem_with_its_remedy(check, fault, cause, remedy):
    async with simulated("s7", faults=[fault]) as sim:
        code, text = await check("s7", sim.port)
    (problem,) = problems(text)
    assert code == 1 and cause in problem and remedy in " ".join(text.split())


async def test_a_short_block_blames_only_the_signals_past_its_end(check):
    tags = ready_map("s7").replace("lines + 4}", "lines + 8}")
    async with simulated("s7") as sim:
        _, text = await check("s7", sim.port, tags=tags)
    assert problems(text) == ["Hmi.Tripper.RejectId: DB3 is optimised, or shorter than the tag map says"]


async def test_a_server_of_the_other_protocol_is_a_problem_and_not_a_crash(check):
    async with simulated("s7") as sim, relay(sim.port) as wire:
        code, text = await check("opcua", wire.port, timeout_s=1)
    assert (code, len(problems(text))) == (1, 1)


def test_the_command_exits_1_without_a_plc_and_2_for_a_bad_tag_map(tmp_path):
    port = free_port()
    down = furnace_edge("check", write_site(tmp_path, "s7", port))
    assert (down.returncode, down.stderr) == (1, "")
    assert f"No connection to 127.0.0.1:{port}" in down.stdout
    bad = furnace_edge("check", write_site(tmp_path, "s7", port, tags="format = 1\n[signals"))
    assert bad.returncode == 2 and bad.stderr.startswith(f"{tmp_path}/tags.toml: is not valid TOML")


async def test_a_site_with_too_few_silos_for_its_s7_blocks_is_noticed(check):
    async with simulated("s7") as sim:
        assert "is longer" not in (await check("s7", sim.port))[1]
        _, text = await check("s7", sim.port, plant=scenario_of(silos=6).plant)
    assert "WARNING  plc: DB2 is longer than the tag map's 94 bytes" in text


async def test_a_signal_that_the_controller_does_not_need_is_no_problem(check):
    spare = {"Clock": 0, "Silo[1].Tonnes": -1.0, "Silo[1].Material": 0, "Silo[2].Assayed": False}
    async with simulated("s7") as sim:
        for name, value in {**spare, "Silo[2].Grade[1]": -1.0, "Silo[3].Material": 0}.items():
            sim.plc.force(f"Plant.{name}", value)
        _, text = await check("s7", sim.port)
    assert problems(text) == ["Plant.Silo[3].Material: is not a material code, 1 to 4"]
    assert "1 problem, 1 warning." in text


@BOTH
async def test_info_is_listed_and_its_faults_are_only_warnings(check, protocol):
    tags = info_map(protocol).replace('"Info.Line[n].OfferId"', "#").replace("info_db = 4", "info_db = 44")
    async with simulated(protocol) as sim:
        code, text = await check(protocol, sim.port, tags=tags.replace('"Info"."Mode"', "Gone"))
    warnings = re.findall(r"(?m)^WARNING  plc \(Info\): (.*)", text)
    assert code == 0 and re.search(r"(?m)^Info.AlarmText .* String\[80\]", text)
    assert warnings[0].startswith("Info.Mode")
    assert warnings[-1].startswith("Info.Line[1].Due and 7 more: is not written")


async def test_misread_bytes_and_an_unusable_clock_are_problems_and_materials_have_names(check):
    real = struct.pack(">f", 67.51)
    misread = {1: struct.pack(">i", 67_000), 2: real[2:] + real[:2]}
    async with simulated("s7") as sim:
        for silo, data in misread.items():
            sim.plc.force(f"Plant.Silo[{silo}].Tonnes", struct.unpack(">f", data)[0])
        sim.plc.force("Plant.Clock", 86_400)
        code, text = await check("s7", sim.port)
    said = " ".join(text.split())
    assert (code, len(problems(text))) == (1, 3) and "is not a time in Unix seconds" in said
    assert "As a DInt it is 67000" in said and 'it is 67.51: if that is right, set swap = "words"' in said
    assert re.search(rf"Silo\[1\].Material .* \d \({sim.scenario.stock['S01'].material}\) +good", text)


async def test_a_slow_gateway_and_a_slow_read_get_their_settings(check):
    async with simulated("s7", faults=["gateway,poll_s=0.5"]) as sim:
        _, text = await check("s7", sim.port)
        assert float(re.search(r"Set io_delay_s = ([\d.]+)", text)[1]) >= 0.7
        await sim.clear()
        async with relay(sim.port) as wire:
            wire.delay_s = 0.05
            code, text = await check("s7", wire.port, timeout_s=0.1)
    assert code == 1 and "It is slow: one read takes" in text and "Set timeout_s = " in text


async def test_an_accepted_change_brings_a_running_controller_back(check, tmp_path):
    async with simulated("opcua", faults=["s7-1200"]) as sim:
        tags = by_number(sim)
        async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=tags)) as plc:
            await image(plc)
            await sim.inject("nodes-swapped", other="Plant.Silo[2].Tonnes")
            code, text = await check("opcua", sim.port, tags=tags)
            assert (code, len(problems(text))) == (1, 2) and "Nothing was written" in text
            await fault(plc, "not as it was commissioned")
            code, text = await check("opcua", sim.port, accept=True, tags=tags)
            assert code == 0 and "2 changes accepted" in text and "CHANGED: was" in text
            assert (await image(plc))["Plant.Silo[2].Tonnes"] == 67


def test_placeholders_and_a_state_folder_that_the_unit_cannot_write_are_reported(tmp_path, monkeypatch):
    init(tmp_path / "etc")
    site = load_site(tmp_path / "etc" / "site.toml")
    live = replace(site, settings=replace(site.settings, mode="each"))
    assert [finding.warning for one in (site, live) for finding in site_review.placeholders(one)] == [
        True,
        False,
    ]
    assert not list(site_review.folders(site))
    monkeypatch.setattr(site_review, "_CONFIGURATION", tmp_path / "etc")
    monkeypatch.setattr(site_review, "_INSTALLED_UNITS", tmp_path)
    (finding,) = site_review.folders(site)
    assert "the systemd unit cannot write" in finding.fault and "/var/lib/furnace-edge" in finding.remedy
    (tmp_path / "furnace-edge.service.d").mkdir()
    (tmp_path / "furnace-edge.service.d" / "override.conf").write_text(f"ReadWritePaths=-{site.state_dir}\n")
    assert not list(site_review.folders(site))


@pytest.mark.parametrize(("mass", "causes"), [("18", []), ("much", [True])])
def test_an_order_file_that_would_stop_run_is_reported(tmp_path, mass, causes):
    init(tmp_path)
    site, table = load_site(tmp_path / "site.toml"), tmp_path / "orders.csv"
    table.write_text(f"order,material,tonnes,due\nP1,M1,{mass},2027-03-15 14:00\n")
    site = replace(site, orders=site.orders.model_copy(update={"file": table}))
    assert ["much" in finding.fault for finding in site_review.order_file(site)] == causes
