"""A pool of search processes, which exchange their best plans at fixed points of the run.

A worker reads pickles from its standard input and writes them to its standard output. It stops when its input
closes, so it cannot outlive the process that started it. If a worker fails, the search continues without it.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, Literal

from edge.planning.search.structure import PackedPlan
from edge.plant.plan import PlanRequest

Message = tuple[Literal["start", "exchange", "stop", "final", "closed"], Any]

_GRACE_S = 0.5
"""How long a worker may take to send its plan after it is told to stop."""


class WorkerPipe:
    """One end of a pair of pipes. A thread keeps reading, so neither side can block the other's writes."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._outgoing = outgoing
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self.ended = threading.Event()
        """Set once the other side has sent "stop" or closed its pipe."""
        self.reader = threading.Thread(target=self._read, args=(incoming,), daemon=True)
        self.reader.start()

    def send(self, message: Message) -> None:
        with suppress(OSError):
            self._outgoing.write(pickle.dumps(message))
            self._outgoing.flush()

    def receive(self, give_up: Callable[[], bool]) -> Message | None:
        while True:
            with suppress(Empty):
                return self._inbox.get(timeout=0.02)
            if give_up():
                return None

    def _read(self, incoming: IO[bytes]) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                message: Message = pickle.load(incoming)
                if message[0] == "stop":
                    self.ended.set()
                self._inbox.put(message)
        self.ended.set()
        self._inbox.put(("closed", None))


class ProcessPool:
    """A `WorkerPool` of `size` processes, for one search."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._processes: list[subprocess.Popen[bytes]] = []
        self._pipes: list[WorkerPipe] = []
        self._finals: dict[WorkerPipe, Any] = {}

    def start(self, request: PlanRequest, deadline: float) -> None:
        command = [sys.executable, "-P", "-m", "edge.service.search_worker"]
        for number in range(1, self._size + 1):
            try:
                # A new session keeps Ctrl-C from the worker. This process tells it when to stop.
                process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
                )
            except OSError:
                break
            assert process.stdin and process.stdout
            self._processes.append(process)
            self._pipes.append(WorkerPipe(process.stdout, process.stdin))
            self._pipes[-1].send(("start", (request, number, deadline)))

    def exchange(self, own: PackedPlan, must_stop: Callable[[], bool]) -> list[PackedPlan]:
        theirs = {}
        for pipe in self._pipes:
            if pipe not in self._finals and (message := pipe.receive(must_stop)):
                if message[0] == "exchange":
                    theirs[pipe] = message[1]
                else:
                    self._finals[pipe] = message[1]
        for pipe in theirs:
            pipe.send(("exchange", [own, *(plan for other, plan in theirs.items() if other is not pipe)]))
        return list(theirs.values())

    def finish(self, must_stop: Callable[[], bool]) -> list[PackedPlan]:
        self._gather(must_stop)
        for pipe in self._pipes:
            pipe.send(("stop", None))
        deadline = time.monotonic() + _GRACE_S
        self._gather(lambda: time.monotonic() > deadline)
        return [plan for pipe in self._pipes if (plan := self._finals.get(pipe)) is not None]

    def _gather(self, give_up: Callable[[], bool]) -> None:
        for pipe in self._pipes:
            while pipe not in self._finals and (message := pipe.receive(give_up)):
                if message[0] == "exchange":
                    pipe.send(("exchange", []))
                else:
                    self._finals[pipe] = message[1]

    def close(self) -> None:
        for process, pipe in zip(self._processes, self._pipes, strict=True):
            process.kill()
            pipe.reader.join()
            with suppress(OSError), process:
                pass  # Leaving the block closes its pipes and waits for it.
