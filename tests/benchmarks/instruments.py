"""Charges on erring instruments: python -m tests.benchmarks.instruments [--scenarios FOLDER]

Each run is a rehearsal, and its figures come from the plant's truth. It exits 1 if a target is missed.
"""

import argparse
import json
import logging
import resource
import sys
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median

from edge.cli.logs import start_logging
from edge.files.scenario import load_scenario
from edge.planning.generate import CLASSES, generate
from edge.plant.figures import Made, batch_figures
from edge.plant.model import Limits
from edge.plant.plan import Method
from edge.rehearsal.run import Trial, rehearse
from tests.benchmarks.estimation_time import estimation_ms

STRAINS = {
    "no samples": {"samples": False},
    "layered silos": {"layered": True},
    "errors twice as stated": {"error_scale": 2.0},
}
RISK_BINS = (0.0, 0.001, 0.005, 0.0105, 0.05, 1.0)
PARTS = ("stated", "exact", "strained", "speed")


def generated(seed):
    """Class 3 under plant limits, with limits on D alone."""
    scenario = generate(CLASSES[3], seed, plant_limits=True, instruments=True)
    orders = tuple(
        replace(o, spec={p: s if p == "D" else Limits(target=s.target) for p, s in o.spec.items()})
        for o in scenario.orders
    )
    return replace(scenario, orders=orders)


def run(name, case, scenario, trial):
    began = time.process_time()
    found = rehearse(scenario, trial)
    result = {
        "scenario": name,
        "seed": trial.seed,
        "orders": len(scenario.orders),
        "made": len(found.batches),
        "off": found.off_specification,
        "tardiness": found.mean_tardiness_min,
        "deviation": found.figures.deviation,
        "offers": found.offers,
        "lost": found.withdrawn + found.refused,
        "aborted": found.aborted,
        "questions": sum(n for what, n in found.operator_answers.items() if "batches" not in what),
        "alarms": len(found.alarms),
        "plans": found.plans,
        "cpu_s": time.process_time() - began,
        "risks": [
            (b.offer.risk, bool(b.breaches)) for b in found.batches if b.offer and b.offer.risk is not None
        ],
    }
    print(json.dumps({"case": case, **result}), file=sys.stderr, flush=True)
    return result | {"batches": found.batches, "plant": scenario.plant}


def deviation_with_errors(exact, erring):
    """Of the exact run's batches, each moved both ways by the error of its prediction in the erring run."""
    predicted = {b.order.id: (b.grades, b.offer.grades) for b in erring["batches"] if b.offer}
    made = [
        Made(b.order, 0.0, {p: x + sign * (true[p] - shown[p]) for p, x in b.grades.items()})
        for b in exact["batches"]
        if b.order.id in predicted
        for true, shown in [predicted[b.order.id]]
        for sign in (-1, 1)
    ]
    return batch_figures(exact["plant"], made).deviation


def against_exact(results, group, deviation):
    """`deviation` is of an exact run and an erring run of the same scenario."""
    stated = results[group, "as stated"]
    pairs = [(e, s) for e in results[group, "exact"] for s in stated if s["scenario"] == e["scenario"]]
    return sum(deviation(*pair) for pair in pairs) / sum(exact["deviation"] for exact, _ in pairs)


def percent(runs, part, whole):
    return 100 * sum(r[part] for r in runs) / max(sum(r[whole] for r in runs), 1)


def row(name, runs):
    cells = [
        f"{percent(runs, part, whole):.1f} ({worst(percent([r], part, whole) for r in runs):.1f})"
        for part, whole, worst in [("made", "orders", min), ("off", "made", max), ("lost", "offers", max)]
    ]
    for key in ("tardiness", "deviation", "alarms"):
        cells.append(f"{fmean(r[key] for r in runs):.1f} ({max(r[key] for r in runs):.1f})")
    return f"| {name} | {len(runs)} | {' | '.join(cells)} |"


