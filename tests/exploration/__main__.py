"""Exhaustive exploration of the handshake: python -m tests.exploration --help"""

import argparse
import gc
import sys
import time

from tests.exploration.repairs import REPAIRS, without
from tests.exploration.search import Bound, Search

BOUNDS = {
    "three-faults": Bound(3, one_offer=True),
    "two-faults": Bound(2, used=True, hmis=("plant",), one_offer=True),
    "two-orders": Bound(1, orders=2, hmis=("web", "plant"), steady=False, other_restarts=True),
}


def main():
    parser = argparse.ArgumentParser(description="Try every interleaving of scans, PLC cycles and faults.")
    parser.add_argument("--bound", choices=BOUNDS, action="append", help="all of them by default")
    parser.add_argument("--without", choices=REPAIRS, help="take one repair out")
    options = parser.parse_args()
    for name in options.bound or BOUNDS:
        gc.collect()
        gc.disable()  # A search frees nothing until it ends.
        began = time.process_time()
        with without(options.without):
            search = Search(BOUNDS[name]).run()
        if search.violation:
            print(f"{name}: {search.violation}", *search.trace, sep="\n  ")
            return 1
        print(
            f"{name}: no violation in {search.counts[-1]:,} states ({time.process_time() - began:.0f} s)",
            flush=True,
        )
        del search
    return 0


if __name__ == "__main__":
    sys.exit(main())
