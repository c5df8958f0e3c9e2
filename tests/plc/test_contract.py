"""What the controller can rely on with either protocol."""

import asyncio
import math

import pytest

from edge.control.inputs.signals import Quality, Shape
from edge.plc import write_queue
from edge.plc.link import WriteFailed
from edge.plc.plc import open_plc
from tests.plc.relay import relay
from tests.plc.sites import fault, held, image, next_cycle, offer, scenario_of, simulated, site_of
from tests.support import until

pytestmark = pytest.mark.parametrize("protocol", ["opcua", "s7"])
OFFER = "Edge.Line[1].OfferId"


async def test_every_signal_reads_as_the_plc_holds_it_and_every_edge_signal_writes(tmp_path, protocol):
    scenario = scenario_of(silos=60, lines=2)  # A line's masses no longer fit one S7 request.
    signals = Shape.of(scenario.plant).signals()
    distinct = {
        s.name: {"Bool": n % 3 == 0, "Real": n + 0.25, "String": "ÿ" * 32, "UDInt": 2**32 - 1}.get(s.kind, -n)
        for n, s in enumerate(signals)
    }
    ours = {s.name: distinct[s.name] for s in signals if s.writable}
    async with (
        simulated(protocol, scenario, faults=["cpu-stop"]) as sim,
        open_plc(site_of(tmp_path, protocol, sim.port, plant=scenario.plant)) as plc,
    ):
        for name in distinct.keys() - ours.keys():
            sim.plc.force(name, distinct[name])
        await image(plc)
        await plc.write(ours)
        await next_cycle(sim)
        seen = await image(plc)
        assert seen == held(sim) == distinct
        assert {name: type(value) for name, value in seen.items()} == {
            n: type(v) for n, v in distinct.items()
        }
        (state,) = plc.states()
        assert (state.up, state.fault, state.signals) == (True, "", distinct.keys())
        assert not sim.mistakes


async def test_a_released_blend_runs_and_its_outcome_comes_whole(tmp_path, protocol):
    async with simulated(protocol, speed=3000) as sim, open_plc(site_of(tmp_path, protocol, sim.port)) as plc:
        await image(plc)
        await offer(plc, 17_000)
        await plc.write({"Edge.Line[1].ReleaseId": 7})

        async def done():
            seen = await image(plc)
            return seen["Plant.Line[1].DoneId"] == 7 and seen

        seen = await until(done)
        outcome = [
            seen[f"Plant.{name}"] for name in ("Line[1].Result", "Line[1].DosedKg[1]", "Silo[1].Tonnes")
        ]
        assert outcome == [0, 17_000, pytest.approx(50)]


async def test_a_write_changes_its_own_signals_alone(tmp_path, protocol):
    async with (
        simulated(protocol, faults=["cpu-stop"]) as sim,
        open_plc(site_of(tmp_path, protocol, sim.port)) as plc,
    ):
        sim.plc.write("Edge.Line[1].Kg[2]", -1)
        sim.plc.write("Edge.Line[1].Order", "a much longer name")
        before = await image(plc)
        written = {"Edge.Line[1].Order": "P1", "Edge.Line[1].Kg[1]": 5, "Edge.Line[1].Kg[3]": 6}
        await plc.write(written)
        await next_cycle(sim)
        assert held(sim) == before | written


async def test_what_must_not_be_written_never_reaches_the_wire(tmp_path, protocol):
    async with simulated(protocol, faults=["cpu-stop"]) as sim:
        before = held(sim)
        async with open_plc(site_of(tmp_path, protocol, sim.port, mode="shadow")) as plc:
            await image(plc)
            with pytest.raises(WriteFailed, match="shadow"):
                await plc.write({"Edge.Heartbeat": 1})
        async with open_plc(site_of(tmp_path, protocol, sim.port)) as plc:
            await until(lambda: plc.states()[0].up)
            with pytest.raises(WriteFailed, match="must be read first"):
                await plc.write({OFFER: 1})
            await image(plc)
            for wrong in ({"Hmi.Line[1].AckId": 1}, {"Plant.Version": 2}, {"Edge.Tripper.Silo": 40_000}):
                with pytest.raises(WriteFailed, match="Nothing was written"):
                    await plc.write({OFFER: 1, **wrong})
        await next_cycle(sim)
        assert held(sim) == before


async def test_a_refused_write_fails_and_leaves_the_link_up(tmp_path, protocol):
    async with simulated(protocol) as sim, open_plc(site_of(tmp_path, protocol, sim.port)) as plc:
        await image(plc)
        await sim.inject("write-refused")
        with pytest.raises(WriteFailed, match=r"refused to write Edge.Line\[1\].OfferId"):
            await plc.write({OFFER: 5})
        await sim.clear()
        assert plc.states()[0].up


