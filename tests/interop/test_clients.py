"""Clients that we did not write, as the plant's HMI on the simulator."""

import pytest

from edge.plc.plc import open_plc
from tests.interop.peers import needs, peer
from tests.plc.sites import image, offer, shows, simulated, site_of


@pytest.mark.parametrize(
    ("script", "protocol"),
    [
        pytest.param("opcua_client.js", "opcua", marks=needs("node-opcua")),
        pytest.param("nodes7_client.js", "s7", marks=needs("nodes7")),
        pytest.param("snap7_client.py", "s7", marks=needs("snap7")),
    ],
)
async def test_a_foreign_client_reads_the_plant_and_acknowledges_our_offer(tmp_path, script, protocol):
    async with simulated(protocol) as sim, open_plc(site_of(tmp_path, protocol, sim.port)) as plc:
        await image(plc)
        await offer(plc, 18_000, offer_id=70_001)
        async with peer(script, port=sim.port, url=sim.opcua_url, pki=tmp_path / "pki") as client:
            seen = await client.answer()
        assert seen == {
            "tonnes": pytest.approx(253.44),
            "order": "P001",
            "offer": 70_001,
            "acknowledged": True,
        }
        await shows(plc, {"Hmi.Line[1].AckId": 70_001})
