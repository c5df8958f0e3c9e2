"""The solver process, so that no solver ever runs on the scan's event loop."""

from __future__ import annotations

import asyncio
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress

from edge.control.scheduling.jobs import Answer, Failed, Job, WhatIfAnswer, WhatIfJob, WhatIfTimeout
from edge.plant.text import Text
from edge.service.worker import framed

WhatIfOutcome = WhatIfAnswer | WhatIfTimeout | Failed


class WorkerSolver:
    """One job of the controller's at a time, and one what-if beside it.

    A process that has died is replaced when the next job comes.
    """

    def __init__(self) -> None:
        self._process: Process | None = None
        self._unsent: list[Job | WhatIfJob] = []
        self._has_work = asyncio.Event()
        self._sent: set[int] = set()
        self._answers: list[Answer] = []
        self._what_if: tuple[int, asyncio.Future[WhatIfOutcome]] | None = None

    def ask(self, job: Job | WhatIfJob) -> None:
        self._unsent.append(job)
        self._has_work.set()
        self._send()

    def answers(self) -> list[Answer]:
        answers, self._answers = self._answers, []
        return answers

    def restart(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(ProcessLookupError):
                process.kill()

    @property
    def has_what_if(self) -> bool:
        return self._what_if is not None

    async def what_if(self, job: WhatIfJob) -> WhatIfOutcome:
        """Only while `has_what_if` is false. That stays true until the process has ended this one."""
        self._what_if = job.id, (outcome := asyncio.get_running_loop().create_future())
        self.ask(job)
        return await asyncio.shield(outcome)

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            self._has_work.clear()
            try:
                # -P keeps the working folder off the module path. A session of its own keeps Ctrl-C from it.
                process = await asyncio.create_subprocess_exec(
                    *(sys.executable, "-P", "-m", "edge.service.worker"),
                    stdin=PIPE,
                    stdout=PIPE,
                    env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                    start_new_session=True,
                )
            except OSError as error:
                failed, self._unsent = [job.id for job in self._unsent], []
                cause = Text("its process could not be started: {error}", error=str(error))
            else:
                await self._serve(process)
                failed, self._sent = list(self._sent), set()
                cause = Text("its process ended with status {status}", status=process.returncode)
            for number in failed:
                self._deliver(Failed(number, cause))
            if not self._unsent:
                self._has_work.clear()
                await self._has_work.wait()

    async def _serve(self, process: Process) -> None:
        """Until the process ends."""
        assert process.stdin and process.stdout
        self._process = process
        try:
            self._send()
            with suppress(OSError, asyncio.IncompleteReadError):
                while True:
                    size = int.from_bytes(await process.stdout.readexactly(4), "big")
                    self._deliver(pickle.loads(await process.stdout.readexactly(size)))
        finally:
            self.restart()
            process.stdin.close()
            await process.communicate()

    def _send(self) -> None:
        if self._process is not None and self._process.stdin and self._process.returncode is None:
            jobs, self._unsent = self._unsent, []
            for job in jobs:
                self._sent.add(job.id)
                self._process.stdin.write(framed(job))

    def _deliver(self, answer: Answer | WhatIfOutcome) -> None:
        self._sent.discard(answer.id)
        if self._what_if is not None and answer.id == self._what_if[0]:
            (_, outcome), self._what_if = self._what_if, None
            assert isinstance(answer, WhatIfOutcome)
            outcome.set_result(answer)
        elif isinstance(answer, Answer):
            self._answers.append(answer)
