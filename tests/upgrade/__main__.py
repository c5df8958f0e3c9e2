"""Check that the checkout takes over a running plant from each release, and loses nothing.

python -m tests.upgrade [--protocol opcua|s7]
"""

import argparse
import shutil
import sys
import tempfile
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.upgrade.releases import RELEASES, install
from tests.upgrade.takeover import check_upgrade

PROTOCOLS = ("opcua", "s7")


def passes(commit, command, protocol):
    folder, began = Path(tempfile.mkdtemp(prefix=f"upgrade-{protocol}-")), time.monotonic()
    try:
        summary = check_upgrade(command, protocol, folder)
    except Exception:
        print(f"{commit} {protocol}: FAILED. The site and logs are in {folder}\n{traceback.format_exc()}")
        return False
    print(f"{commit} {protocol}: ok in {time.monotonic() - began:.0f} s. {summary}")
    shutil.rmtree(folder)
    return True


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.upgrade")
    parser.add_argument("--protocol", choices=PROTOCOLS, action="append")
    protocols = parser.parse_args().protocol or PROTOCOLS
    runs = []
    for commit in RELEASES:
        command = install(commit)
        with ThreadPoolExecutor() as threads:
            runs += [threads.submit(passes, commit, command, protocol) for protocol in protocols]
    return 0 if all(run.result() for run in runs) else 1


if __name__ == "__main__":
    sys.exit(main())
