"""The habits of real PLCs and gateways, on node-opcua. It takes a minute, so only `.ci/run` runs it."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
import pytest_asyncio

from edge.control.commands.actions import AddOrders, Command
from edge.control.records.steps import Phase
from edge.files.scenario import parse_scenario
from edge.journal.history import History
from edge.plant.model import Order
from edge.plc import write_queue
from edge.plc.link import WriteFailed
from edge.plc.opcua.certificates import write_certificate
from edge.plc.plc import open_plc
from edge.service.controller import running
from simulators import VirtualPlc
from simulators.gateway import Gateway
from tests.faults.loop import LIMITS, PLANT
from tests.interop.node_plc import cycling, map_of, nodes_of, numbered
from tests.interop.peers import needs, peer
from tests.plc.sites import EXAMPLE, fault, image, scenario_of, site_of
from tests.support import free_port, until

pytestmark = [needs("node-opcua"), pytest.mark.asyncio(loop_scope="module")]
LEVEL, NEXT_LEVEL = "Plant.Silo[1].Tonnes", "Plant.Silo[2].Tonnes"
FILL = {
    "OfferId": "Int32",
    "Silo": "Int16",
    "Material": "Int16",
    "Kg": "Int32",
    "Check": "Int32",
    "ReleaseId": "Int32",
}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def started(tmp_path_factory):
    """Encrypted, and without an endpoint for unsecured discovery."""
    folder, port = tmp_path_factory.mktemp("node"), free_port()
    write_certificate(folder / "us.der", folder / "us.key")
    async with peer("opcua_plc.js", port=port, pki=folder) as server:
        server.port, pinned = port, await server.ask(command="start", secure=True)
        server.secure = {"security": "encrypt", "server_certificate": pinned}
        server.secure |= {"certificate": str(folder / "us.der"), "private_key": str(folder / "us.key")}
        await server.ask(command="define", name="Lab", members=[["Note", "String"], ["Grade", "Float", True]])
        await server.ask(command="define", name="Silo", members=[["Lab", "Lab"], ["Tonnes", "Float"]])
        await server.ask(command="define", name="Fill", members=list(FILL.items()))
        await server.ask(command="compile")
        yield server


@pytest_asyncio.fixture(loop_scope="module")
async def server(started, tmp_path, monkeypatch):
    async def load(nodes, values):
        await started.ask(command="exchange", values=values)
        await started.ask(command="download", nodes=nodes)

    def site(tags, **options):
        return site_of(tmp_path, "opcua", started.port, tags=tags, **started.secure, **options)

    monkeypatch.setattr(write_queue, "GRACE_S", 60)
    await started.ask(command="behave")
    return SimpleNamespace(ask=started.ask, load=load, site=site)


@pytest.mark.parametrize("change", ["renumber", "swap"])
async def test_a_download_in_the_session_stops_numbers_and_is_followed_by_paths(server, tmp_path, change):
    plant = VirtualPlc(EXAMPLE, exact=True)
    nodes = nodes_of(plant)
    await server.load(nodes, plant.read() | {"Setpoint": 0})
    by_path = replace(server.site(map_of(nodes, by_path=True)), state_dir=tmp_path / "other")
    async with open_plc(by_path) as following, open_plc(server.site(map_of(nodes))) as stopping:
        before = await image(stopping)
        assert await image(following) == before
        ids = {node["key"]: node["id"] for node in nodes}
        swaps = {LEVEL: NEXT_LEVEL, "Edge.Heartbeat": "Edge.Line[1].ReleaseId"}
        swaps |= {other: one for one, other in swaps.items()}
        moved = [node | {"id": ids[swaps.get(node["key"], node["key"])]} for node in nodes]
        if change == "renumber":
            moved = numbered([{"key": "Setpoint", "name": "Setpoint", "type": "Int32"}, *nodes])
        await server.ask(command="download", nodes=moved)
        with pytest.raises(WriteFailed):
            await stopping.write({"Edge.Heartbeat": 5})
        await fault(stopping, "not as it was commissioned")
        assert await image(following) == before
        await following.write({"Edge.Heartbeat": 6})
    assert await server.ask(command="exchange", values={}) == [["Edge.Heartbeat", 6]]


async def test_arrays_structures_bits_and_swapped_words(server):
    plant = VirtualPlc(EXAMPLE, exact=True)
    packed = {
        "Silos": ("Silo", True),
        "Fill": ("Fill", False),
        "Kg": ("Int32", True),
        "Word": ("UInt16", False),
    }
    more = [{"key": key, "name": key, "type": kind, "array": array} for key, (kind, array) in packed.items()]
    nodes = numbered([*nodes_of(plant), *more])
    silos = [{"lab": {"note": "é" * i, "grade": [i, 2, 3, 4, 5.5]}, "tonnes": 10.0 * i} for i in range(1, 8)]
    values = {
        "Silos": silos,
        "Fill": {"kg": 9},
        "Kg": [0] * 8,
        "Word": 0b1010,
        "Plant.Tripper.DoneId": 0x10002,
    }
    await server.load(nodes, plant.read() | values)
    entries = {f"Edge.Tripper.{name}": f'{{ address = "path=Fill", member = "{name}" }}' for name in FILL}
    entries["Plant.Tripper.DoneId"] = '{ address = "path=Plant/Tripper/DoneId", swap = "words" }'
    for i in range(7):
        silo = f'address = "path=Silos", element = {i}'
        entries[f"Plant.Silo[{i + 1}].Tonnes"] = f'{{ {silo}, member = "Tonnes" }}'
        entries[f"Plant.Silo[{i + 1}].Grade[5]"] = f'{{ {silo}, member = "Lab.Grade[4]" }}'
        entries[f"Plant.Silo[{i + 1}].Available"] = f'{{ address = "path=Word", bit = {i} }}'
        entries[f"Edge.Line[1].Kg[{i + 1}]"] = f'{{ address = "path=Kg", element = {i} }}'
    async with open_plc(server.site(map_of(nodes, entries=entries))) as plc:
        seen = await image(plc)
        silo = [seen[f"Plant.Silo[4].{name}"] for name in ("Tonnes", "Grade[5]", "Available")]
        assert silo == [40, 5.5, True] and not seen["Plant.Silo[3].Available"]
        assert (seen["Plant.Tripper.DoneId"], seen["Edge.Tripper.Kg"]) == (0x20001, 9)
        await plc.write({"Edge.Tripper.OfferId": 7, "Edge.Line[1].Kg[3]": 33})
        (_, fill), kg = await server.ask(command="exchange", values={})
        assert (fill["offerId"], fill["kg"], kg) == (7, 9, ["Kg", [0, 0, 33, 0, 0, 0, 0, 0]])

        await server.ask(command="exchange", values={"Silos": [silos[0], *silos]})
        assert await plc.read() == {}
        await fault(plc, "its array had 7 elements and now has 8")


async def test_grades_that_change_in_the_middle_of_a_read_come_whole(server):
    plant = VirtualPlc(EXAMPLE, exact=True)
    await server.load(nodes := nodes_of(plant), plant.read())
    assay = {f"Plant.Silo[2].Grade[{k}]": 10.0 + k for k in range(1, 6)}
    async with open_plc(server.site(map_of(nodes))) as plc:
        before = await image(plc)
        await server.ask(command="behave", onRead={"key": "Plant.Silo[2].Grade[3]", "values": assay})
        assert await image(plc) == before | assay


async def test_56_silos_at_4_ms_a_node_come_up_after_one_read_or_are_called_slow(server):
    scenario = scenario_of(silos=56)
    plant = VirtualPlc(scenario, exact=True)
    await server.load(nodes := nodes_of(plant), plant.read())
    await server.ask(command="behave", busyMs=4)
    async with open_plc(server.site(map_of(nodes), plant=scenario.plant, timeout_s=30)) as plc:
        await until(lambda: plc.states()[0].up)
        to_connect = await server.ask(command="reads")
        assert await plc.read() and await server.ask(command="reads") == 2 * to_connect
    async with open_plc(server.site(map_of(nodes), plant=scenario.plant, timeout_s=2)) as plc:
        await fault(plc, "answers, but is too slow")


@pytest.mark.parametrize("beat", ["Int16", "Boolean"])
async def test_orders_are_made_through_a_gateway_with_small_heartbeats_and_an_overfull_silo(server, beat):
    scenario = parse_scenario(PLANT)
    plant = VirtualPlc(scenario, seed=1)
    plant.write("Edge.Heartbeat", 2**15 - 1003)  # The controller starts 1000 above this, and then wraps.
    plant.force("Plant.Clock", 0)

    def shown(values):
        toggled = {
            "Plant.Heartbeat": values["Plant.Heartbeat"] // 7 % 2 == 1,
            "Edge.Heartbeat": values["Edge.Heartbeat"] == 1,
        }
        return values | {LEVEL: values[LEVEL] + 122} | (toggled if beat == "Boolean" else {})

    nodes = nodes_of(plant, dict.fromkeys(("Plant.Heartbeat", "Edge.Heartbeat"), beat))
    await server.load(nodes, shown(plant.read()))
    site = server.site(map_of(nodes, by_path=True), plant=scenario.plant)
    method = replace(site.settings.method, planner="aspt")
    settings = replace(
        site.settings, scan_s=0.1, stale_s=10, io_delay_s=0.3, keep_filling=False, method=method
    )
    orders = tuple(Order(f"P{n}", "coke", 3 + n, 4e7, {"A": LIMITS}) for n in range(2))
    gateway = Gateway(plant, poll_s=0.2, write_delay_s=0.1)
    async with cycling(server, gateway, 600, shown), running(replace(site, settings=settings)) as controller:
        assert (await controller.submit(Command("test", AddOrders(orders, "test")))).done
        await until(lambda: len(plant.ledger) == 2 and not controller.view().book.entries)
        assert not controller.view().alarms
    steps = History(site.state_dir).latest_steps(10)
    assert [step.phase for step in steps] == [Phase.DONE] * 2
    for step, truth in zip(reversed(steps), plant.ledger, strict=True):
        dosed = {silo: 1000 * tonnes for silo, tonnes in truth.tonnes.items()}
        assert "S1" in dosed and step.outcome.kg == pytest.approx(dosed, abs=1)
