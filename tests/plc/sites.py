"""Sites, plants and waiting, for the tests of the links."""

import asyncio
import json
from contextlib import asynccontextmanager
from dataclasses import replace

from edge.cli.site_text import SiteTemplate, site_text
from edge.files.scenario import load_scenario
from edge.files.shipped import shipped
from edge.files.site.site_file import load_site
from simulators import Simulator
from tests.support import DATA, until

EXAMPLE = load_scenario(DATA / "study-example.json")


def scenario_of(silos=7, lines=1):
    """The example, with its silos repeated or cut to this many."""
    models = [EXAMPLE.plant.silos[i % 7] for i in range(silos)]
    made = tuple(replace(model, name=f"S{i + 1:02}") for i, model in enumerate(models))
    stock = {silo.name: EXAMPLE.stock[model.name] for silo, model in zip(made, models, strict=True)}
    return replace(EXAMPLE, plant=replace(EXAMPLE.plant, silos=made, lines=lines), stock=stock)


def ready_map(protocol):
    return (shipped("tagmaps") / f"{protocol}.toml").read_text()


def info_map(protocol):
    """The ready map with Info switched on, as its comment says."""
    return ready_map(protocol).replace('#"Info.', '"Info.')


def address_of(protocol, port):
    if protocol == "s7":
        return {"host": "127.0.0.1", "port": port}
    return {"url": f"opc.tcp://127.0.0.1:{port}", "security": "none"}


def write_site(folder, protocol, port, *, plant=EXAMPLE.plant, mode="each", tags=None, more="", **connection):
    """`tags` is the tag map's text, and `more` is added to the site file. Gives the site file's path."""
    (folder / "tags.toml").write_text(ready_map(protocol) if tags is None else tags)
    fields = {"tag_map": "tags.toml", **address_of(protocol, port), "timeout_s": 20, **connection}
    template = SiteTemplate(
        plant, mode, protocol, fields, "UTC", ["06:00"], {}, 0, control={"scan_s": 0.25, "stale_s": 0.5}
    )
    path = folder / "site.toml"
    path.write_text(site_text(template) + more)
    return path


def site_of(folder, protocol, port, **options):
    return load_site(write_site(folder, protocol, port, **options))


def second_connection(folder, protocol, port, tags, **connection):
    """Text for `more`."""
    (folder / "second.toml").write_text(tags)
    fields = {"protocol": protocol, "tag_map": "second.toml", **address_of(protocol, port), **connection}
    return "\n[connections.second]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in fields.items())


async def image(plc):
    """The values of the first read that has any."""
    return {name: reading.value for name, reading in (await until(plc.read)).items()}


async def fault(plc, containing):
    """Scan until the first connection is down for this reason, and give its state."""

    async def shown():
        await plc.read()
        return containing in plc.states()[0].fault

    await until(shown)
    return plc.states()[0]


@asynccontextmanager
async def simulated(protocol, scenario=EXAMPLE, **options):
    """The simulator on one protocol, whose port is `port`."""
    ports = {"opcua_port": None, "s7_port": None, f"{protocol}_port": 0}
    async with Simulator(scenario, exact=True, **ports, **options) as simulator:
        simulator.port = simulator.opcua_port or simulator.s7_port
        yield simulator


async def next_cycle(simulator):
    """Wait until the PLC has taken the writes that it has answered."""
    scanned = asyncio.Event()
    simulator.after_scan = scanned.set
    for _ in range(2):  # The first may have begun already.
        scanned.clear()
        await scanned.wait()


def held(simulator):
    """The signals of the three blocks that a tag map must bind."""
    return {name: value for name, value in simulator.plc.read().items() if not name.startswith("Info.")}


async def offer(plc, kg, offer_id=7):
    """Offer a blend of `kg` from silo 1 on line 1."""
    await plc.write({"Edge.Line[1].OfferId": 0})
    payload = {"Order": "P001", "Kg[1]": kg, "Check": (offer_id + kg) % 1_000_003}
    await plc.write({f"Edge.Line[1].{name}": value for name, value in payload.items()})
    await plc.write({"Edge.Line[1].OfferId": offer_id})
    await shows(plc, {"Edge.Line[1].OfferId": offer_id})


async def shows(plc, values):
    async def seen():
        return values.items() <= (await image(plc)).items()

    await until(seen)
