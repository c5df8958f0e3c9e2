"""Mutation testing of the handshake, release and approval code: python -m tests.mutation --help"""

import argparse
import re
import sys
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

import pytest

from tests.mutation.mutants import ROOT, mutants_of
from tests.mutation.runner import Runner

TARGETS = (
    "handshake/*.py",
    "commands/approval.py",
    "commands/recovery.py",
    "scheduling/review.py",
    "inputs/stability.py",
)
EXPLAINED = Path(__file__).with_name("explained.toml")


def main():
    parser = argparse.ArgumentParser(description="Change the code in small ways, and see that a test fails.")
    parser.add_argument("--match", default="", metavar="REGEX", help="only the mutants with such a name")
    parser.add_argument("--seconds", type=float, default=3.0, help="of tests for each mutant (default: 3)")
    parser.add_argument("tests", nargs="*", default=[str(ROOT / "tests/control")])
    options = parser.parse_args()
    explained = {name for names in tomllib.loads(EXPLAINED.read_text()).values() for name in names}
    paths = sorted(path for target in TARGETS for path in (ROOT / "edge/control").glob(target))
    mutants = [m for path in paths for m in mutants_of(path) if re.search(options.match, m.name)]
    counts = Counter()

    def report(mutant, survived):
        verdict = "killed" if not survived else "explained" if mutant.name in explained else "survived"
        counts[verdict] += 1
        if verdict == "survived":
            print(f"survived: {mutant.name}", flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(mutants, options.seconds, Path(scratch), report)
        flags = ["-qq", "--timeout=0", "--capture=sys", "-p", "no:cacheprovider", f"--basetemp={scratch}"]
        failed = pytest.main([*flags, *options.tests], [runner])
    print(
        f"{len(mutants)} mutants:", ", ".join(f"{counts[v]} {v}" for v in ("killed", "explained", "survived"))
    )
    return bool(failed or counts["survived"])


if __name__ == "__main__":
    sys.exit(main())
