"""The real scan, control logic, planners and journal, joined in memory to the simulator's PLC program.

Time is virtual and nothing runs concurrently, so a history depends on its seed alone.
"""

from dataclasses import replace

from edge.control.commands.actions import AddOrders, Command
from edge.control.inputs.signals import LinkState, Quality, Reading
from edge.control.settings import Settings
from edge.control.view.build import view_of
from edge.journal.history import History
from edge.journal.journal import Journal
from edge.plant.calendar import to_minutes
from edge.plant.plan import Method
from edge.plc.link import WriteFailed
from edge.service.scan import Scanner
from edge.service.solve import solve
from simulators.plc import VirtualPlc

SCAN_S = 0.5


class Host:
    def __init__(self, start):
        self.wall_s, self.monotonic_s = start.timestamp(), 1000.0

    def now_s(self):
        return self.wall_s

    def tick(self):
        return self.monotonic_s

    async def on_disk(self, work):
        return work()


class Wire:
    """A link with no faults but being down."""

    def __init__(self, plc):
        self.plc, self.up = plc, True
        self.written = []

    async def read(self):
        return self.readings(self.plc.read()) if self.up else {}

    def readings(self, values):
        readings = {name: Reading(value) for name, value in values.items()}
        for name, quality in self.plc.qualities.items():
            readings[name] = Reading(values[name], Quality(quality))
        return readings

    async def write(self, values):
        if not self.up:
            raise WriteFailed("the link is down")
        self.written.append(dict(values))
        self.land(values)

    def land(self, values):
        for name, value in values.items():
            self.plc.write(name, value)

    def states(self):
        return (
            LinkState("plc", self.up, "" if self.up else "No connection", "" if self.up else "Repair it"),
        )


class Solver:
    """Answers by the next scan."""

    def __init__(self):
        self.jobs, self.asked, self.restarts = [], [], 0

    def ask(self, job):
        self.jobs.append(job)
        self.asked.append(type(job))

    def answers(self):
        jobs, self.jobs = self.jobs, []
        return [solve(job) for job in jobs]

    def restart(self):
        self.jobs = []
        self.restarts += 1


def on_the_epoch(scenario, start):
    """The scenario's orders as an order book holds them."""
    origin = to_minutes(start)
    return tuple(
        replace(o, due_min=o.due_min + origin, release_min=o.release_min + origin) for o in scenario.orders
    )


class Bench:
    def __init__(self, scenario, folder, *, seed=0, exact=False, scan_min=2.0, **settings):
        plant = scenario.plant
        nominal = replace(plant, materials=tuple(replace(m, lots=()) for m in plant.materials))
        tolerances = {"level_tolerance_t": 0.0, "grade_margin_pct": 0.0} if exact else {}
        self.settings = Settings(
            nominal, **{"mode": "each", "method": Method("aspt"), **tolerances, **settings}
        )
        self.plc = VirtualPlc(scenario, seed=seed, exact=exact)
        self.folder, self.scan_min, self.orders = folder, scan_min, on_the_epoch(scenario, self.plc.start)
        self.host, self.wire, self.solver = Host(self.plc.start), Wire(self.plc), Solver()
        self.history = History(folder)
        self.journal = self.scanner = None
        self.operator = lambda: None
        """Called after the PLC's scan, before the controller's."""

    def start(self):
        self.journal = self.new_journal()
        opening = [Command("site file", AddOrders(self.orders, "orders.csv", keep_known=True))]
        self.scanner = Scanner(self.settings, self.wire, self.journal, self.solver, self.host, opening)
        return self

    def new_journal(self):
        return Journal(self.folder)

    def stop(self):
        if self.journal is not None:
            self.journal.close()
        self.journal = self.scanner = None
        self.solver.jobs = []

    def pass_time(self, share=1.0):
        self.host.wall_s += share * SCAN_S
        self.host.monotonic_s += share * SCAN_S
        self.plc.scan(share * self.scan_min, share * SCAN_S)

    def control(self, commands=()):
        """One scan of the controller. Nothing in it really waits, so it ends at its first step."""
        try:
            self.scanner.scan(commands).send(None)
        except StopIteration as ended:
            return ended.value
        raise AssertionError("the scan waited for something outside the bench")

    def scan(self, count=1):
        for _ in range(count):
            self.pass_time()
            self.operator()
            if self.scanner is not None:
                self.control()

    def ask(self, action, user="ana"):
        self.pass_time()
        (reply,) = self.control([Command(user, action)])
        return reply

    def until(self, condition, scans=2000):
        for _ in range(scans):
            if value := condition():
                return value
            self.scan()
        view = self.view
        raise AssertionError(f"not within {scans} scans: {view.channels}, {view.alarms}")

    @property
    def book(self):
        return self.scanner.latest[0].book

    @property
    def view(self):
        return view_of(self.settings, *self.scanner.latest)
