"""The planners' quality, speed and memory, as the Markdown tables of docs/planning.md.

    python -m tests.benchmarks.planning [--scenarios DIR [--baseline CSV]] [--judge PROGRAM] [--quick] [--cpu]

Every plan is made by the `plan` command. It exits 1 if a plan is refused or a target is missed.
"""

import argparse
import csv
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import fmean, geometric_mean

from edge.planning.generate import CLASSES, generate
from tests.benchmarks import planning_charges as charges
from tests.benchmarks.planning_runs import Bench, table
from tests.benchmarks.planning_speed import speed

PLANT_CLASSES = {1: 1, 3: 1, 5: 2}
"""The classes that are also planned under plant limits, with their lines."""


def generated(bench, seeds):
    study, plant = {}, {}
    for seed in seeds:
        for number, size in CLASSES.items():
            study[f"study-{number}-{seed}"] = generate(size, seed)
        for number, lines in PLANT_CLASSES.items():
            size = replace(CLASSES[number], lines=lines)
            plant[f"plant-{number}-{seed}"] = generate(size, seed, plant_limits=True)
    return [[bench.save(name, cases[name]) for name in sorted(cases)] for cases in (study, plant)]


def study_table(bench, paths, baseline):
    """Scenarios in which the reference leaves orders unplanned are left out of the means."""
    rows, pairs, tripper_bound, faithful = [], [], [], []
    for path in paths:
        aspt, search = bench.plan(path, "aspt"), bench.plan(path, "search")
        reference = baseline.get(path.stem, aspt)
        faithful.append([aspt[name] / reference[name] for name in ("makespan_min", "deviation")])
        bench.require(not search["unplanned"], f"{path.stem}: search leaves orders unplanned")
        ratio = f"{search['objective'] / reference['objective']:.3f}"
        if reference["unplanned"]:
            ratio = f"({reference['unplanned']:.0f} unplanned by aspt)"
        else:
            pairs.append((reference, search))
        over = ""
        if path.stem.split("-")[1] in "67":
            tripper_bound.append(search)
            over = f"{search['makespan_min'] / search['supply_bound_min'] - 1:.1%}"
        objectives = (f"{found['objective']:,.0f}" for found in (reference, search))
        deviations = (f"{found['deviation']:.1f}" for found in (reference, search))
        rows.append([path.stem, *objectives, ratio, *deviations, f"{search['gap']:.1%}", over])
    heads = ["Objective, aspt", "search", "Ratio", "Deviation, aspt", "search", "Gap", "Over supply bound"]
    table(["Scenario", *heads], rows)
    ratio = geometric_mean(search["objective"] / reference["objective"] for reference, search in pairs)
    before, after = (fmean(pair[side]["deviation"] for pair in pairs) for side in (0, 1))
    results = [
        bench.target("Objective against aspt, geometric mean", ratio, 0.6, ".3f"),
        bench.target("Mean deviation against aspt", after / before, 1.0001, ".3f"),
    ]
    if tripper_bound:
        over = fmean(found["makespan_min"] / found["supply_bound_min"] for found in tripper_bound) - 1
        results.append(
            bench.target("Classes 6 and 7: mean makespan over the supply bound", over, 0.05, ".1%")
        )
    if baseline:
        for name, ratios in zip(("makespan", "deviation"), zip(*faithful, strict=True), strict=True):
            off = abs(geometric_mean(ratios) - 1)
            results.append(bench.target(f"aspt's {name} off the baseline's, geometric mean", off, 0.1, ".1%"))
    table(["Figure", "Measured", "Target"], results)


def plant_table(bench, paths):
    rows = []
    for path in paths:
        both = bench.plan(path, "aspt"), bench.plan(path, "search")
        orders = both[1]["made"] + both[1]["unplanned"]
        bench.require(both[1]["made"] >= 0.98 * orders, f"{path.stem}: search makes under 98% of the orders")
        formats = {"made": "d", "objective": ",.0f", "deviation": ".1f"}
        rows.append(
            [path.stem, orders, *(format(f[name], form) for name, form in formats.items() for f in both)]
        )
    heads = ["Made, aspt", "search", "Objective, aspt", "search", "Deviation, aspt", "search"]
    table(["Scenario", "Orders", *heads], rows)


def read_baseline(path):
    with path.open(newline="") as file:
        return {row.pop("scenario"): {k: float(v) for k, v in row.items()} for row in csv.DictReader(file)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--scenarios", type=Path, help="a folder of study-C-S.json, plant-C-S.json and works/*.json"
    )
    parser.add_argument("--baseline", type=Path, help="a CSV of figures by scenario, in place of aspt's")
    parser.add_argument("--judge", type=Path, help="run as PROGRAM SCENARIO PLAN; prints figures as JSON")
    parser.add_argument(
        "--seeds", type=int, nargs="+", default=[301, 302, 303], help="of generated scenarios"
    )
    parser.add_argument("--seconds", type=float, default=10.0, help="for each search")
    parser.add_argument("--only", choices=["study", "plant", "charges", "speed"], help="one of the parts")
    parser.add_argument("--cpu", action="store_true", help="for a busy machine: one worker, and CPU seconds")
    parser.add_argument(
        "--quick", action="store_true", help="one seed, 40 iterations a search, nothing timed"
    )
    options = parser.parse_args()
    limits = ["--seconds", "600", "--iterations", "40", "--workers", "1"]
    if not options.quick:
        limits = ["--seconds", options.seconds, *(["--workers", "1"] if options.cpu else [])]
    seeds = options.seeds[: 1 if options.quick else None]
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.judge, limits, cpu_clock=options.cpu)
        if options.scenarios:
            seed = "1" if options.quick else "*"
            study, plant = (
                sorted(options.scenarios.glob(f"{k}-[0-9]-{seed}.json")) for k in ("study", "plant")
            )
            if not study or not plant:
                parser.error(f"{options.scenarios} holds no study-C-S.json, or no plant-C-S.json")
        else:
            study, plant = generated(bench, seeds)
        if options.only in (None, "study"):
            study_table(bench, study, read_baseline(options.baseline) if options.baseline else {})
        if options.only in (None, "plant"):
            plant_table(bench, plant)
        if options.only in (None, "charges"):
            given = sorted(options.scenarios.glob("works/*.json")) if options.scenarios else []
            charges.charges_table(bench, given or charges.generated_charges(bench, seeds))
            if not options.quick:
                charges.single_charges_table(bench)
                charges.large_book_table(bench, options.seconds)
        if options.only == "speed" or not (options.only or options.quick):
            speed(bench, options.seconds)
    sys.exit("\n".join(bench.missed) or None)


if __name__ == "__main__":
    main()
