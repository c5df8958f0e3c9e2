"""`simulate --exact --auto-ack` and `run`, as a user starts them, until every order is made.

python -m tests.benchmarks.whole_run SCENARIO opcua|s7 RECORD
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from edge.files.scenario import load_scenario
from edge.plant.rules import violations
from tests.service.processes import as_plan
from tests.support import COMMAND, wait_for


def main(scenario, protocol, record):
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        flags = [f"--{protocol}-port", "0", "--speed", "3000", "--exact", "--auto-ack"]
        simulate = [*COMMAND, "simulate", scenario, *flags, "--record", record, "--site-dir", folder]
        with subprocess.Popen(simulate, stdout=subprocess.PIPE, stderr=log) as plant:
            plant.stdout.readline()
            with subprocess.Popen([*COMMAND, "run", f"{folder}/{protocol}.toml"], stderr=log) as controller:
                try:
                    wait_for(
                        lambda: time.sleep(0.5) or not json.loads(Path(record).read_text())["unplanned"], 600
                    )
                finally:
                    controller.terminate()
                    plant.terminate()
    done = json.loads(Path(record).read_text())
    assert (plant.returncode, controller.returncode) == (0, 0)
    assert violations(load_scenario(Path(scenario)), as_plan(done)) == []
    print(f"{protocol}: {len(done['blends'])} blends and {len(done['fills'])} fills")


if __name__ == "__main__":
    main(*sys.argv[1:])
