"""The fault campaign: python -m tests.campaign --help"""

import argparse
import logging
import sys
import tempfile
import time
import traceback
from collections import Counter
from functools import partial
from multiprocessing import Pool
from pathlib import Path

from edge.cli.logs import start_logging
from tests.campaign.audit import Violation
from tests.campaign.safeguards import SAFEGUARDS, without
from tests.campaign.shift import Shift

MEMORY_DISK = "/dev/shm" if Path("/dev/shm").is_dir() else None


def run_shift(seed, safeguard=None):
    """The seed, the faults that took effect, how many steps the plant ran, and any violation."""
    with tempfile.TemporaryDirectory(dir=MEMORY_DISK) as folder, without(safeguard):
        shift, failure = Shift(seed, Path(folder)), None
        try:
            shift.run()
        except Violation as violation:
            failure = str(violation)
        except Exception:
            failure = f"crash: {traceback.format_exc()}"
        return seed, shift.traps.sprung, len(shift.plc.ledger), failure


def main():
    parser = argparse.ArgumentParser(description="Run seeded shifts full of faults, and check I1 to I5.")
    parser.add_argument("--shifts", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    parser.add_argument("--without", choices=SAFEGUARDS, help="take one safeguard out")
    parser.add_argument("--replay", type=int, metavar="SEED", help="run one shift, and show its log")
    options = parser.parse_args()
    if options.replay is not None:
        start_logging()
        print(failure := run_shift(options.replay, options.without)[-1] or "no violation")
        return failure != "no violation"
    began, faults, steps, failed = time.monotonic(), Counter(), 0, Counter()
    seeds = range(options.first, options.first + options.shifts)
    with Pool(options.jobs, start_logging, [logging.CRITICAL]) as pool:
        for seed, sprung, ran, failure in pool.imap(partial(run_shift, safeguard=options.without), seeds, 10):
            faults += sprung
            steps += ran
            if failure:
                failed[failure.partition(":")[0]] += 1
                print(f"seed {seed}: {failure[:300]}", file=sys.stderr)
    print("| Fault | Times |\n|---|---:|")
    for name, count in faults.most_common():
        print(f"| {name} | {count:,} |")
    print(
        f"\n{len(seeds):,} shifts, {faults.total():,} faults, {steps:,} steps in the plant's ledger,", end=" "
    )
    print(
        f"{failed.total():,} shifts with a violation {dict(failed) or ''}({time.monotonic() - began:.0f} s)"
    )
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
