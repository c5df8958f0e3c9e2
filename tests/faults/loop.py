"""The real controller and the simulator, joined by real sockets, with a log of the writes to the PLC."""

from contextlib import asynccontextmanager
from dataclasses import replace

from pytest import approx

from edge.cli.site_dir import write_sites
from edge.control.alarms.alarm import AlarmState
from edge.control.commands.actions import AddOrders, Command
from edge.files.scenario import parse_scenario
from edge.files.site.site_file import load_site
from edge.plant.model import Limits, Order
from edge.service.controller import running
from simulators import Simulator
from tests.support import until

SPEED, TONNES, LIMITS = 3000, 4, Limits(29, 30, 31)
_SILO = {"material": "coke", "tonnes": 900, "capacity_t": 1000, "refill_below_t": 10, "feeder_tph": 60}
PLANT = {
    "format": 1,
    "name": "faults",
    "parameters": [{"name": "A", "weight": 1}],
    "tripper": {"rate_tph": 120},
    "materials": [{"name": "coke", "feed_grades": {"A": 30}}],
    # S1 alone is on target, so every recipe wants it; S2 and S3 can replace it, at a cost.
    "silos": [
        {"name": f"S{n}", "grades": {"A": a}, "cost_per_t": cost, **_SILO}
        for n, (a, cost) in enumerate([(30, 0), (20, 1), (40, 1)], 1)
    ],
    "orders": [],
}


class Loop:
    def __init__(self, plant, controller):
        self.plant, self.controller = plant, controller
        self.orders = []
        self.writes = []
        """Each write that changed the Edge block, except the heartbeat."""
        self.unacknowledged = []
        self._write, plant.plc.write = plant.plc.write, self._witness

    def _witness(self, name, value):
        plc = self.plant.plc
        if name.startswith("Edge") and name != "Edge.Heartbeat" and value != plc.value(name):
            self.writes.append((name, value))
        ack = name.replace("Edge", "Hmi").replace("ReleaseId", "AckId")
        if name.endswith("ReleaseId") and value not in (0, plc.value(ack)):
            self.unacknowledged.append(value)
        self._write(name, value)

    def alarms(self):
        listed = self.controller.view().alarms
        return {a.condition.key: a.condition for a in listed if a.state is not AlarmState.RETURNED}

    async def alarm(self, key):
        """Wait until this is the only alarm, and return its full text."""
        await self._until(lambda: self.alarms().keys() == {key})
        condition = self.alarms()[key]
        return f"{condition.title}. {condition.cause} {condition.remedy}"

    async def order(self, count=1):
        names = [f"P{len(self.orders) + n}" for n in range(count)]
        self.orders += names
        due_min = self.plant.start.timestamp() / 60 + self.plant.plc.minutes + 480
        orders = tuple(Order(name, "coke", TONNES, due_min, {"A": LIMITS}) for name in names)
        reply = await self.controller.submit(Command("test", AddOrders(orders, "test")))
        assert reply.done, reply

    async def scans(self, count):
        before = self.controller.timings().scans
        await self._until(lambda: self.controller.timings().scans >= before + count)

    async def produce(self):
        """Wait until the controller has journalled every order as made."""
        await self.scans(1)
        await self._until(lambda: not self.controller.view().book.entries)

    async def assert_all_is_well(self):
        await self.produce()
        await self._until(lambda: not self.alarms())
        ledger = self.plant.plc.ledger
        assert sorted(step.order for step in ledger) == sorted(self.orders)
        for step in ledger:
            assert (step.result, sum(step.tonnes.values())) == (0, approx(TONNES))
            assert LIMITS.min <= step.grades["A"] <= LIMITS.max
        assert self.unacknowledged == []

    async def _until(self, condition):
        try:
            await until(condition)
        except AssertionError as error:
            error.add_note(f"alarms: {self.alarms()}\nchannels: {self.controller.view().channels}")
            raise


@asynccontextmanager
async def closed_loop(folder, protocol, faults=()):
    """OPC UA is encrypted. Time-outs are short, so that a fault is noticed in about a second."""
    plant = Simulator(
        parse_scenario(PLANT),
        opcua_port=0 if protocol == "opcua" else None,
        s7_port=0 if protocol == "s7" else None,
        secure=folder if protocol == "opcua" else None,
        speed=SPEED,
        exact=True,
        operator="auto-ack",
        faults=faults,
    )
    async with plant:
        known = plant.identity
        secure = known and (known.certificate_file, known.user, known.password_file)
        ports = {"opcua_port": plant.opcua_port, "s7_port": plant.s7_port}
        write_sites(
            folder, plant.scenario, start=plant.start, speed=SPEED, exact=True, secure=secure, **ports
        )
        site = load_site(folder / f"{protocol}.toml")
        method = replace(site.settings.method, planner="aspt")
        site = replace(
            site,
            settings=replace(site.settings, stale_s=0.5, method=method),
            connections={"plc": site.connections["plc"].model_copy(update={"timeout_s": 1.0})},
        )
        async with running(site) as controller:
            yield Loop(plant, controller)
