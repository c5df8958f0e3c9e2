"""The solver process, so that no solver ever runs on the scan's event loop."""

from __future__ import annotations

import asyncio
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress

from edge.control.scheduling.jobs import Answer, Failed, Job


class WorkerSolver:
    """One job at a time. A process that has died is replaced when the next job comes."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self._jobs: asyncio.Queue[Job] = asyncio.Queue()
        self._answers: list[Answer] = []

    def ask(self, job: Job) -> None:
        self._jobs.put_nowait(job)

    def answers(self) -> list[Answer]:
        answers, self._answers = self._answers, []
        return answers

    def restart(self) -> None:
        if self._process is not None:
            with suppress(ProcessLookupError):
                self._process.kill()

    async def run(self) -> None:
        """Until cancelled."""
        try:
            with suppress(OSError):  # It is tried again, and reported, with the first job.
                await self._ensure_process()
            while True:
                job = await self._jobs.get()
                answer = await self._solve(job)
                self._answers.append(answer)
        finally:
            await self._end()

    async def _solve(self, job: Job) -> Answer:
        try:
            process = await self._ensure_process()
            assert process.stdin and process.stdout
            process.stdin.write(pickle.dumps(job))
            await process.stdin.drain()
            size = int.from_bytes(await process.stdout.readexactly(4), "big")
            answer: Answer = pickle.loads(await process.stdout.readexactly(size))
        except (OSError, asyncio.IncompleteReadError) as error:
            status = await self._end()
            cause = f"could not be started: {error}" if status is None else f"ended with status {status}"
            return Failed(job.id, f"its process {cause}")
        return answer

    async def _ensure_process(self) -> Process:
        if self._process is None or self._process.returncode is not None:
            await self._end()
            # -P keeps the working folder off the module path. A session of its own keeps Ctrl-C from it.
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "edge.service.worker"),
                stdin=PIPE,
                stdout=PIPE,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )
        return self._process

    async def _end(self) -> int | None:
        self.restart()
        process, self._process = self._process, None
        if process is None:
            return None
        assert process.stdin
        process.stdin.close()
        await process.communicate()
        return process.returncode
