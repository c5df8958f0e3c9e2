"""Holding a silo's last stable contents while its signals change, and keeping a bad silo out for a while.

A new assay arrives grade by grade, and Assayed may show before the grades do. So a change takes effect only
once it has settled. Until then the silo is `settling`, and no step on it is released.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

from edge.control.inputs.process_image import SiloImage
from edge.control.inputs.stability import Stability
from edge.control.settings import Settings

_RESTLESS_BEATS = 12
"""Signals that keep changing for this long, as an online analyser's do, are passed on as they come."""
_QUIET_BEATS = 6
"""After this long without a change, the next one is a new event."""


@dataclass(frozen=True, slots=True)
class SiloFilter:
    read: SiloImage
    shown: SiloImage
    stability: Stability
    changing_beats: int = 0
    quiet_beats: int = 0
    bad_until_tick: float = -inf

    @classmethod
    def first(cls, settings: Settings, read: SiloImage, tick: float) -> SiloFilter:
        until = tick + settings.silence_s if read.fault else -inf
        return cls(read, replace(read, settling=not read.fault), Stability(tick), bad_until_tick=until)

    @property
    def restless(self) -> bool:
        return self.changing_beats >= _RESTLESS_BEATS

    def next(self, settings: Settings, read: SiloImage, beat: bool, tick: float) -> SiloFilter:
        if read.fault:
            return self.first(settings, read, tick)
        same = _contents(read) == _contents(self.read)
        stability = self.stability.next(settings, same, beat, tick)
        quiet = min(self.quiet_beats + (beat and stability.waited), _QUIET_BEATS) if same else 0
        changing = 0 if quiet == _QUIET_BEATS else self.changing_beats + beat
        restless = changing >= _RESTLESS_BEATS
        if tick < self.bad_until_tick:  # A signal that flickers stays out until it has been good for a while.
            shown = self.shown
        elif stability.settled or restless:
            shown = read
        else:
            shown = _with_contents_of(self.shown, read)
        return SiloFilter(read, shown, stability, min(changing, _RESTLESS_BEATS), quiet, self.bad_until_tick)


def _contents(silo: SiloImage) -> object:
    return silo.stock and (silo.stock.material, silo.stock.grades, silo.assayed, silo.available)


def _with_contents_of(stable: SiloImage, read: SiloImage) -> SiloImage:
    if stable.stock is None or read.stock is None:
        return stable
    stock = replace(stable.stock, tonnes=read.stock.tonnes)
    # An assay is held only while the PLC's grades can be trusted.
    assayed = stable.assayed and read.has_grades
    return replace(stable, stock=stock, assayed=assayed, level_t=read.level_t, settling=True)
