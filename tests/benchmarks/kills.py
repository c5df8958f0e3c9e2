"""Real SIGKILLs on both protocols: python -m tests.benchmarks.kills [KILLS]"""

import logging
import sys
import tempfile
from collections import Counter
from itertools import count
from multiprocessing import Pool
from pathlib import Path
from random import Random

from edge.cli.logs import start_logging
from edge.planning.generate import CLASSES, generate
from tests.service.kills import run_with_kills
from tests.service.processes import PROTOCOLS


def kill_on(protocol, kills):
    chance, total = Random(protocol), Counter()
    seeds = count(1)
    while total["kills"] < kills:
        with tempfile.TemporaryDirectory() as folder:
            scenario = generate(CLASSES[3], next(seeds))
            total += run_with_kills(Path(folder), scenario, protocol, chance, kills - total["kills"])
    return total


if __name__ == "__main__":
    each = int(sys.argv[1]) // 2 if sys.argv[1:] else 100
    with Pool(2, start_logging, [logging.ERROR]) as pool:
        results = pool.starmap(kill_on, [(protocol, each) for protocol in PROTOCOLS])
    print("| Protocol | SIGKILLs | Orders made once | Acknowledgements | Outcomes |\n|---|--:|--:|--:|--:|")
    for protocol, n in zip(PROTOCOLS, results, strict=True):
        print(f"| {protocol} | {n['kills']} | {n['orders']} | {n['acknowledgements']} | {n['outcomes']} |")
