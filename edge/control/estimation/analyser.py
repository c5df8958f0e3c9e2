"""Grades that keep changing, as an online analyser's do: their mean is shown until it has clearly moved.

The noise is measured from the readings, so this needs no setting.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import sqrt

from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.process_image import ProcessImage
from edge.plant.model import Grades

_CHANGES = 6
"""An assay that changes this often, with no fill between, comes from an analyser. A wrong value makes two
changes, and a few of those must not hide a new assay."""
_READINGS = 32
"""How many readings the mean rests on."""
_CLEARLY = 6.0
"""Standard deviations."""
_STEADY_MIN = 30.0
"""A value that has stood for this long is an assay again."""


@dataclass(frozen=True, slots=True)
class Analyser:
    read: Grades
    read_min: float
    mean: Grades
    variance: Grades
    """Of one reading. It is taken from successive differences, so a trend hardly counts."""
    shown: Grades
    count: int = 1

    @classmethod
    def first(cls, read: Grades, now_min: float) -> Analyser:
        return cls(read, now_min, read, dict.fromkeys(read, 0.0), read)

    @property
    def active(self) -> bool:
        return self.count > _CHANGES

    def next(self, read: Grades, now_min: float) -> Analyser:
        if read == self.read:
            steady = self.count > 1 and abs(now_min - self.read_min) > _STEADY_MIN
            return self.first(read, now_min) if steady else self
        count = self.count + 1
        weight = 1 / min(count, _READINGS)
        # A real change must not wait for the mean to follow it.
        if self.active and self._differ(read, self.mean, 1.0 + _READINGS / count):
            return replace(self, read=read, read_min=now_min, mean=read, shown=read, count=_CHANGES + 1)
        mean = {name: x + weight * (read[name] - x) for name, x in self.mean.items()}
        variance = {
            name: x + ((read[name] - self.read[name]) ** 2 / 2 - x) / min(count - 1, _READINGS)
            for name, x in self.variance.items()
        }
        if count <= _CHANGES:
            shown = read
        elif count in (_READINGS // 4, _READINGS) or self._differ(mean, self.shown, 2 * weight):
            shown = {name: round(x, 5) for name, x in mean.items()}
        else:
            shown = self.shown
        return Analyser(read, now_min, mean, variance, shown, count)

    def _differ(self, one: Grades, other: Grades, variances: float) -> bool:
        return any(abs(one[n] - other[n]) > _CLEARLY * sqrt(variances * v) for n, v in self.variance.items())


def smooth(
    analysers: Mapping[str, Analyser], monitor: PlcMonitor, image: ProcessImage, now_min: float
) -> tuple[dict[str, Analyser], ProcessImage]:
    """A fast analyser counts as assayed only once its mean is steady, which takes some seconds."""
    silos, later = dict(image.silos), {}
    for name, silo in image.silos.items():
        if silo.stock is None or not silo.assayed:
            continue
        read, analyser = silo.stock.grades, analysers.get(name)
        analyser = later[name] = analyser.next(read, now_min) if analyser else Analyser.first(read, now_min)
        starting = monitor.silos[name].restless and 1 < analyser.count < _READINGS
        first = monitor.silos[name].restless and name not in analysers
        if starting or first:
            silos[name] = replace(silo, assayed=False, settling=True)
        elif analyser.active:
            silos[name] = replace(silo, stock=replace(silo.stock, grades=analyser.shown))
    return later, image if silos == image.silos else replace(image, silos=silos)
