"""Running `plan` for the planning benchmark, and keeping count of missed targets."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from edge.files.plan_file import scenario_json
from tests.support import COMMAND


class Bench:
    def __init__(self, folder, judge, limits, *, cpu_clock=False):
        self.folder, self.judge, self.limits = folder, judge, list(map(str, limits))
        self.command = [sys.executable, "-m", "tests.benchmarks.cpu_clock"] if cpu_clock else COMMAND
        self.cpu_clock, self.missed = cpu_clock, []

    def save(self, name, scenario):
        path = self.folder / f"{name}.json"
        path.write_text(scenario_json(scenario))
        return path

    def plan(self, scenario, planner):
        """The plan's figures, by the judge if there is one, with the gap, seconds and peak memory."""
        out, log = self.folder / "plan.json", self.folder / "log"
        command = [*self.command, "plan", scenario, "--planner", planner, *self.limits, "--out", out]
        began, peak = self._clock(), 0
        with log.open("w") as errors, psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as run:
            while run.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(p.memory_info().rss for p in (run, *run.children())))
                time.sleep(0.1)
        seconds = self._clock() - began
        if run.returncode not in (0, 3) or "Traceback" in log.read_text():
            sys.exit(f"{planner} failed on {scenario.name}:\n{log.read_text()}")
        plan = json.loads(out.read_text())
        figures = self._judged(scenario, out, plan["figures"]) if self.judge else plan["figures"]
        return figures | {"gap": plan["planner"]["gap"], "seconds": seconds, "megabytes": peak / 1e6}

    def _clock(self):
        spent = os.times()
        return spent.children_user + spent.children_system if self.cpu_clock else time.monotonic()

    def _judged(self, scenario, plan, own):
        program = [sys.executable, self.judge] if self.judge.suffix == ".py" else [self.judge.absolute()]
        verdict = subprocess.run([*program, scenario, plan], capture_output=True, text=True)
        if verdict.returncode:
            sys.exit(f"the judge refuses a plan for {scenario.name}: {verdict.stdout}{verdict.stderr}")
        figures = json.loads(verdict.stdout)
        for name, value in figures.items():
            if isinstance(value, int | float) and name in own:
                self.require(abs(value - own[name]) < 1e-3, f"{scenario.name}: the judge's {name} differs")
        return own | figures

    def require(self, holds, otherwise):
        if not holds:
            self.missed.append(f"missed: {otherwise}")

    def target(self, name, measured, most, form):
        """A row of a table."""
        self.require(measured <= most, f"{name} is {measured:{form}}")
        return [name, format(measured, form), f"at most {most:{form}}"]


def table(heads, rows):
    for row in (heads, ["---"] * len(heads), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
