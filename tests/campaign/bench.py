"""The rehearsal's bench at a fixed pace, which also notes what the controller wrote and asked."""

from dataclasses import replace

from edge.control.commands.actions import Command
from edge.control.view.build import view_of
from edge.plant.plan import Method
from edge.rehearsal import bench
from edge.rehearsal.site import site_settings
from simulators.plc import VirtualPlc

SCAN_S = 0.5


class Wire(bench.DirectLink):
    def __init__(self, plc):
        super().__init__(plc)
        self.written = []

    async def write(self, values):
        await super().write(values)
        self.written.append(dict(values))


class Solver(bench.InlineSolver):
    def __init__(self):
        super().__init__()
        self.asked, self.restarts = [], 0

    def ask(self, job):
        super().ask(job)
        self.asked.append(type(job))

    def restart(self):
        super().restart()
        self.restarts += 1


class Bench(bench.Bench):
    def __init__(self, scenario, folder, *, seed=0, exact=False, layered=False, scan_min=2.0, **settings):
        site = replace(site_settings(scenario.plant, exact), **{"method": Method("aspt"), **settings})
        super().__init__(VirtualPlc(scenario, seed=seed, exact=exact, layered=layered), site, folder)
        self.wire, self.solver, self.scan_min = Wire(self.plc), Solver(), scan_min
        self.operator = lambda: None
        """Called after the PLC's scan, before the controller's."""

    def pass_time(self, share=1.0):
        self.advance(share * self.scan_min, share * SCAN_S)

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
    def view(self):
        return view_of(self.settings, *self.scanner.latest)
