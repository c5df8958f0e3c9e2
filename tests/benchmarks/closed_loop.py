"""`search` against `aspt` in closed loop: python -m tests.benchmarks.closed_loop

The real controller runs the simulated plant in memory, with level noise and dosing error. It sees a fill's
grades only once they are assayed. The figures come from the plant's own ledger.
"""

import argparse
import logging
from multiprocessing import Pool
from statistics import fmean, geometric_mean

from edge.cli.logs import start_logging
from edge.planning.generate import CLASSES, generate
from edge.plant.plan import Method
from edge.rehearsal.run import Trial, rehearse

CASES = [(size, limits) for limits in (False, True) for size in (1, 3, 5)]


def run(size, limits, seed, planner, seconds):
    scenario = generate(CLASSES[size], seed, plant_limits=limits)
    found = rehearse(scenario, Trial(Method(planner, seconds, seed), seed=seed))
    figures, alpha = found.figures, scenario.plant.alpha
    return {
        "objective": alpha * found.makespan_min + (1 - alpha) * figures.tardiness_min,
        "deviation": figures.deviation,
        "made": figures.made,
        "off": found.off_specification,
        "held": found.operator_answers.get("held batches accepted", 0),
        "refused": found.refused,
    }


def row(name, pairs):
    ratio = geometric_mean(s["objective"] / a["objective"] for a, s in pairs)
    both = [" / ".join(f"{fmean(pair[n]['deviation'] for pair in pairs):.1f}" for n in (0, 1))]
    both += [" / ".join(str(sum(pair[n][key] for pair in pairs)) for n in (0, 1)) for key in ("made", "off")]
    return f"| {name} | {ratio:.2f} | {' | '.join(both)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.0, help="for each plan")
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102])
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    runs = [
        (*case, seed, p, options.seconds)
        for case in CASES
        for seed in options.seeds
        for p in ("aspt", "search")
    ]
    with Pool(options.jobs, start_logging, [logging.ERROR]) as pool:
        results = pool.starmap(run, runs, 1)
    pairs, each = list(zip(results[::2], results[1::2], strict=True)), len(options.seeds)
    print("| Scenarios | Objective, search ÷ aspt | Deviation | Orders made | Past a limit |")
    print("|---|--:|--:|--:|--:|")
    for n, (size, limits) in enumerate(CASES):
        name = f"{CLASSES[size].orders} orders{', plant limits' if limits else ''}"
        print(row(name, pairs[n * each : (n + 1) * each]))
    print(row("All", pairs))
    held, refused = (sum(result[key] for result in results) for key in ("held", "refused"))
    print(f"\nPairs are aspt / search. Batches held: {held}. Steps refused by the PLC: {refused}.")


if __name__ == "__main__":
    main()
