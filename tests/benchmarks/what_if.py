"""How true a what-if is, and what it costs.

python -m tests.benchmarks.what_if truth [--seeds N]   harmless changes, and a stop against the real plan
python -m tests.benchmarks.what_if time [--orders N]   CPU time, and the longest wait of a controller's job
python -m tests.benchmarks.what_if memory [--orders N] a running controller and its planner process
"""

import argparse
import asyncio
import logging
import re
import signal
import tempfile
import time
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

from edge.cli.logs import start_logging
from edge.control.commands.actions import AddBookings
from edge.planning.generate import Size, generate
from edge.planning.generate_charges import generate_charges
from edge.plant.lateness import NOTICEABLE_MIN, lateness, total
from edge.plant.plan import Method
from tests.campaign.bench import Bench
from tests.control.scheduling.test_what_if import line_stop, what_if
from tests.service.processes import plant_and_controller
from tests.support import wait_for


def ores(orders, seed):
    return generate(Size(orders), seed, plant_limits=True, instruments=True)


def planned(scenario, folder, iterations):
    bench = Bench(scenario, folder, method=Method(seconds=600, iterations=iterations), scan_min=0.1).start()
    bench.until(lambda: bench.view.planned and not bench.view.planning)
    return bench


def truth(folder, seeds):
    print("book     seed  squeezed  harmless: orders shown  6 h stop: late orders, minutes   really")
    books = {"ores": ores, "charges": lambda orders, seed: generate_charges(orders, seed, instruments=True)}
    for kind, seed, squeeze in product(books, range(seeds), (1, 4)):
        scenario = books[kind](30, seed)
        orders = tuple(replace(order, due_min=order.due_min / squeeze) for order in scenario.orders)
        bench = planned(replace(scenario, orders=orders), folder / f"{kind}{seed}-{squeeze}", 150)
        far = replace(bench.orders[0], id="far", due_min=bench.orders[0].due_min + 30_000)
        harmless = (what_if(bench, far), what_if(bench, stops=(line_stop(bench, 20_000, 21_000),)))
        shown = [len(asyncio.run(question).orders) for question in harmless]
        stop, number = line_stop(bench, 0, 360), bench.view.planned.number
        effects = asyncio.run(what_if(bench, stops=(stop,)))
        bench.ask(AddBookings((stop,)))
        active = bench.until(lambda b=bench, n=number: b.view.planned.number > n and b.view.planned)
        late = lateness(active.scenario, active.plan)
        print(
            f"{kind:8} {seed:4} {squeeze:8}x {shown!s:>23} {len(effects.orders):13}"
            f" {effects.late_min_before:7.0f} to {effects.late_min_after:5.0f}"
            f" {sum(minutes > NOTICEABLE_MIN for minutes in late.values()):5} late, {total(late)[1]:.0f}",
            flush=True,
        )
        bench.stop()


def cpu_time(folder, orders):
    bench = planned(ores(orders - 1, 0), folder, 0)
    far = replace(bench.orders[0], id="far", due_min=bench.orders[0].due_min + 10**6)
    for name, orders, stops in (
        ("harmless order", [far], ()),
        ("24 h stop", [], (line_stop(bench, 0, 1440),)),
    ):
        looks = [time.process_time()]
        signal.signal(signal.SIGVTALRM, lambda *_, looks=looks: looks.append(time.process_time()))
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
        effects = asyncio.run(what_if(bench, *orders, stops=stops))
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        looks.append(time.process_time())
        print(
            f"{name}: {len(effects.orders)} affected, {looks[-1] - looks[0]:.1f} CPU-s,"
            f" at most {max(b - a for a, b in pairwise(looks)):.2f} s between looks for a job",
            flush=True,
        )


def memory(folder, orders):
    def peaks():
        texts = (Path(f"/proc/{pid}/status").read_text() for pid in (run.process.pid, run.worker().pid))
        return " + ".join(f"{int(re.search(r'VmHWM:[^0-9]*([0-9]+)', text)[1]) / 1000:.0f}" for text in texts)

    with plant_and_controller(folder, ores(orders, 0), "opcua", speed=1, exact=False) as run:
        run.start()
        wait_for(lambda: run.get("/offers"), 900)
        print(f"controller + planner before: {peaks()} MB", flush=True)
        stop = {"what": "Line[1]", "to": run.get("/orders")[30]["due"]}
        answer = run.http.post("/what-if", json={"stops": [stop]}, timeout=200)
        print(f"after: {peaks()} MB; answered {answer.status_code} in {answer.elapsed.total_seconds():.0f} s")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["truth", "time", "memory"])
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--orders", type=int, default=300)
    asked = parser.parse_args()
    start_logging(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        if asked.part == "truth":
            truth(Path(name), asked.seeds)
        else:
            (cpu_time if asked.part == "time" else memory)(Path(name), asked.orders)


if __name__ == "__main__":
    main()
