"""The solver's process: pickled jobs come in on standard input, and answers go out on standard output.

A what-if shares this process, so that it needs no memory for a second solver. A timer interrupts it, and any
job of the controller's that has come is done at once, before the what-if goes on. That is safe because two
plans share no state, and a what-if is limited by iterations, so a pause does not change its answer.
"""

from __future__ import annotations

import ctypes
import os
import pickle
import select
import signal
import sys
import time
import traceback
from typing import BinaryIO

from edge.control.scheduling.jobs import Answer, Failed, Job, WhatIfAnswer, WhatIfJob, WhatIfTimeout

_PR_SET_PDEATHSIG = 1
_NICENESS = 10
_LOOK_EVERY_S = 0.01


class _OutOfTime(BaseException):
    """No handler inside a planner may catch it."""


def framed(message: object) -> bytes:
    data = pickle.dumps(message)
    return len(data).to_bytes(4, "big") + data


def _read(size: int) -> bytes:
    """Unbuffered, so that `select` sees every job that waits."""
    data = bytearray()
    while len(data) < size:
        if not (part := os.read(0, size - len(data))):
            sys.exit()
        data += part
    return bytes(data)


class Worker:
    def __init__(self, answers: BinaryIO) -> None:
        from edge.service import solve

        self._answers, self._solve = answers, solve
        self._deadline: float | None = None
        """Of the what-if, while it is the one that runs."""
        signal.signal(signal.SIGALRM, self._interrupt)

    def serve_one(self) -> None:
        job: Job | WhatIfJob = pickle.loads(_read(int.from_bytes(_read(4), "big")))
        answer: Answer | WhatIfAnswer | WhatIfTimeout
        try:
            answer = self._what_if(job) if isinstance(job, WhatIfJob) else self._solve.solve(job)
        except _OutOfTime:
            answer = WhatIfTimeout(job.id)
        except Exception as error:  # The controller raises an alarm and carries on with the plan it has.
            where = traceback.extract_tb(error.__traceback__)[-1]
            answer = Failed(job.id, f"{error!r} in {where.name}, line {where.lineno}")
        self._answers.write(framed(answer))
        self._answers.flush()

    def _what_if(self, job: WhatIfJob) -> WhatIfAnswer:
        self._deadline = time.monotonic() + job.seconds
        signal.setitimer(signal.ITIMER_REAL, _LOOK_EVERY_S, _LOOK_EVERY_S)
        try:
            return self._solve.solve_what_if(job)
        finally:
            self._deadline = None
            signal.setitimer(signal.ITIMER_REAL, 0)

    def _interrupt(self, *_: object) -> None:
        deadline, self._deadline = self._deadline, None
        if deadline is None:
            return
        while select.select([0], [], [], 0)[0]:
            self.serve_one()
        if time.monotonic() > deadline:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise _OutOfTime
        self._deadline = deadline


def main() -> None:
    # However the controller dies, the kernel then ends this process, even in the middle of a solve. If the
    # controller is dead already, standard input is closed.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    os.nice(_NICENESS)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a solver prints must not get among the answers.
    worker = Worker(answers)
    while True:
        worker.serve_one()


if __name__ == "__main__":
    main()
