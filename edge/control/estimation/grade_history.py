"""The recent events of the grade filter, which can still be edited, and the filter after them."""

from __future__ import annotations

import zlib
from base64 import b64decode, b64encode
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.control.estimation.grade_filter import GradeFilter, GradeModel
from edge.control.records.estimator import Assayed, Checkpoint, Drawn, Filled, GradeEvent, Reverted, Sampled

KEPT_EVENTS = 192
"""A batch with its sample is two events, and so is a fill with its assay."""
_STRIDE = 16
_AXES = {
    **dict.fromkeys(("mean", "assay", "between_layers"), "ps"),
    **dict.fromkeys(("feed_mean", "feed_variance", "feed_assays", "feed_latest", "lot_size"), "pm"),
    "covariance": "pss",
    "joint_mean": "pj",
    "joint_covariance": "pjj",
    "has_lot": "m",
    "fills": "-s",
    "scatter": "p-",
    "layer_odds": "-",
}
"""Of each array of the filter: by parameter, silo, material or joint state, or of a fixed size.

A checkpoint with no lots has `mean` and `covariance` in place of the joint arrays.
"""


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
        kept = (event for event in events if _is_at_site(event, model))
        return cls(model, _pack(model, start), (), (start,), start).insert(0, *kept)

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
    """The site still has the same parameters, silos and materials, in the same order."""
    return replace(checkpoint, arrays={}) == _names(model)


def _is_at_site(event: GradeEvent, model: GradeModel) -> bool:
    match event:
        case Filled():
            return event.silo in model.silos and event.material in model.materials
        case Assayed():
            return event.silo in model.silos
        case Drawn(tonnes=silos) | Sampled(shares=silos):
            return silos.keys() <= model.silos.keys()
        case Reverted():
            return True


def _names(model: GradeModel) -> Checkpoint:
    return Checkpoint(model.parameters, tuple(model.silos), tuple(model.materials))


def _pack(model: GradeModel, state: GradeFilter) -> Checkpoint:
    arrays = {
        name: b64encode(zlib.compress(array.astype("<f8").tobytes(), 1)).decode()
        for name, array in state.arrays().items()
    }
    return replace(_names(model), arrays=arrays)


def _unpack(model: GradeModel, checkpoint: Checkpoint) -> GradeFilter:
    """By name, since the site file may have gained, lost or reordered any of them."""
    state, now = GradeFilter.first(model), _names(model)
    axes = {
        "p": (checkpoint.parameters, now.parameters),
        "s": (checkpoint.silos, now.silos),
        "m": (checkpoint.materials, now.materials),
        "j": (_joint_states(checkpoint), _joint_states(now)),
    }
    for name, text in checkpoint.arrays.items():
        array = getattr(state, name)
        lists = [
            axes.get(axis, (range(size), range(size)))
            for axis, size in zip(_AXES[name], array.shape, strict=True)
        ]
        stored = np.frombuffer(zlib.decompress(b64decode(text)), "<f8").reshape(
            [len(was) for was, _ in lists]
        )
        was_at, now_at = zip(*(_places(*names) for names in lists), strict=True)
        array[np.ix_(*now_at)] = stored[np.ix_(*was_at)]
    numbers = {
        m: model.materials[name] for m, name in enumerate(checkpoint.materials) if name in model.materials
    }
    _, materials, shares = state.fills
    materials[:] = [numbers.get(int(m), -1) for m in materials]
    shares[materials < 0] = 0.0
    return state


def _joint_states(names: Checkpoint) -> list[tuple[str, str]]:
    return [*(("silo", name) for name in names.silos), *(("lot", name) for name in names.materials)]


def _places(was: Sequence[object], now: Sequence[object]) -> tuple[list[int], list[int]]:
    """Where the names that are in both lists stand in each."""
    both = [name for name in was if name in now]
    return [was.index(name) for name in both], [now.index(name) for name in both]