def print_runs(results):
    print(
        "\n| Mean (worst run) | Runs | Made, % | Off, % | Offers lost, % | Tardiness | Deviation | Alarms |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for (group, case), runs in results.items():
        print(row(f"{group}, {case}", runs))
    for group, case in results:
        if case == "exact" and (group, "as stated") in results:
            floor = against_exact(results, group, deviation_with_errors)
            print(
                f"\n{group}: the estimates' errors alone make the deviation {floor:.2f} times the exact one"
            )


def print_tardiness(results):
    """A few runs make most of its mean."""
    print("\n| Tardiness, min an order | Median | Mean | Worst | Runs over 30 |\n|---|--:|--:|--:|--:|")
    for (group, case), runs in results.items():
        if case in ("as stated", "exact"):
            late = [r["tardiness"] for r in runs]
            cells = f"{median(late):.0f} | {fmean(late):.0f} | {max(late):.0f}"
            print(f"| {group}, {case} | {cells} | {sum(x > 30 for x in late)} of {len(late)} |")


def print_risks(results):
    print("\n| Case | Stated risk, % | Batches | Predicted off | Truly off |\n|---|---|--:|--:|--:|")
    for case in ("as stated", *STRAINS):
        risks = [x for (_, c), runs in results.items() if c == case for r in runs for x in r["risks"]]
        bins = list(pairwise(RISK_BINS)) if case == "as stated" else []
        for low, high in [*bins, (0.0, 1.0)] if risks else ():
            chosen = [(risk, off) for risk, off in risks if low <= risk < high]
            counts = f"{len(chosen)} | {sum(r for r, _ in chosen):.1f} | {sum(off for _, off in chosen)}"
            print(f"| {case} | {100 * low:g} to {100 * high:g} | {counts} |")


def targets(results):
    """Each target's name, its figure and its greatest allowed value."""
    for (group, case), runs in results.items():
        if case == "as stated":
            yield f"{group}: orders not made, %", 100 - percent(runs, "made", "orders"), 1.0
            yield f"{group}: off specification, %", percent(runs, "off", "made"), 1.5
            yield f"{group}: tardiness, min an order", fmean(r["tardiness"] for r in runs), 30.0
            yield f"{group}: offers withdrawn or refused, %", percent(runs, "lost", "offers"), 5.0
        elif case == "exact" and (group, "as stated") in results:
            ratio = against_exact(results, group, lambda _, erring: erring["deviation"])
            yield f"{group}: deviation against exact instruments", ratio, 1.15
        elif case in STRAINS:
            unstated = results[group, f"{case}, instruments not stated"]
            yield f"{group}, {case}: off, %", percent(runs, "off", "made"), percent(unstated, "off", "made")
            late, late_unstated = (fmean(r["tardiness"] for r in some) for some in (runs, unstated))
            yield f"{group}, {case}: tardiness, min an order", late, late_unstated


def speed(name, scenario):
    began = time.monotonic()
    found = run(name, "0.2 s a plan", scenario, Trial())
    # On a quiet machine a plan's seconds are CPU seconds.
    print(f"\n{found['plans']} plans, {time.monotonic() - began:.0f} s on the clock")
    yield "rehearse at 0.2 s a plan, CPU s", found["cpu_s"], 60.0
    yield "peak memory with the plant and the planner, MB", resource.getrusage(0).ru_maxrss / 1024, 300.0
    for silos, most_ms in ((14, 10.0), (140, float("inf"))):
        mean_ms, worst_ms = estimation_ms(silos)
        yield f"estimation at {silos} silos, mean ms a scan", mean_ms, most_ms
        yield f"estimation at {silos} silos, worst ms a scan", worst_ms, most_ms


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=Path, help="a folder of scenarios to run as well")
    parser.add_argument(
        "--generate", type=int, nargs="*", default=range(2001, 2021), help="seeds of scenarios"
    )
    parser.add_argument(
        "--seed",
        type=int,
        nargs="+",
        default=[21, 22],
        help="of the instruments' errors; generated scenarios and strains use the first",
    )
    parser.add_argument("--iterations", type=int, default=3, help="a plan; about what 0.2 s allows")
    parser.add_argument(
        "--strained", type=int, default=2, help="how many scenarios also run under each strain"
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    start_logging(logging.ERROR)
    files = sorted(options.scenarios.glob("*.json")) if options.scenarios else []
    groups = {
        "given": {path.stem: load_scenario(path) for path in files},
        "generated": {f"seed {seed}": generated(seed) for seed in options.generate},
    }
    groups = {group: scenarios for group, scenarios in groups.items() if scenarios}
    method, results = Method(seconds=600, iterations=options.iterations), {}

    def measure(group, case, names, seeds=options.seed[:1], **changes):
        trials = [Trial(method, seed, **changes) for seed in seeds]
        results[group, case] = [run(n, case, groups[group][n], trial) for n in names for trial in trials]

    for group, scenarios in groups.items():
        if "stated" in options.parts:
            measure(group, "as stated", scenarios, options.seed if group == "given" else options.seed[:1])
        # Deviation is compared where every parameter has a target.
        aimed = [
            n for n, s in scenarios.items() if all(x.target is not None for x in s.orders[0].spec.values())
        ]
        if "exact" in options.parts and aimed:
            measure(group, "exact", aimed, exact=True)
    group, scenarios = next(iter(groups.items()))
    some = list(scenarios)[:: max(len(scenarios) // options.strained, 1)][: options.strained]
    for case, changes in STRAINS.items() if "strained" in options.parts else ():
        measure(group, case, some, **changes)
        measure(group, f"{case}, instruments not stated", some, states_instruments=False, **changes)
    print_runs(results)
    print_tardiness(results)
    print_risks(results)
    figures = [*targets(results), *(speed(some[-1], scenarios[some[-1]]) if "speed" in options.parts else ())]
    print("\n| Figure | Measured | At most | |\n|---|--:|--:|---|")
    for name, figure, most in figures:
        print(f"| {name} | {figure:.2f} | {most:.2f} | {'MISSED' if figure > most else ''} |")
    return any(figure > most for _, figure, most in figures)


if __name__ == "__main__":
    sys.exit(main())
