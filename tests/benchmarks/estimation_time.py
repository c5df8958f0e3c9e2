"""The CPU time of the estimation stage in each scan of a rehearsal."""

import gc
import time
from statistics import fmean
from unittest.mock import patch

from edge.control.estimation import estimator
from edge.planning.generate import Size, generate
from edge.plant.plan import Method
from edge.rehearsal.run import Trial, rehearse


def estimation_ms(silos):
    """The mean and the worst, over a book of 30 orders with their samples."""
    scenario = generate(Size(30, silos=silos), 1, plant_limits=True, instruments=True)
    estimate, times = estimator.estimate, []

    def timed(*arguments):
        gc.disable()  # A collection would be of the simulator's and the planner's objects.
        began = time.thread_time()
        try:
            return estimate(*arguments)
        finally:
            times.append(1000 * (time.thread_time() - began))
            gc.enable()

    with patch.object(estimator, "estimate", timed):
        rehearse(scenario, Trial(Method("aspt")))
    return fmean(times), max(times)
