"""Level gauges, weighers and assays, and how they err. Silos are numbered from 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from random import Random

from edge.plant.instruments import Instruments
from edge.plant.model import Grades
from simulators.blocks import real
from simulators.silo import SiloState

TRIPPER_WEIGHER = 0
DOSING_ERROR = 0.005
LEVEL_NOISE_T = 0.1499  # Under 0.15 t even once it is rounded to a Real.
_NOISE_HOLDS_S = 0.1
_CONE_TURNS_IN = 0.1
"""The share of the capacity that turns a crater into a heap, or back."""


@dataclass(frozen=True, slots=True)
class Drift:
    """An error that grows evenly to `pct`, and then stays."""

    pct: float
    from_min: float = 0.0
    over_min: float = 0.0

    def share(self, now: float) -> float:
        return self.pct / 100 * (min(1.0, (now - self.from_min) / self.over_min) if self.over_min else 1.0)


@dataclass(slots=True)
class InstrumentFaults:
    stuck_levels: set[int] = field(default_factory=set)
    level_drifts: dict[int, Drift] = field(default_factory=dict)
    """In percent of the capacity."""
    weigher_drifts: dict[int, Drift] = field(default_factory=dict)
    """In percent of the mass, by silo or `TRIPPER_WEIGHER`. A step keeps the error that it starts with."""
    idle_kg: dict[int, int] = field(default_factory=dict)
    """What a feeder's totaliser shows after a blend in which it gave nothing."""
    analyser_sd: dict[str, float] = field(default_factory=dict)
    """By parameter, noise on every silo's grade that is new at each scan."""


def with_error(grades: Grades, sd: Mapping[str, float], rng: Random) -> Grades:
    return {
        name: min(max(rng.gauss(grade, sd[name]), 0.0), 100.0) if sd.get(name) else grade
        for name, grade in grades.items()
    }


def _within(pct: float, rng: Random) -> float:
    return rng.uniform(-pct, pct) / 100


@dataclass(slots=True)
class _Gauge:
    contents: SiloState
    span: float
    offset: float
    last_t: float
    cone: float = -1.0
    noise_t: float = 0.0
    reading_t: float | None = None


class Instrumentation:
    """With no `accuracy`, levels and doses have a small error unless `exact`, and all else is exact.

    Each kind of error has a random stream of its own, so runs that differ in one kind share the others.
    """

    def __init__(
        self, accuracy: Instruments | None, silos: Sequence[SiloState], seed: int, exact: bool
    ) -> None:
        self.accuracy = None if exact else accuracy
        self.faults = InstrumentFaults()
        self._exact, self._noise_age_s = exact, 0.0
        self._dosing, self._levels = Random(f"dosing {seed}"), Random(f"levels {seed}")
        self._seed, self._assays = seed, dict.fromkeys((c.number for c in silos), 0)
        self._analyser = Random(f"analyser {seed}")
        stated, rng = self.accuracy or Instruments(), Random(f"calibration {seed}")
        self._gauges = [
            _Gauge(c, _within(stated.level.span_pct, rng), _within(stated.level.offset_pct, rng), c.tonnes)
            for c in silos
        ]
        self._biases = [_within(stated.feeder.bias_pct, rng) for _ in range(len(silos) + 1)]
        for contents in silos:
            self.assay(contents)

    def weighed_dose_t(self, setpoint_t: float) -> float:
        """What the weigher will have counted when the dose for a setpoint stops."""
        if self._exact:
            return setpoint_t
        miss = self.accuracy.feeder.miss_pct / 100 if self.accuracy else DOSING_ERROR
        return setpoint_t * (1 + self._dosing.uniform(-miss, miss))

    def weigher_gain(self, weigher: int, now: float) -> float:
        """Tonnes counted for each true tonne."""
        drift = self.faults.weigher_drifts.get(weigher)
        return 1 + self._biases[weigher] + (drift.share(now) if drift else 0.0)

    def assay(self, contents: SiloState) -> None:
        contents.assay = contents.grades
        if self.accuracy:
            self._assays[contents.number] += 1
            rng = Random(f"assay {self._seed} {contents.number} {self._assays[contents.number]}")
            contents.assay = with_error(contents.grades, self.accuracy.assay_sd, rng)

    def shown_grades(self, contents: SiloState) -> Grades:
        noise = self.faults.analyser_sd
        return with_error(contents.assay, noise, self._analyser) if noise else contents.assay

    def read_levels(self, now: float, real_seconds: float) -> list[float]:
        """One scan's readings, in the order of the silos."""
        self._noise_age_s += real_seconds
        if renew := self._noise_age_s >= _NOISE_HOLDS_S:
            self._noise_age_s = 0.0
        readings = []
        for gauge in self._gauges:
            contents = gauge.contents
            tonnes = self._erring(gauge, self.accuracy) if self.accuracy else self._plain(gauge, renew)
            if drift := self.faults.level_drifts.get(contents.number):
                tonnes += contents.silo.capacity_t * drift.share(now)
            if gauge.reading_t is None or contents.number not in self.faults.stuck_levels:
                gauge.reading_t = real(tonnes)
            if self.accuracy:
                contents.reading_t = gauge.reading_t
            readings.append(gauge.reading_t)
        return readings

    def _plain(self, gauge: _Gauge, renew: bool) -> float:
        if renew and not self._exact:
            gauge.noise_t = LEVEL_NOISE_T * (2 * self._levels.random() - 1)
        return min(max(gauge.contents.tonnes + gauge.noise_t, 0.0), gauge.contents.silo.capacity_t)

    def _erring(self, gauge: _Gauge, accuracy: Instruments) -> float:
        level, tonnes, capacity_t = accuracy.level, gauge.contents.tonnes, gauge.contents.silo.capacity_t
        if tonnes != gauge.last_t:
            turned = 2 * (tonnes - gauge.last_t) / (_CONE_TURNS_IN * capacity_t)
            gauge.cone, gauge.last_t = min(max(gauge.cone + turned, -1.0), 1.0), tonnes
        passing_pct = level.cone_pct * gauge.cone + self._levels.gauss(0.0, level.noise_pct)
        return tonnes * (1 + gauge.span) + capacity_t * (gauge.offset + passing_pct / 100)
