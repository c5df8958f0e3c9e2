"""Peak memory and threads of both services under their units' seccomp rules.

python -m tests.benchmarks.sandbox [--orders N] [--silos N]

Run it under `strace -f -Z -o FILE` and look for EPERM in FILE, to see which calls the rules refuse.
"""

import argparse
import re
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from edge.journal.history import History
from tests.benchmarks.order_tables import tables
from tests.service.test_units import CONTROLLER, SIMULATOR, confined, service
from tests.support import COMMAND, furnace_edge, wait_for


def peak(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    kilobytes, threads = (int(re.search(rf"{name}:\s*(\d+)", status)[1]) for name in ("VmHWM", "Threads"))
    return f"{kilobytes / 1000:4.0f} MB at most, {threads} threads"


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--orders", type=int, default=3000)
    parser.add_argument("--silos", type=int, default=140)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        scenario = furnace_edge("generate", "--orders", asked.orders, "--silos", asked.silos, check=True)
        (folder / "plant.json").write_text(scenario.stdout)
        simulate = [
            "simulate",
            folder / "plant.json",
            "--opcua-port",
            0,
            "--secure",
            "--speed",
            20,
            "--auto-ack",
        ]
        simulator, _ = stack.enter_context(
            service([*confined(SIMULATOR), *COMMAND, *simulate, "--site-dir", folder])
        )
        controller, heard = stack.enter_context(
            service([*confined(CONTROLLER), *COMMAND, "run", folder / "opcua.toml"])
        )
        history = History(folder / "state")
        heard("WATCHDOG=1")
        wait_for(lambda: any(event.kind == "offered" for _, event in history.latest_events(50)), 900)
        # The largest table: it is read in full, and then refused for ids that the book already has.
        (folder / "inbox" / "large.xlsx").write_bytes(tables(20_000)["xlsx"])
        longest_s, last = 0.0, None
        while (folder / "inbox" / "large.xlsx").exists():
            heard("WATCHDOG=1")
            now = time.monotonic()
            longest_s, last = max(longest_s, now - (last or now)), now
        print(f"simulator   {peak(simulator)}")
        print(f"controller  {peak(controller)}; at most {longest_s:.1f} s between watchdog messages")
        for child in psutil.Process(controller.pid).children(recursive=True):
            print(f"planner     {peak(child)}")


if __name__ == "__main__":
    main()
