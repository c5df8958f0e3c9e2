"""A simulator on a thread of its own, for code that blocks."""

from __future__ import annotations

import asyncio
import threading
import time
from collections import Counter
from collections.abc import Callable, Coroutine
from copy import deepcopy
from os import PathLike
from typing import Any, Self, TypeVar

from edge.plant.model import Scenario, Stock
from simulators.blocks import Value
from simulators.ledger import Step
from simulators.simulator import Simulator

T = TypeVar("T")


class BackgroundSimulator:
    """Serves inside `with`, and takes the options of `Simulator`. Each call runs between two scans."""

    def __init__(self, scenario: Scenario | str | PathLike[str], **options: Any) -> None:
        self._simulator = Simulator(scenario, **options)
        self.scenario, self.start = self._simulator.scenario, self._simulator.start
        self.identity, self._first_speed = self._simulator.identity, self._simulator.speed

    def __enter__(self) -> Self:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)
        self._thread.start()
        try:
            simulator = self._await(self._simulator.__aenter__())
        except BaseException:
            self._end_thread()
            raise
        self.opcua_url, self.opcua_port = simulator.opcua_url, simulator.opcua_port
        self.s7_port = simulator.s7_port
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._await(self._simulator.__aexit__())
        finally:
            self._end_thread()

    def read(self) -> dict[str, Value]:
        return self._call(self._simulator.plc.read)

    def write(self, signal: str, value: Value) -> None:
        self._call(lambda: self._simulator.plc.write(signal, value))

    def inject(self, fault: str, **options: object) -> None:
        self._await(self._simulator.inject(fault, **options))

    def clear(self, fault: str | None = None) -> None:
        self._await(self._simulator.clear(fault))

    def set_speed(self, speed: float) -> None:
        """The PLC keeps its scan period, which suits no greater speed than the first."""
        if not 0 < speed <= self._first_speed:
            raise ValueError(f"speed must be over 0 and at most {self._first_speed:g}, found {speed}")
        self._simulator.speed = speed

    def ledger(self) -> list[Step]:
        return self._call(lambda: deepcopy(self._simulator.plc.ledger))

    def stock(self) -> dict[str, Stock]:
        return self._call(self._simulator.plc.stock)

    def record(self) -> dict[str, Any]:
        return self._call(self._simulator.record)

    def mistakes(self) -> Counter[str]:
        return self._call(self._simulator.mistakes.copy)

    def wait_for(self, signal: str, value: Value, seconds: float = 30.0) -> None:
        """Block until the signal has that value. Raises TimeoutError."""
        self._simulator.plc.layout.member(signal)
        deadline = time.monotonic() + seconds
        while (found := self.read()[signal]) != value:
            if time.monotonic() > deadline:
                raise TimeoutError(f"{signal} is {found!r} after {seconds:g} s, not {value!r}")
            time.sleep(0.01)

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.get_loop().run_forever()

    def _end_thread(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def _await(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _call(self, function: Callable[[], T]) -> T:
        async def call() -> T:
            return function()

        return self._await(call())
