"""How often each mode asks the operator: python -m tests.benchmarks.presses [--scenarios FOLDER]

Each run is a rehearsal on erring instruments. It exits 1 if mode `shift` asks more than twice a shift.
"""

import argparse
import logging
import sys
from pathlib import Path
from statistics import fmean

from edge.cli.demo import a_day_of_orders
from edge.cli.logs import start_logging
from edge.files.scenario import load_scenario
from edge.plant.plan import Method
from edge.rehearsal.run import Trial, rehearse
from tests.benchmarks.instruments import generated

MOST_ASKS = 2.0
HEADINGS = ("Plants", "Mode", "Shifts", "Asks a shift", "Made", "Off specification, %", "Risk over 1%, %")
HEADINGS += ("Tardiness, min", "Deviation", "Withdrawn, %")


def mean_asks(runs):
    return fmean(count for run in runs for count in run.asks)


def row(name, mode, runs):
    """Each mean has the worst shift, or the worst run, in brackets."""
    asks, made = [count for run in runs for count in run.asks], sum(len(run.batches) for run in runs)
    cells = [name, mode, str(len(asks)), f"{fmean(asks):.1f} ({max(asks)})"]
    cells.append(f"{made} of {made + sum(len(run.unmade) for run in runs)}")
    for figure in (
        lambda run: 100 * run.off_specification / max(len(run.batches), 1),
        lambda run: 100 * fmean((batch.offer.risk or 0) > 0.0105 for batch in run.batches),
        lambda run: run.mean_tardiness_min,
        lambda run: run.figures.deviation,
        lambda run: 100 * run.withdrawn / run.offers,
    ):
        cells.append(f"{fmean(map(figure, runs)):.1f} ({max(map(figure, runs)):.1f})")
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=Path, help="a folder of scenarios to run as well")
    parser.add_argument(
        "--demo", type=int, nargs="*", default=[11, 12, 13], help="seeds of the demo's errors"
    )
    parser.add_argument(
        "--generate", type=int, nargs="*", default=range(2101, 2107), help="seeds of scenarios"
    )
    parser.add_argument("--seed", type=int, default=8, help="of the errors on the other plants")
    parser.add_argument("--iterations", type=int, default=3, help="a plan; about what 0.2 s allows")
    parser.add_argument("--modes", nargs="+", choices=("each", "shift"), default=("each", "shift"))
    options = parser.parse_args()
    start_logging(logging.ERROR)
    files = sorted(options.scenarios.glob("*.json")) if options.scenarios else []
    groups = {
        "Demo": [(a_day_of_orders(), seed) for seed in options.demo],
        "Generated": [(generated(seed), options.seed) for seed in options.generate],
        "Given": [(load_scenario(path), options.seed) for path in files],
    }
    method, by_shift = Method(seconds=600, iterations=options.iterations), []
    print(f"| {' | '.join(HEADINGS)} |\n|---|---|{'--:|' * (len(HEADINGS) - 2)}")
    for name, cases in groups.items():
        for mode in options.modes if cases else ():
            runs = [rehearse(scenario, Trial(method, seed, mode=mode)) for scenario, seed in cases]
            by_shift += runs if mode == "shift" else []
            print(row(name, mode, runs), flush=True)
    if not by_shift:
        return False
    missed = mean_asks(by_shift) > MOST_ASKS
    print(row("All", "shift", by_shift))
    print(
        f"\nAsks a shift: {mean_asks(by_shift):.3f}. At most {MOST_ASKS:g}: {'MISSED' if missed else 'met'}"
    )
    return missed


if __name__ == "__main__":
    sys.exit(main())
