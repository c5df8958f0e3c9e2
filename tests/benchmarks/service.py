"""The running controller at 14 silos: python -m tests.benchmarks.service [latency] [idle] [soak] [startup]

`furnace-edge run` is a process of its own, on real sockets, with its journal on the disk.
"""

import logging
import os
import re
import sys
import tempfile
import time
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path
from random import Random
from statistics import median, quantiles

import psutil

from edge.cli.logs import start_logging
from edge.control.settings import SCAN_S
from edge.files.orders.export import orders_csv
from edge.planning.generate import CLASSES, Size, generate
from tests.benchmarks.year import write_a_year
from tests.service.processes import PROTOCOLS, plant_and_controller
from tests.support import wait_for

SAMPLES = 110
SOAK_DAYS, SOAK_SPEED = int(os.environ.get("FURNACE_EDGE_SOAK_DAYS", 30)), 6000


def processes(run):
    return psutil.Process(run.process.pid), run.worker()


def peak_mb(run):
    peaks = (re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{p.pid}/status").read_text()) for p in processes(run))
    return sum(int(peak[1]) for peak in peaks) * 1024 / 1e6


def latency(folder, protocol):
    """From AckId in the PLC's memory to ReleaseId in it, with the line free to start."""
    scenario, chance = generate(Size(600), 1), Random(1)
    # No blend waits for a fill, and shifts are so short that the planner runs about half the time.
    silos = tuple(replace(silo, capacity_t=9000.0) for silo in scenario.plant.silos)
    stock = {name: replace(held, tonnes=8000.0) for name, held in scenario.stock.items()}
    scenario = replace(scenario, plant=replace(scenario.plant, silos=silos), stock=stock, shift_min=240.0)
    samples = {False: [], True: []}
    with plant_and_controller(folder, scenario, protocol, site_speed=1, operator="keep-remote") as run:
        run.site_file.write_text(re.sub(r"(?m)^#? ?seconds = .*", "seconds = 2", run.site_file.read_text()))
        worker, read = run.start().worker(), run.plant.read
        while min(map(len, samples.values())) < SAMPLES:
            (offer,) = wait_for(lambda: time.sleep(0.1) or run.get("/offers"))
            wait_for(lambda: read()["Plant.Line[1].StartedId"] == read()["Plant.Line[1].DoneId"])
            # The last outcome is journalled, and the phase is random.
            time.sleep(SCAN_S * chance.uniform(2, 3))
            wanted = len(samples[True]) < len(samples[False])
            wait_for(lambda wanted=wanted: (worker.status() == psutil.STATUS_RUNNING) is wanted)
            time.sleep(SCAN_S * chance.random())
            planning, began = worker.status() == psutil.STATUS_RUNNING, time.monotonic()
            run.plant.write("Hmi.Line[1].AckId", offer["id"])
            while read()["Edge.Line[1].ReleaseId"] != offer["id"]:
                time.sleep(0.004)
            samples[planning].append((time.monotonic() - began) / SCAN_S)
        told = [
            f"{quantiles(taken, n=100, method='inclusive')[98]:.2f} scans (n = {len(taken)})"
            for taken in samples.values()
        ]
        return {
            "Acknowledgement to release, 99th percentile": told[0],
            "The same while the planner runs": told[1],
            "Peak memory of controller and worker, 600 orders": f"{peak_mb(run):.0f} MB",
        }


def idle(folder, protocol):
    with plant_and_controller(folder, generate(CLASSES[7], 1), protocol, speed=1, exact=False) as run:
        run.start()
        wait_for(lambda: run.get("/offers"))
        before = sum(sum(p.cpu_times()[:2]) for p in processes(run))
        time.sleep(60)
        used = sum(sum(p.cpu_times()[:2]) for p in processes(run)) - before
    return {"Idle, with 300 orders and an offer waiting": f"{used / 0.6:.1f}% of a core"}


def soak(folder, protocol):
    """Each day's orders come through the API. The scan period is 20 ms, to get through more scans."""
    month, days = generate(Size(24 * SOAK_DAYS, per_shift=8), 1), []
    options = {"operator": "auto-ack", "speed": SOAK_SPEED, "exact": False}
    with plant_and_controller(folder, replace(month, orders=()), protocol, **options) as run:
        run.start()
        wait_for(lambda: run.get("/status"))
        for day in range(SOAK_DAYS):
            table = orders_csv(month.orders[24 * day : 24 * day + 24], month.plant, run.plant.start)
            run.http.post("/orders/table", content=table).raise_for_status()
            time.sleep(86400 / SOAK_SPEED)
            metrics = run.http.get(run.http.base_url.copy_with(path="/metrics")).text
            scans = [float(re.search(rf"scan_seconds_{n} (\S+)", metrics)[1]) for n in ("count", "sum")]
            days.append((*scans, sum(p.memory_info().rss for p in processes(run)) / 1e6))
        made = len(run.plant.record()["blends"])
    spans = [(days[n - 5], days[n]) for n in range(9, SOAK_DAYS, 10)]
    return {
        "Memory on every tenth day": " / ".join(f"{end[2]:.1f}" for _, end in spans) + " MB",
        "Mean scan in the five days before each": " / ".join(
            f"{1000 * (end[1] - start[1]) / (end[0] - start[0]):.1f}" for start, end in spans
        )
        + " ms",
        f"Scans and batches in {SOAK_DAYS} days": f"{days[-1][0]:,.0f} and {made}",
    }


def startup(folder, protocol):
    """From starting the process to its first write to the PLC."""
    with plant_and_controller(folder, generate(CLASSES[1], 1), protocol, speed=1) as run:

        def seconds():
            before, began = run.plant.read()["Edge.Heartbeat"], time.monotonic()
            run.start()
            wait_for(lambda: run.plant.read()["Edge.Heartbeat"] != before)
            taken = time.monotonic() - began
            run.end()
            return taken

        run.start()
        offer = wait_for(lambda: [o for o in run.get("/offers") or () if run.history.step(o["id"]).order_id])[
            0
        ]
        run.end()
        empty = median(seconds() for _ in range(5))
        write_a_year(run.state_dir, run.history.step(offer["id"]))
        year = median(seconds() for _ in range(5))
    return {"Start-up, with no history and with a year's": f"{empty:.2f} / {year:.2f} s"}


PARTS = {part.__name__: part for part in (latency, idle, soak, startup)}


def measure(part, protocol):
    with tempfile.TemporaryDirectory() as folder:
        return PARTS[part](Path(folder), protocol)


if __name__ == "__main__":
    print("| | OPC UA | S7 |\n|---|--:|--:|")
    with Pool(2, start_logging, [logging.ERROR]) as pool:
        for part in sys.argv[1:] or PARTS:
            opcua, s7 = pool.starmap(measure, [(part, protocol) for protocol in PROTOCOLS])
            for name in opcua:
                print(f"| {name} | {opcua[name]} | {s7[name]} |", flush=True)
