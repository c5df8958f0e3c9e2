import asyncio
import tomllib

import pytest

from edge.cli import browse as command
from edge.cli.failure import Failure
from edge.files.problems import InputError
from edge.plc.plc import open_plc
from tests.plc.opcua.maps import NAMES, tag_map
from tests.plc.sites import held, image, simulated, site_of, write_site


@pytest.fixture
def browse(capsys, monkeypatch):
    monkeypatch.setattr(command, "start_logging", lambda: None)

    async def run(site, path="", **options):
        capsys.readouterr()
        await asyncio.to_thread(command.browse, str(site), path, **options)
        return [line for line in capsys.readouterr().out.splitlines() if line.startswith("{")]

    return run


async def test_each_line_is_an_entry_that_a_tag_map_takes(tmp_path, browse):
    async with simulated("opcua", faults=["packed-values", "s7-1200", "cpu-stop"]) as sim:
        # The members of a structure are listed in the order of the blocks.
        blocks = [await browse(sim.opcua_url, f"Packed/{block}") for block in ("Plant", "Edge", "Hmi")]
        entries = dict(zip(NAMES, (line for lines in blocks for line in lines), strict=True))
        assert entries["Plant.Silo[2].Tonnes"] == (
            '{ address = "path=/Packed/Plant", member = "Silo[1].Tonnes", type = "Real" }'
            "  # 67.51, s=Packed.Plant"
        )
        grades = await browse(sim.opcua_url, "ServerInterfaces/furnace-edge/Plant/Silo/#3/Grade", ids=True)
        assert tomllib.loads(f"x = {grades[0]}")["x"]["address"].startswith("nsu=http://furnace-edge;i=")
        entries |= {f"Plant.Silo[3].Grade[{k}]": line for k, line in enumerate(grades, 1)}
        (entries["Edge.Heartbeat"],) = await browse(sim.opcua_url, "Edge/Heartbeat", ids=True)
        assert len(grades) == 5 and "writable" in entries["Edge.Heartbeat"]
        async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=tag_map(entries))) as plc:
            assert await image(plc) == held(sim)
        assert 0 < len(await browse(tmp_path / "site.toml", "Plant", limit=5)) <= 5
        with pytest.raises(Failure, match='has no "Plnt"'):
            await browse(sim.opcua_url, "Plnt")


async def test_s7_has_nothing_to_browse(tmp_path, browse):
    with pytest.raises(InputError, match="S7 cannot list"):
        await browse(write_site(tmp_path, "s7", 102))
