"""Do open browsers delay the scan?  python -m tests.benchmarks.hmi_browsers [--seconds N] [--rounds N]

The controller and its HMI run in this process at the default scan period, against a simulator in another,
over OPC UA. Real Chromium pages, each with its own login, show the live screens. They run at the lowest
priority, since at a plant they are on other machines.
"""

import argparse
import logging
import os
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median, quantiles

import psutil

from edge.cli.logs import start_logging
from edge.files.site.site_file import load_site
from tests.browser.chromium import PANEL, chromium, log_in
from tests.hmi.rig import Rig, add_accounts
from tests.support import COMMAND, furnace_edge, wait_for

SCREENS = ["/"] * 6 + ["/plan", "/orders", "/alarms", "/history"]


@dataclass
class Sample:
    scan_ms: list = field(default_factory=list)
    late_ms: list = field(default_factory=list)
    """How long after its time each scan began."""
    cpu_s: float = 0.0
    wall_s: float = 0.0


def watch(rig, seconds, sample):
    began, cpu = time.monotonic(), time.process_time()
    last, last_start = rig.controller.timings().scans, None
    while time.monotonic() < began + seconds:
        time.sleep(0.2)
        timings = rig.controller.timings()
        if timings.scans > last:
            start = time.monotonic() - timings.scan_age_s - timings.scan_s
            sample.scan_ms.append(1000 * timings.scan_s)
            if last_start is not None and timings.scans == last + 1:
                sample.late_ms.append(1000 * (start - last_start - rig.site.settings.scan_s))
            last, last_start = timings.scans, start
    sample.cpu_s += time.process_time() - cpu
    sample.wall_s += time.monotonic() - began


def lower_priority(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            for thread in process.threads():
                with suppress(ProcessLookupError):
                    os.setpriority(os.PRIO_PROCESS, thread.id, 19)


def start_plant(stack, folder):
    scenario, site = folder / "scenario.json", folder / "opcua.toml"
    furnace_edge("generate", "--class", 3, "--out", scenario, check=True)
    command = [*COMMAND, "simulate", scenario, "--opcua-port", "0", "--auto-ack", "--site-dir", folder]
    simulator = stack.enter_context(
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    )
    stack.callback(simulator.terminate)
    simulator.stdout.readline()
    rig = Rig(None, load_site(site))
    add_accounts(rig.site.state_dir)
    rig.start()
    stack.callback(rig.stop)
    wait_for(lambda: rig.view.channels[1].running and not rig.view.planning, 120)
    return rig


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    start_logging(logging.ERROR)
    samples = {count: Sample() for count in (0, 1, 10)}
    with ExitStack() as stack:
        rig = start_plant(stack, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        ours = set(psutil.Process().children(recursive=True))
        browser = stack.enter_context(chromium())
        for _ in range(options.rounds):
            pages = []
            for count, sample in samples.items():
                for screen in SCREENS[len(pages) : count]:
                    pages.append(browser.new_page(viewport=PANEL))
                    log_in(pages[-1], rig.url + screen, "otto")
                lower_priority(set(psutil.Process().children(recursive=True)) - ours)
                clocks = [page.text_content("time") for page in pages]
                watch(rig, options.seconds, sample)
                assert all(page.text_content("time") != was for page, was in zip(pages, clocks, strict=True))
            for page in pages:
                page.close()

    print("browsers  scans  scan ms: median   p95  begins late ms: median   p95  controller CPU")
    for count, s in samples.items():
        scan, late = ((median(ms), quantiles(ms, n=20)[-1]) for ms in (s.scan_ms, s.late_ms))
        figures = f"{scan[0]:16.1f} {scan[1]:5.1f} {late[0]:23.1f} {late[1]:5.1f} {s.cpu_s / s.wall_s:15.1%}"
        print(f"{count:8} {len(s.scan_ms):6} {figures}")


if __name__ == "__main__":
    main()
