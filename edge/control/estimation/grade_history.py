"""The recent events of the grade filter, which can still be edited, and the filter after them."""

from __future__ import annotations

import zlib
from base64 import b64decode, b64encode
from dataclasses import dataclass, replace

import numpy as np

from edge.control.estimation.grade_filter import GradeFilter, GradeModel
from edge.control.estimator_records import Checkpoint, GradeEvent

KEPT_EVENTS = 192
"""A batch with its sample is two events, and so is a fill with its assay."""
_STRIDE = 16


@dataclass(frozen=True, slots=True, eq=False)
class GradeHistory:
    model: GradeModel
    checkpoint: Checkpoint
    events: tuple[GradeEvent, ...]
    _snapshots: tuple[GradeFilter, ...]
    """The filter before every `_STRIDE`th event, so that an edit repeats only what follows it."""
    latest: GradeFilter

    @classmethod
    def restore(
        cls, model: GradeModel, checkpoint: Checkpoint | None, events: tuple[GradeEvent, ...]
    ) -> GradeHistory:
        start = _unpack(model, checkpoint) if checkpoint else GradeFilter.first(model)
        return cls(model, _pack(model, start), (), (start,), start).insert(0, *events)

    def before(self, index: int) -> GradeFilter:
        if index == len(self.events):
            return self.latest
        number = index // _STRIDE
        return self._snapshots[number].after(self.model, self.events[number * _STRIDE : index])

    def append(self, *events: GradeEvent) -> GradeHistory:
        return self.insert(len(self.events), *events)

    def insert(self, index: int, *events: GradeEvent) -> GradeHistory:
        return self._edited(index, (*self.events[:index], *events, *self.events[index:])) if events else self

    def remove(self, index: int) -> GradeHistory:
        return self._edited(index, (*self.events[:index], *self.events[index + 1 :]))

    def shortened(self) -> GradeHistory:
        """With the oldest events summed up in the checkpoint, if there are too many."""
        count = (len(self.events) - KEPT_EVENTS) // _STRIDE
        if count <= 0:
            return self
        snapshots = self._snapshots[count:]
        checkpoint = _pack(self.model, snapshots[0])
        return GradeHistory(self.model, checkpoint, self.events[count * _STRIDE :], snapshots, self.latest)

    def _edited(self, index: int, events: tuple[GradeEvent, ...]) -> GradeHistory:
        snapshots, state = list(self._snapshots[: index // _STRIDE + 1]), self.before(index)
        for end in range(len(snapshots) * _STRIDE, len(events) + 1, _STRIDE):
            state, index = state.after(self.model, events[index:end]), end
            snapshots.append(state)
        latest = state.after(self.model, events[index:])
        return GradeHistory(self.model, self.checkpoint, events, tuple(snapshots), latest)


def describes(checkpoint: Checkpoint, model: GradeModel) -> bool:
    """The site has the same parameters, and has at most added silos or materials at the end."""
    now = _names(model)
    return (
        checkpoint.parameters == now.parameters
        and checkpoint.silos == now.silos[: len(checkpoint.silos)]
        and checkpoint.materials == now.materials[: len(checkpoint.materials)]
    )


def _names(model: GradeModel) -> Checkpoint:
    return Checkpoint(model.parameters, tuple(model.silos), tuple(model.materials))


def _pack(model: GradeModel, state: GradeFilter) -> Checkpoint:
    arrays = {
        name: b64encode(zlib.compress(array.astype("<f8").tobytes(), 1)).decode()
        for name, array in state.arrays().items()
    }
    return replace(_names(model), arrays=arrays)


def _unpack(model: GradeModel, checkpoint: Checkpoint) -> GradeFilter:
    state = GradeFilter.first(model)
    for name, text in checkpoint.arrays.items():
        array = state.arrays()[name]
        count = len(checkpoint.materials if name.startswith("feed") else checkpoint.silos)
        part = array if name == "scatter" else array[:, *[slice(count)] * (array.ndim - 1)]
        part[...] = np.frombuffer(zlib.decompress(b64decode(text)), "<f8").reshape(part.shape)
    return state
