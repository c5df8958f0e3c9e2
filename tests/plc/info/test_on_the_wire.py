"""The real controller keeps the simulator's Info block right, and runs without it."""

from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from edge.control.commands.actions import AddOrders, Command
from edge.files.problems import InputError
from edge.files.scenario import parse_scenario
from edge.plant.model import Order
from edge.plc.plc import open_info, open_plc
from edge.service.controller import running
from tests.faults.loop import LIMITS, PLANT
from tests.plc.relay import relay
from tests.plc.sites import info_map, ready_map, second_connection, simulated, site_of
from tests.support import until

SCENARIO = parse_scenario(PLANT | {"start": "2027-03-15T06:00:00Z"})
DUE_S = round(SCENARIO.start.timestamp()) + 300 * 86_400
BOTH = pytest.mark.parametrize("protocol", ["opcua", "s7"])


@asynccontextmanager
async def controlling(folder, protocol, sim, orders=2, **options):
    site = site_of(folder, protocol, sim.port, plant=SCENARIO.plant, **options)
    method = replace(site.settings.method, planner="aspt")
    settings = replace(
        site.settings, scan_s=0.05, stale_s=1, io_delay_s=0.5, method=method, keep_filling=False
    )
    async with running(replace(site, settings=settings)) as controller:
        book = tuple(Order(f"P{n}", "coke", 4, DUE_S / 60 + n, {"A": LIMITS}) for n in range(orders))
        assert (await controller.submit(Command("test", AddOrders(book, "test")))).done
        yield controller


def info_of(sim, *members):
    return tuple(sim.plc.value(f"Info.{member}") for member in members)


def info_alarms(controller):
    return [alarm.condition for alarm in controller.view().active_alarms if "Info" in alarm.condition.remedy]


def record_writes(sim):
    written, write = [], sim.plc.write
    sim.plc.write = lambda name, value: (written.append(name), write(name, value))
    return written


async def scans(controller, count):
    before = controller.timings().scans
    await until(lambda: controller.timings().scans >= before + count)


@BOTH
@pytest.mark.slow
async def test_it_is_written_on_change_and_again_after_a_restart(tmp_path, protocol):
    def shows_the_offer():
        return sim.plc.value("Info.Line[1].OfferId") == sim.plc.value("Edge.Line[1].OfferId") != 0

    async with (
        simulated(protocol, SCENARIO) as sim,
        controlling(tmp_path, protocol, sim, tags=info_map(protocol)) as controller,
    ):
        await until(lambda: shows_the_offer() and info_of(sim, "Mode", "OpenOrders") == (1, 2))
        members = ("Line[1].Grade[1]", "Line[1].Risk", "Line[1].Due", "Line[1].DueText")
        assert info_of(sim, *members) == (30, -1, DUE_S, "2028-01-09 06:00")
        written = record_writes(sim)
        await scans(controller, 10)
        assert not [name for name in written if name.startswith(("Info.Mode", "Info.OpenOrders"))]
        sim.plc.restart(reset=["Info"])
        await until(lambda: shows_the_offer() and "Remote" in sim.plc.value("Info.AlarmText"))
        assert info_of(sim, *members) == (30, -1, DUE_S, "2028-01-09 06:00")
        sim.plc.write("Hmi.Line[1].RejectId", sim.plc.value("Edge.Line[1].OfferId"))
        await until(lambda: info_of(sim, "Mode", "OpenOrders", "HeldOrders") == (1, 1, 1))


@pytest.mark.parametrize(
    ("protocol", "old", "new"),
    [("s7", "info_db = 4", "info_db = 44"), ("opcua", '\'"Info"."Mode"', '\'"Gone"')],
)
async def test_a_plant_that_lacks_it_makes_its_orders_with_one_low_alarm(tmp_path, protocol, old, new):
    async with (
        simulated(protocol, SCENARIO, speed=3000, operator="auto-ack") as sim,
        controlling(tmp_path, protocol, sim, tags=info_map(protocol).replace(old, new)) as controller,
    ):
        await until(lambda: sim.plc.steps_ended == 2 and not controller.view().book.entries)
        (alarm,) = await until(lambda: info_alarms(controller))
        assert alarm.priority == "low" and ("DB44" in alarm.cause or "Info.Mode" in alarm.cause)
        await until(lambda: len(controller.view().active_alarms) == 1)
        if protocol == "opcua":  # One missing signal does not stop the others.
            await until(lambda: info_of(sim, "Alarms", "AlarmPriority") == (1, 3))


@pytest.mark.slow
async def test_no_scan_waits_for_it_and_its_alarm_clears_by_itself(tmp_path):
    async with simulated("s7", SCENARIO, speed=3000, operator="auto-ack") as sim, relay(sim.port) as slow:
        slow.flowing.clear()
        tags = 'format = 1\nprotocol = "s7"\n[signals]\n"Info.Mode" = "DB4.DBW0"\n'
        more = second_connection(tmp_path, "s7", slow.port, tags, timeout_s=1)
        async with controlling(tmp_path, "s7", sim, more=more) as controller:
            await until(lambda: sim.plc.steps_ended == 2 and info_alarms(controller))
            assert [link.name for link in controller.view().links] == ["plc"]
            await sim.inject("info-ignored")
            slow.flowing.set()
            await until(lambda: any("another value" in alarm.cause for alarm in info_alarms(controller)))
            await sim.clear("info-ignored")
            await until(lambda: info_of(sim, "Mode") == (1,) and not info_alarms(controller))


def test_shadow_mode_opens_no_session_for_it(tmp_path):
    assert open_info(site_of(tmp_path, "s7", 1, tags=info_map("s7"), mode="shadow")) == []
    assert len(open_info(site_of(tmp_path, "s7", 1, tags=info_map("s7")))) == 1


@pytest.mark.parametrize(
    ("protocol", "entries", "cause"),
    [
        ("s7", '"Info.Mode" = "DB2.DBW4"', "overlaps"),
        (
            "opcua",
            '"Info.Alarms" = { address = "All", element = 0 }\n'
            '"Edge.Line[1].OfferId" = { address = "All", element = 1 }',
            r"All also holds Edge.Line\[1\].OfferId",
        ),
    ],
)
def test_it_may_not_share_a_place_with_the_handshake(tmp_path, protocol, entries, cause):
    with pytest.raises(InputError, match=cause):
        open_plc(site_of(tmp_path, protocol, 1, tags=ready_map(protocol) + entries))


@pytest.mark.slow
async def test_behind_a_gateway_an_id_is_shown_only_with_its_own_predictions(tmp_path):
    """An S7-1200's browse paths, late writes and a cache. Each order has a due time of its own."""
    shown = {}

    def witness(name, value):
        write(name, value)
        offer_id, due = info_of(sim, "Line[1].OfferId", "Line[1].Due")
        shown.setdefault(offer_id, set()).add(due)

    async with simulated("opcua", SCENARIO) as sim:
        await sim.inject("s7-1200")
        await sim.inject("gateway", poll_s=0.1, write_delay_s=0.1)
        write, sim.plc.write = sim.plc.write, witness
        async with controlling(tmp_path, "opcua", sim, tags=info_map("s7-1200")) as controller:
            expected = {}
            while len(set(map(min, expected.values()))) < 2:
                step = await until(
                    lambda: (
                        (s := controller.view().channels[1].offer) and s.id in shown.keys() - expected and s
                    )
                )
                expected[step.id] = {round(60 * step.work.order.due_min)}
                sim.plc.write("Hmi.Line[1].RejectId", step.id)
    assert {offer_id: shown[offer_id] for offer_id in expected} == expected
