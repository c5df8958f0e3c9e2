"""A 30-order book through a gateway that polls twice a second and applies writes 300 ms late.

    python -m tests.benchmarks.gateway opcua|s7 [OPTION=VALUE ...]

The controller is a process of its own with default settings, on real sockets. The plant runs 300 times faster
than real time, and its feeders err. The options are those of the fault `gateway`. It takes about six
minutes, and exits 1 if an offer was withdrawn or a journalled mass is wrong.
"""

import logging
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from edge.cli.logs import start_logging
from edge.control.records.steps import Phase
from edge.planning.generate import CLASSES, generate
from tests.service.processes import plant_and_controller
from tests.support import wait_for


def main(protocol, *options):
    start_logging(logging.ERROR)
    simulator = {"speed": 300, "operator": "auto-ack", "faults": [",".join(["gateway", *options])]}
    with (
        tempfile.TemporaryDirectory() as folder,
        plant_and_controller(
            Path(folder), generate(CLASSES[1], 1), protocol, site_speed=1, exact=False, **simulator
        ) as run,
    ):
        run.start()
        try:
            wait_for(lambda: time.sleep(2) or run.made_everything(), 900)
        finally:
            run.end()
            for event in run.events():
                if event["level"] != "info" or event["event"] == "withdrawn":
                    print(event, file=sys.stderr)
        steps, truth = run.history.latest_steps(10_000), {step.offer_id: step for step in run.plant.ledger()}
    phases = Counter(step.phase for step in steps)
    errors = [
        abs(step.outcome.kg.get(silo, 0) - 1000 * truth[step.id].tonnes.get(silo, 0))
        for step in steps
        if step.outcome
        for silo in step.outcome.kg.keys() | truth[step.id].tonnes.keys()
    ]
    made = sum(step.order_id is not None and step.phase is Phase.DONE for step in steps)
    print(
        f"{protocol}: {made} blends and {phases[Phase.DONE] - made} fills done, "
        f"{phases[Phase.WITHDRAWN]} offers withdrawn; "
        f"the worst of {len(errors)} journalled masses is off by {max(errors):.2f} kg"
    )
    return int(phases.keys() != {Phase.DONE} or max(errors) >= 1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
