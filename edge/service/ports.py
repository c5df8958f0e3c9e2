"""The ports through which a scan reaches the PLC, the solver and the box."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar

from edge.control.inputs.signals import LinkState, Readings, Value
from edge.control.scheduling.jobs import Answer, Job

T = TypeVar("T")


class PlcPort(Protocol):
    async def read(self) -> Readings: ...

    async def write(self, values: Mapping[str, Value]) -> None: ...

    def states(self) -> tuple[LinkState, ...]: ...


class SolverPort(Protocol):
    def ask(self, job: Job) -> None: ...

    def answers(self) -> list[Answer]: ...

    def restart(self) -> None: ...


class Host:
    """The box's clocks, and a thread for whatever waits on its disk."""

    def now_s(self) -> float:
        return time.time()

    def tick(self) -> float:
        return time.monotonic()

    async def on_disk(self, work: Callable[[], T]) -> T:
        running = asyncio.ensure_future(asyncio.to_thread(work))
        try:
            return await asyncio.shield(running)
        except asyncio.CancelledError:
            # The journal must not be closed under a thread that is still using it.
            await asyncio.gather(running, return_exceptions=True)
            raise
