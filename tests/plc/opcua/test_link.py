"""Known problems of asyncua and of OPC UA servers."""

import pytest

from edge.control.inputs.signals import Quality
from edge.plc.link import WriteFailed
from edge.plc.opcua.certificates import write_certificate
from edge.plc.plc import open_plc
from tests.plc.relay import relay
from tests.plc.sites import fault, held, image, next_cycle, offer, ready_map, simulated, site_of
from tests.support import until

LEVEL = "Plant.Silo[1].Tonnes"


async def test_a_plausible_number_keeps_its_bad_or_uncertain_quality(tmp_path, sim):
    async with open_plc(site_of(tmp_path, "opcua", sim.port)) as plc:
        await sim.inject("bad-quality", quality="uncertain")
        assert (await until(plc.read))[LEVEL][:2] == (67, Quality.UNCERTAIN)
        await sim.inject("bad-quality", quality="bad")
        assert (await plc.read())[LEVEL][:2] == (None, Quality.BAD)


async def test_a_namespace_that_moves_is_followed_past_its_decoy(tmp_path, sim):
    async with open_plc(site_of(tmp_path, "opcua", sim.port)) as plc:
        await image(plc)
        await sim.inject("namespace-moved")
        sim.plc.force(LEVEL, 12.5)
        assert (await image(plc))[LEVEL] == 12.5
        await offer(plc, 100)
        assert sim.plc.value("Edge.Line[1].OfferId") == 7 and not sim.mistakes


async def test_reads_and_writes_are_split_to_the_stated_limit(tmp_path, sim):
    await sim.inject("node-limit", nodes=3)
    async with open_plc(site_of(tmp_path, "opcua", sim.port)) as plc:
        assert (await image(plc)).keys() == held(sim).keys()
        await plc.write({f"Edge.Line[1].Kg[{i}]": i for i in range(1, 8)})
        await next_cycle(sim)
        assert sim.plc.value("Edge.Line[1].Kg[7]") == 7 and not sim.mistakes


async def test_a_limit_that_the_server_does_not_state_is_found(tmp_path, sim):
    await sim.inject("node-limit", nodes=21)
    async with relay(sim.port) as wire:
        wire.alter = lambda data: data.replace(b"\x07\x15\0\0\0", b"\x07\0\0\0\0")  # UInt32 21 becomes 0.
        async with open_plc(site_of(tmp_path, "opcua", wire.port)) as plc:
            assert (await image(plc)).keys() == held(sim).keys()
            assert sim.mistakes


async def test_a_full_server_is_named_and_our_sessions_do_not_pile_up(tmp_path, sim):
    await sim.inject("session-limit", sessions=0)
    async with open_plc(site_of(tmp_path, "opcua", sim.port)) as plc:
        await fault(plc, "no free session")
        await sim.clear()
        await image(plc)
        assert sim.sessions == 1
    await until(lambda: sim.sessions == 0, seconds=40)


async def test_slow_answers_do_not_trip_the_librarys_watchdog(tmp_path, sim):
    async with relay(sim.port) as wire, open_plc(site_of(tmp_path, "opcua", wire.port)) as plc:
        await image(plc)
        wire.delay_s = 1.2
        assert await plc.read() and await plc.read()
        wire.delay_s = 0
        assert await plc.read()  # By now a probe with the default timeout of 1 s would have failed.


async def test_a_missing_silo_tag_is_bad_and_a_missing_handshake_tag_takes_the_link_down(tmp_path, sim):
    tags = ready_map("opcua") + f'"{LEVEL}" = "Nowhere"\n"Plant.Silo[2].Tonnes" = {{ type = "Int" }}\n'
    async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=tags)) as plc:
        doubts = {name: reading.detail for name, reading in (await until(plc.read)).items() if reading.detail}
    assert doubts == {
        LEVEL: "the server has no such variable (BadNodeIdUnknown)",
        "Plant.Silo[2].Tonnes": "wrong type: the server has Real (Float), the tag map Int",
    }
    async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=tags.replace('\'"Hmi"', '\'"HMI"'))) as plc:
        await fault(plc, "Cannot read Hmi.Remote and 4 more: the server has no such variable")
        with pytest.raises(WriteFailed):
            await plc.write({"Edge.Heartbeat": 1})


async def test_a_wrong_namespace_lists_the_right_ones(tmp_path, sim):
    tags = ready_map("opcua").replace("furnace-edge:plant", "other")
    async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=tags)) as plc:
        assert "urn:furnace-edge:plant" in (await fault(plc, "has no namespace urn:other")).remedy


async def test_a_slow_server_is_called_slow(tmp_path, sim):
    await sim.inject("slow-server", node_ms=0.001, registered_ms=1000)
    async with open_plc(site_of(tmp_path, "opcua", sim.port, timeout_s=1)) as plc:
        assert "timeout_s" in (await fault(plc, "answers, but is too slow")).remedy


async def test_nodes_are_registered(tmp_path, sim):
    async with open_plc(site_of(tmp_path, "opcua", sim.port)) as plc:
        await image(plc)
        await sim.inject("slow-server", node_ms=1000, registered_ms=0)
        assert await plc.read()


async def test_a_server_without_unsecured_discovery_is_reached_by_its_pinned_certificate(tmp_path):
    for name in ("us", "other"):
        write_certificate(tmp_path / f"{name}.der", tmp_path / f"{name}.key")
    async with simulated("opcua", secure=tmp_path, faults=["no-discovery"]) as sim:
        secure = {"security": "encrypt", "certificate": "us.der", "private_key": "us.key"}
        secure |= {"user": sim.identity.user, "password_file": "simulator.password"}
        async with open_plc(
            site_of(tmp_path, "opcua", sim.port, server_certificate="simulator.der", **secure)
        ) as plc:
            assert await image(plc)
        secure |= {"server_certificate": "other.der", "security": "Basic256Sha256", "timeout_s": 1}
        async with open_plc(site_of(tmp_path, "opcua", sim.port, **secure)) as plc:
            await fault(plc, "refuses every secure channel")
