"""The solver's process: pickled jobs come in on standard input, and answers go out on standard output."""

from __future__ import annotations

import ctypes
import os
import pickle
import signal
import sys
import traceback

from edge.control.scheduling.jobs import Failed

_PR_SET_PDEATHSIG = 1
_NICENESS = 10


def main() -> None:
    # However the controller dies, the kernel then ends this process, even in the middle of a solve. If the
    # controller is dead already, standard input is closed.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    os.nice(_NICENESS)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a solver prints must not get among the answers.
    from edge.service.solve import solve

    while True:
        try:
            job = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            return
        try:
            answer = solve(job)
        except Exception as error:  # The controller raises an alarm and carries on with the plan it has.
            where = traceback.extract_tb(error.__traceback__)[-1]
            answer = Failed(job.id, f"{error!r} in {where.name}, line {where.lineno}")
        data = pickle.dumps(answer)
        answers.write(len(data).to_bytes(4, "big") + data)
        answers.flush()


if __name__ == "__main__":
    main()
