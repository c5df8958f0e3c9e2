"""The fault campaign: python -m tests.campaign --help"""

import argparse
import gc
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
from tests.campaign.audit.verdict import Violation
from tests.campaign.mixes import MIXES
from tests.campaign.safeguards import SAFEGUARDS, without
from tests.campaign.shift import EVERYTHING, Shift
from tests.campaign.tally import Tally, load, save

MEMORY_DISK = "/dev/shm" if Path("/dev/shm").is_dir() else None
REAL_PERIOD_EVERY = 2500


def run_shift(seed, safeguard=None, focus=EVERYTHING):
    real_period, began = seed % REAL_PERIOD_EVERY == REAL_PERIOD_EVERY - 1, time.process_time()
    with tempfile.TemporaryDirectory(dir=MEMORY_DISK) as folder, without(safeguard):
        shift, violations = Shift(seed, Path(folder), real_period=real_period, focus=focus), []
        try:
            shift.run()
        except Violation as violation:
            violations.append((seed, str(violation)))
        except Exception:
            violations.append((seed, f"crash: {traceback.format_exc()}"))
    totals = {
        "steps": len(shift.plc.ledger),
        "scans": shift.scans,
        "orders": len(shift.orders),
        "instruments": int(shift.plc.scenario.plant.instruments is not None),
        "charges": int(bool(shift.plc.scenario.plant.ratios)),
        "calendar": int(bool(shift.plc.scenario.stops)),
        "gateway": int(shift.wire.gateway is not None),
        "real period": int(real_period),
        "cpu_s": time.process_time() - began,
    }
    remedies, excused = shift.person.remedies.done, shift.audit.evidence.excused
    return Tally([seed], Counter(totals), shift.injected, shift.effective, remedies, excused, violations)


def _start_worker():
    start_logging(logging.CRITICAL)
    gc.freeze()  # The collector need not walk the imported libraries again and again.


def run_seeds(seeds, safeguard, jobs, focus=EVERYTHING):
    with Pool(jobs, _start_worker) as pool:
        yield from pool.imap_unordered(partial(run_shift, safeguard=safeguard, focus=focus), seeds)


def safeguard_table(seeds, jobs):
    print(f"| `--without` | What is taken out | Failed, of {len(seeds)} | Broken |\n|---|---|--:|---|")
    unnoticed = False
    for name, (removal, focus) in SAFEGUARDS.items():
        total = Tally()
        for tally in run_seeds(seeds, name, jobs, focus):
            total.add(tally)
        broken = ", ".join(sorted(total.broken()))
        print(f"| `{name}` | {removal.__doc__} | {len(total.violations)} | {broken} |", flush=True)
        unnoticed |= not broken
    return unnoticed


def main():
    parser = argparse.ArgumentParser(description="Run seeded shifts full of faults, and check I1 to I7.")
    parser.add_argument("--shifts", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    parser.add_argument(
        "--without",
        choices=[*SAFEGUARDS, "each"],
        help="take out one safeguard, or each in turn against the faults that need it",
    )
    parser.add_argument(
        "--mix", choices=MIXES, default="all", help="draw more faults, from fewer kinds, to find rare cases"
    )
    parser.add_argument("--replay", type=int, metavar="SEED", help="run one shift, and show its log")
    parser.add_argument(
        "--save",
        type=Path,
        nargs="+",
        default=[],
        metavar="FILE",
        help="add each shift to the first file. Seeds in any of the files are counted and not run again",
    )
    options = parser.parse_args()
    if (options.without and options.save) or (options.without == "each" and options.replay is not None):
        parser.error("--save takes no --without, and --replay takes one safeguard")
    if options.replay is not None:
        start_logging()
        violations = run_shift(options.replay, options.without, MIXES[options.mix]).violations
        print(violations[0][1] if violations else "no violation")
        return bool(violations)
    seeds = range(options.first, options.first + options.shifts)
    if options.without == "each":
        return safeguard_table(seeds, options.jobs)
    total = load(options.save)
    left = sorted(set(seeds) - set(total.seeds))
    for tally in run_seeds(left, options.without, options.jobs, MIXES[options.mix]):
        total.add(tally)
        if options.save:
            save(options.save[0], tally)
        for seed, text in tally.violations:
            print(f"seed {seed}: {text[-400:] if text.startswith('crash') else text[:400]}", file=sys.stderr)
    print(total.tables() if total.seeds else "No shift was run.")
    if total.violations:
        print(f"\nReplay these seeds: {sorted(seed for seed, _ in total.violations)}")
    return bool(total.violations)


if __name__ == "__main__":
    sys.exit(main())
