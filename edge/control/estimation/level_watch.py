"""What a silo's level showed while a step was under way on it.

A level that ends a step where it began may be stuck. Or work by hand has undone that step, and if the PLC has
also lost the step's mass, all seems to fit. Only the readings during the step tell these apart.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf


@dataclass(frozen=True, slots=True)
class LevelWatch:
    last_t: float = -inf
    highest_t: float = -inf
    """It was at least this on two images in a row."""
    moved: bool = False
    followed: bool = False
    """There has been no gap since an image on which the step was still running."""

    @property
    def stuck(self) -> bool:
        return self.followed and not self.moved

    def next(self, level_t: float, as_before: bool, running: bool) -> LevelWatch:
        highest_t = max(self.highest_t, min(self.last_t, level_t))
        return LevelWatch(level_t, highest_t, self.moved or not as_before, self.followed or running)

    def after_a_gap(self) -> LevelWatch:
        return replace(self, last_t=-inf, followed=False)
