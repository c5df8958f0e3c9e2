"""The interface to parallel searches. `edge.service.search_pool` implements it with processes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from edge.planning.search.structure import PackedPlan
from edge.plant.plan import PlanRequest


class WorkerPool(Protocol):
    """Workers that each call `run_worker` for the same request. A worker that fails is ignored."""

    def start(self, request: PlanRequest, deadline: float) -> None:
        """Start the workers, numbered from 1. `deadline` is on the clock of `time.monotonic`."""

    def exchange(self, own: PackedPlan, must_stop: Callable[[], bool]) -> list[PackedPlan]:
        """Wait for each worker's best plan, send every worker the others' plans, and return the workers'."""

    def finish(self, must_stop: Callable[[], bool]) -> list[PackedPlan]:
        """Wait for the workers' final plans."""

    def close(self) -> None:
        """End the workers."""


class NoWorkers:
    """The empty pool, for a search that runs alone."""

    def start(self, request: PlanRequest, deadline: float) -> None:
        pass

    def exchange(self, own: PackedPlan, must_stop: Callable[[], bool]) -> list[PackedPlan]:
        return []

    def finish(self, must_stop: Callable[[], bool]) -> list[PackedPlan]:
        return []

    def close(self) -> None:
        pass
