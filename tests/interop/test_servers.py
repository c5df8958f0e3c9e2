"""Our links against servers that we did not write."""

import re
import struct

import pytest

from edge.control.inputs.signals import Quality, Shape
from edge.plc.link import WriteFailed
from edge.plc.opcua.certificates import write_certificate
from edge.plc.plc import open_plc
from tests.interop.peers import needs, peer
from tests.plc.sites import EXAMPLE, fault, image, ready_map, site_of
from tests.support import free_port

PAYLOAD = {"Edge.Line[1].Order": "Fundição 7", **{f"Edge.Line[1].Kg[{i}]": 1000 + i for i in range(1, 8)}}
UA_TYPES = {"Bool": "Boolean", "Int": "Int16", "DInt": "Int32", "UDInt": "UInt32", "Real": "Float"}


def node(name):
    return re.sub(r"[A-Za-z]+", r'"\g<0>"', name)


@needs("node-opcua")
@pytest.mark.slow
async def test_the_opcua_link_reads_writes_and_reconnects_on_encrypted_node_opcua(tmp_path):
    signals = Shape.of(EXAMPLE.plant).signals()
    values = {
        signal.name: {"Bool": n % 2 == 0, "Real": n + 0.5, "String": "x"}.get(signal.kind, n)
        for n, signal in enumerate(signals)
    }
    variables = [[node(s.name), UA_TYPES.get(s.kind, "String"), values[s.name]] for s in signals]
    port = free_port()
    write_certificate(tmp_path / "us.der", tmp_path / "us.key")
    (tmp_path / "password").write_text("sésame\n")
    settings = {"port": port, "pki": tmp_path, "user": "edge", "password": "sésame", "variables": variables}

    async with peer("opcua_server.js", **settings) as server:
        secure = {
            "server_certificate": await server.ask(command="start"),
            "certificate": "us.der", "private_key": "us.key", "user": "edge", "password_file": "password",
        }  # fmt: skip
        async with open_plc(site_of(tmp_path, "opcua", port, security="encrypt", **secure)) as plc:
            refused = await fault(plc, "the controller's certificate")
            assert "trusted clients" in refused.remedy
            await server.ask(command="trust", file=str(tmp_path / "us.der"))
            assert await image(plc) == values

            await plc.write(PAYLOAD)
            for name, value in PAYLOAD.items():
                assert await server.ask(command="get", id=node(name)) == value
            level = "Plant.Silo[2].Tonnes"
            await server.ask(command="status", id=node(level), status="UncertainLastUsableValue")
            assert (await plc.read())[level] == (values[level], Quality.UNCERTAIN, "UncertainLastUsableValue")

            await server.ask(command="stop")
            await fault(plc, "No connection")
            await server.ask(command="start", decoy=True)
            assert await image(plc) == values
            await plc.write({"Edge.Line[1].OfferId": 77})
            assert await server.ask(command="get", id=node("Edge.Line[1].OfferId")) == 77

        for policy in ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"):
            async with open_plc(site_of(tmp_path, "opcua", port, security=policy, **secure)) as plc:
                assert (await image(plc))["Edge.Line[1].OfferId"] == 77
        async with open_plc(site_of(tmp_path, "opcua", port)) as plc:
            await fault(plc, "does not offer a connection without security")
        (tmp_path / "password").write_text("wrong")
        async with open_plc(site_of(tmp_path, "opcua", port, security="encrypt", **secure)) as plc:
            await fault(plc, "refuses the user edge")


def plant_block():
    """Seven silos, five parameters and one line, packed here apart from the tag map."""
    silos = (struct.pack(">fh5fBx", 10.5 * i, i, 1, 2, 3, 4, i + 0.25, i % 4) for i in range(1, 8))
    line = struct.pack(">Bxiih7i", 1, 12, 11, 3, *range(101, 108))
    return (
        struct.pack(">hiI", 1, 5, 3_000_000_000)
        + b"".join(silos)
        + line
        + struct.pack(">Bxhiihi", 0, 6, 9, 8, 2, 24_000)
    )


@needs("snap7")
async def test_the_s7_link_reads_writes_and_reconnects_on_the_native_server(tmp_path):
    edge = bytearray(b"\xee" * 120)
    edge[8:10] = bytes([32, 0])
    inputs = bytes(64) + struct.pack(">h", 13_824)
    blocks = {"1": plant_block(), "2": edge, "3": struct.pack(">Bx4i", 1, 21, 22, 23, 24), "I": inputs}
    tags = ready_map("s7") + (
        '"Plant.Silo[3].Tonnes" = { address = "%IW64", type = "Int", raw = [0, 27648], unit = "percent" }\n'
        '"Plant.Silo[4].Tonnes" = "DB9.DBD0"\n'
    )
    port = free_port()
    async with (
        peer(
            "snap7_server.py", port=port, blocks={name: data.hex() for name, data in blocks.items()}
        ) as server,
        open_plc(site_of(tmp_path, "s7", port, tags=tags)) as plc,
    ):
        await server.ask(command="start")
        seen = await image(plc)
        expected = {
            "Plant.Clock": 3_000_000_000, "Plant.Silo[7].Tonnes": 73.5, "Plant.Silo[7].Grade[5]": 7.25,
            "Plant.Silo[1].Assayed": True, "Plant.Silo[1].Available": False, "Plant.Silo[2].Available": True,
            "Plant.Silo[3].Tonnes": pytest.approx(142.5), "Plant.Silo[4].Material": 4,
            "Plant.Line[1].DoneId": 11, "Hmi.Tripper.RejectId": 24,
            "Plant.Line[1].DosedKg[7]": 107, "Plant.Tripper.DeliveredKg": 24_000,
        }  # fmt: skip
        assert {name: seen[name] for name in expected} == expected
        assert (await plc.read())["Plant.Silo[4].Tonnes"].detail == "DB9 does not exist, or is optimised"

        await plc.write(PAYLOAD)
        edge[8:70] = struct.pack(">BB32s7i", 32, 10, "Fundição 7".encode("latin-1"), *range(1001, 1008))
        assert await server.ask(command="blocks") == {name: data.hex() for name, data in blocks.items()}

        await server.ask(command="stop")
        await fault(plc, "No connection")
        with pytest.raises(WriteFailed, match="Nothing was written"):
            await plc.write({"Edge.Line[1].OfferId": 76})
        await server.ask(command="start")
        assert (await image(plc))["Edge.Line[1].Order"] == "Fundição 7"
        await plc.write({"Edge.Line[1].OfferId": 77})
        assert bytes.fromhex((await server.ask(command="blocks"))["2"])[4:8] == struct.pack(">i", 77)
