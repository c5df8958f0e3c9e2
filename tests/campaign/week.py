"""An undisturbed week of the study's plant must raise no alarm: python -m tests.campaign.week [SEEDS]

A sample just past a limit must raise one, and a laboratory that errs gives such samples with no fault.
They have a column of their own.
"""

import logging
import sys
import tempfile
from pathlib import Path

from edge.cli.logs import start_logging
from edge.control.commands.actions import AddSamples, Command
from edge.planning.generate import CLASSES, generate
from edge.rehearsal.pace import Pace
from simulators.operator import ScriptedOperator
from tests.campaign.bench import Bench

WEEK_MIN = 7 * 1440
A_WEEKS_ORDERS = CLASSES[5]


def alarms_raised(bench):
    return [event.text for _, event in reversed(bench.history.latest_events(10**6)) if event.kind == "alarm"]


def run_week(scenario, folder, seed=0):
    """How many orders were made, and the alarms. The operator acknowledges offers and does nothing else."""
    bench = Bench(scenario, folder, seed=seed).start()
    plc, operator, pace = bench.plc, ScriptedOperator(bench.plc), Pace(bench, [])
    try:
        while plc.minutes < WEEK_MIN:
            operator.act()
            samples = tuple(plc.laboratory.results(plc.minutes))
            bench.control([Command("laboratory", AddSamples(samples, "the laboratory"))] if samples else [])
            pace.pass_time()
        return len(scenario.orders) - len(bench.book.entries), alarms_raised(bench)
    finally:
        bench.stop()


def main(seeds):
    start_logging(logging.CRITICAL)
    print("| Instruments | Seed | Orders made | Samples just past a limit | Other alarms |")
    print("|---|--:|--:|--:|--:|")
    raised = []
    for erring in (False, True):
        for seed in range(1, seeds + 1):
            with tempfile.TemporaryDirectory() as folder:
                made, alarms = run_week(
                    generate(A_WEEKS_ORDERS, seed, instruments=erring), Path(folder), seed
                )
            others = [text for text in alarms if "just past a limit" not in text]
            counts = f"{made} | {len(alarms) - len(others)} | {len(others)}"
            print(f"| {'Erring' if erring else 'Not stated'} | {seed} | {counts} |", flush=True)
            raised += others
    print(*raised, sep="\n")
    return bool(raised)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 3))
