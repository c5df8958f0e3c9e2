"""More searches in processes of their own, which trade their best plans at set points of the run.

A mate reads pickles from its standard input and writes them to its standard output. It stops when its input
closes, so it cannot outlive the process that started it. A mate that fails is done without.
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

Message = tuple[Literal["start", "trade", "stop", "final", "closed"], Any]

_GRACE_S = 0.5
"""How long a mate has to hand in its plan once it is told to stop."""


class Channel:
    """One end of a pair of pipes. A thread keeps reading, so neither side can block the other's writes."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._outgoing = outgoing
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self.ended = threading.Event()
        """Set once the other side has said stop, or is gone."""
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


class Crew:
    def __init__(self, briefs: list[object]) -> None:
        """Start one mate for each brief."""
        self._processes: list[subprocess.Popen[bytes]] = []
        self._channels: list[Channel] = []
        self._finals: dict[Channel, Any] = {}
        command = [sys.executable, "-P", "-m", "edge.planning.search.mate"]
        for brief in briefs:
            try:
                # In a session of its own, Ctrl-C does not reach it; this process passes the request on.
                pipe = subprocess.PIPE
                process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
            except OSError:
                break
            assert process.stdin and process.stdout
            self._processes.append(process)
            self._channels.append(Channel(process.stdout, process.stdin))
            self._channels[-1].send(("start", brief))

    def trade(self, own: object, must_stop: Callable[[], bool]) -> list[Any]:
        """Give every mate the others' plans, and return the mates'."""
        theirs = {}
        for channel in self._channels:
            if channel not in self._finals and (message := channel.receive(must_stop)):
                if message[0] == "trade":
                    theirs[channel] = message[1]
                else:
                    self._finals[channel] = message[1]
        for channel in theirs:
            channel.send(("trade", [own, *(plan for other, plan in theirs.items() if other is not channel)]))
        return list(theirs.values())

    def finish(self, must_stop: Callable[[], bool]) -> list[Any]:
        """The mates' last plans."""
        self._gather(must_stop)
        for channel in self._channels:
            channel.send(("stop", None))
        deadline = time.monotonic() + _GRACE_S
        self._gather(lambda: time.monotonic() > deadline)
        return [plan for channel in self._channels if (plan := self._finals.get(channel)) is not None]

    def _gather(self, give_up: Callable[[], bool]) -> None:
        for channel in self._channels:
            while channel not in self._finals and (message := channel.receive(give_up)):
                if message[0] == "trade":
                    channel.send(("trade", []))
                else:
                    self._finals[channel] = message[1]

    def close(self) -> None:
        for process, channel in zip(self._processes, self._channels, strict=True):
            process.kill()
            channel.reader.join()
            with suppress(OSError), process:
                pass  # Leaving closes its pipes and waits for it.