async def test_a_value_that_is_not_a_number_makes_only_that_signal_bad(tmp_path, protocol):
    async with simulated(protocol) as sim, open_plc(site_of(tmp_path, protocol, sim.port)) as plc:
        sim.plc.force("Plant.Silo[2].Grade[1]", math.nan)
        readings = await until(plc.read)
        assert [n for n, r in readings.items() if r.quality is not Quality.GOOD] == ["Plant.Silo[2].Grade[1]"]


async def test_it_starts_without_the_plc_and_recovers_from_a_restart(tmp_path, protocol):
    async with (
        simulated(protocol, faults=["late-start"]) as sim,
        open_plc(site_of(tmp_path, protocol, sim.port)) as plc,
    ):
        down = await fault(plc, "No connection")
        assert await plc.read() == {} and not down.up and "cable" in down.remedy
        with pytest.raises(WriteFailed, match="No connection"):
            await plc.write({OFFER: 5})
        await sim.clear()
        assert (await image(plc))[OFFER] == 0
        await plc.write({OFFER: 6})
        await sim.inject("restart", retained=False)
        assert await fault(plc, "No connection") == down
        assert (await image(plc))[OFFER] == 0


async def test_a_write_that_times_out_drops_the_socket_and_is_never_sent_again(tmp_path, protocol):
    async with (
        simulated(protocol) as sim,
        relay(sim.port) as wire,
        open_plc(site_of(tmp_path, protocol, wire.port, timeout_s=1)) as plc,
    ):
        await image(plc)
        wire.flowing.clear()
        with pytest.raises(WriteFailed, match="may or may not have reached the PLC"):
            await plc.write({OFFER: 5})
        assert not plc.states()[0].up
        await until(lambda: sim.plc.value(OFFER) == 5 and wire.open == 0)
        sim.plc.write(OFFER, 0)
        wire.flowing.set()
        assert (await image(plc))[OFFER] == 0


async def test_a_black_hole_shows_as_down_and_recovers(tmp_path, protocol):
    async with (
        simulated(protocol) as sim,
        open_plc(site_of(tmp_path, protocol, sim.port, timeout_s=1)) as plc,
    ):
        await image(plc)
        await sim.inject("black-hole")
        assert await plc.read() == {}
        assert not plc.states()[0].up
        await sim.clear()
        assert (await image(plc))["Plant.Version"] == 1


@pytest.mark.parametrize("connected", [True, False])
async def test_closing_does_not_wait_for_a_silent_plc(tmp_path, protocol, connected):
    async with simulated(protocol) as sim, relay(sim.port) as wire:
        before = asyncio.all_tasks()
        async with asyncio.timeout(25), open_plc(site_of(tmp_path, protocol, wire.port, timeout_s=30)) as plc:
            if connected:
                await image(plc)
            wire.flowing.clear()
            await until(lambda: wire.sent)
        await until(lambda: wire.open == 0)
        wire.flowing.set()
        await until(lambda: asyncio.all_tasks() <= before)


async def test_a_garbled_answer_is_a_fault_and_never_a_value(tmp_path, protocol):
    async with (
        simulated(protocol) as sim,
        relay(sim.port) as wire,
        open_plc(site_of(tmp_path, protocol, wire.port, timeout_s=2)) as plc,
    ):
        await image(plc)
        wire.alter = lambda data: data[:8] + bytes(len(data) - 8)
        assert await plc.read() == {}
        assert not plc.states()[0].up
        wire.alter = bytes
        assert (await image(plc))["Plant.Version"] == 1


async def test_reads_go_on_while_a_gateway_holds_the_answer_to_a_write(tmp_path, protocol, monkeypatch):
    monkeypatch.setattr(write_queue, "GRACE_S", 0.01)
    gateway = "gateway,poll_s=0,write_delay_s=60,answers=when-applied"
    async with (
        simulated(protocol, faults=[gateway]) as sim,
        open_plc(site_of(tmp_path, protocol, sim.port, timeout_s=30)) as plc,
    ):
        await image(plc)
        for beat in range(1, 6):
            await plc.write({"Edge.Heartbeat": beat})
            assert (await plc.read())["Edge.Heartbeat"].value == 0
        assert plc.states()[0].up


async def test_reads_that_are_too_slow_to_be_trusted_name_the_setting(tmp_path, protocol):
    async with (
        simulated(protocol) as sim,
        relay(sim.port) as wire,
        open_plc(site_of(tmp_path, protocol, wire.port)) as plc,
    ):
        await image(plc)
        wire.delay_s = 0.7 if protocol == "opcua" else 0.25
        for _ in range(3):
            assert await plc.read()
        assert "Set io_delay_s" in plc.states()[0].warning
