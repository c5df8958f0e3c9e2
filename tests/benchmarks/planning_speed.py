"""The speed and memory part of the planning benchmark."""

import time

from edge.planning.generate import Size, generate
from edge.planning.planner import make_plan
from edge.plant.plan import Method, PlanRequest
from tests.benchmarks.planning_runs import table
from tests.planning.aspt.plain_aspt import plain_aspt

SEED = 101
START_UP_S = 2.0
"""Allowed beyond --seconds, for starting Python and for reading, checking and writing the files."""


def cpu_seconds(planner, orders, repeats):
    scenario, times = generate(Size(orders), SEED), []
    for _ in range(repeats):
        began = time.process_time()
        planner(scenario)
        times.append(time.process_time() - began)
    return min(times)


def require_in_limits(bench, name, search, seconds):
    bench.require(search["seconds"] <= seconds + START_UP_S, f"{name}: search overran its time")
    bench.require(search["megabytes"] < 500, f"{name}: search took 500 MB or more")


def speed(bench, seconds):
    def aspt(scenario):
        return make_plan(PlanRequest(scenario, Method("aspt")))

    fast = {orders: cpu_seconds(aspt, orders, 5) for orders in (300, 1000, 3000)}
    plain = {orders: cpu_seconds(plain_aspt, orders, 1) for orders in (300, 1000)}
    rows = [[f"{n:,}", f"{fast[n]:.3f}", f"{plain[n]:.2f}" if n in plain else ""] for n in fast]
    table(["Orders", "aspt, CPU s", "Plain version, CPU s"], rows)
    results = [
        bench.target("aspt against the plain version, 1,000 orders", fast[1000] / plain[1000], 0.2, ".3f"),
        bench.target("aspt, 3,000 orders against 300", fast[3000] / fast[300], 15, ".1f"),
    ]
    table(["Figure", "Measured", "Target"], results)
    rows = []
    for size in (Size(3000), Size(300, silos=140), Size(3000, silos=140)):
        name = f"{size.orders:,} orders, {size.silos} silos"
        path = bench.save("large", generate(size, SEED))
        study, search = bench.plan(path, "aspt"), bench.plan(path, "search")
        require_in_limits(bench, name, search, seconds)
        ratio = search["objective"] / study["objective"]
        rows.append([name, f"{search['seconds']:.1f}", f"{search['megabytes']:.0f}", f"{ratio:.3f}"])
    table(["search on", "Whole command, s", "Peak memory, MB", "Objective against aspt"], rows)
