"""Samples each finished batch, and has the result some time later. It has no I/O."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from datetime import datetime
from random import Random

from edge.plant.instruments import Instruments
from edge.plant.label import plc_label
from edge.plant.model import Grades, Order
from edge.plant.samples import Sample
from simulators.instruments import with_error
from simulators.ledger import Batch, Result, Step, add_to_batch


class Laboratory:
    """With no `accuracy` it takes no samples."""

    def __init__(
        self, accuracy: Instruments | None, orders: Sequence[Order], start: datetime, seed: int
    ) -> None:
        self.takes_samples = accuracy is not None
        self.silent = False
        """Results wait until this is false again."""
        self.to_mislabel = 0
        """So many of the next samples are of an earlier batch than their label says."""
        self.mislabelled: list[str] = []
        """The ids of those samples."""
        self._accuracy, self._start, self._seed = accuracy, start, seed
        self._order_ids = {plc_label(order.id): order.id for order in orders}
        self._batches: dict[str, Batch] = {}
        self._sampled: list[Batch] = []
        self._waiting: deque[tuple[float, Sample]] = deque()

    @property
    def next_result_min(self) -> float:
        return self._waiting[0][0] if self._waiting and not self.silent else math.inf

    def results(self, now: float) -> list[Sample]:
        """Those that have come by that plant time. Each is given once."""
        come = []
        while self.next_result_min <= now:
            come.append(self._waiting.popleft()[1])
        return come

    def step_ended(self, step: Step) -> None:
        if self._accuracy is None or not (step.order and step.tonnes):
            return
        batch = self._batches[step.order] = add_to_batch(self._batches.get(step.order), step)
        if step.result != Result.DONE:
            return
        # The start keeps the ids of two runs apart, in a journal that outlives the first.
        name = f"L{self._start:%y%m%d%H%M}-{len(self._sampled) + 1:04}"
        rng = Random(f"sample {self._seed} {step.order} {len(batch.steps)}")
        sample = Sample(
            name,
            order=self._order_ids.get(step.order, step.order),
            taken_min=self._start.timestamp() / 60 + batch.end_min,
            grades=with_error(self._in_the_bag(name, batch), self._accuracy.sample_sd, rng),
        )
        self._sampled.append(batch)
        self._waiting.append((batch.end_min + self._accuracy.sample_min, sample))

    def _in_the_bag(self, name: str, batch: Batch) -> Grades:
        if not (self.to_mislabel and self._sampled):
            return batch.grades
        self.to_mislabel -= 1
        self.mislabelled.append(name)
        others = [other for other in self._sampled if other.steps[0].material != batch.steps[0].material]
        return (others or self._sampled)[-1].grades
