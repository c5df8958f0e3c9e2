"""A Kalman filter of one silo's stock, from the weighed masses and the level together.

    reading = tonnes * (1 + span) + offset + cone + noise

Weighers are good over one step and a level is good over many, so the filter follows the steps and learns the
level's errors. It changes only at a step or when the mean reading has clearly moved, never by noise.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from math import sqrt
from statistics import median

import numpy as np

from edge.control.records.estimator import MassBalance, StockRecord
from edge.control.settings import Settings
from edge.plant.instruments import Instruments
from edge.plant.model import Silo
from edge.plant.risk import Array

READINGS = 12
"""The filter takes in the mean of this many."""
TONNES, OFFSET, SPAN, CONE = range(4)
_CONE_TURNS_IN = 0.1
_CLEARLY = 4.5
"""Standard deviations."""
_LEAST_NOISE_T = 0.001


@dataclass(frozen=True, slots=True)
class Gauge:
    """The stated accuracy for one silo: bounds in tonnes or as shares, and the noise's standard deviation."""

    silo: Silo
    offset_t: float
    span: float
    cone_t: float
    noise_t: float
    bias: float
    miss: float

    @classmethod
    def of(cls, settings: Settings, silo: Silo) -> Gauge:
        stated, percent = settings.plant.instruments or Instruments(), silo.capacity_t / 100
        level, feeder = stated.level, stated.feeder
        least_t = max(min(settings.level_tolerance_t, 0.2 * percent) / 4, _LEAST_NOISE_T)
        return cls(
            silo,
            level.offset_pct * percent,
            level.span_pct / 100,
            level.cone_pct * percent,
            max(level.noise_pct * percent, least_t),
            feeder.bias_pct / 100,
            feeder.miss_pct / 100,
        )

    def turned(self, moved_t: float) -> float:
        """How far a move changes the heap's shape: 2 is from a crater to a peak."""
        return 2 * moved_t / (_CONE_TURNS_IN * self.silo.capacity_t)

    def cone_after(self, cone_t: float, moved_t: float) -> float:
        bound_t = max(self.cone_t, abs(cone_t))
        turned_t = cone_t + self.cone_t * self.turned(moved_t)
        if moved_t < 0:
            return max(turned_t, min(cone_t, -self.cone_t), -bound_t)
        return min(turned_t, max(cone_t, self.cone_t), bound_t)


def first(gauge: Gauge, reading_t: float) -> StockRecord:
    errors = np.diag([0.0, gauge.offset_t**2 / 3, gauge.span**2 / 3, gauge.cone_t**2])
    tonnes_from_errors = np.eye(4)
    tonnes_from_errors[TONNES] = 0.0, -1.0, -reading_t, -1.0
    covariance = tonnes_from_errors @ errors @ tonnes_from_errors.T
    covariance[TONNES, TONNES] += gauge.noise_t**2
    return StockRecord((reading_t, 0.0, 0.0, 0.0), _flat(covariance), gauge.noise_t, reading_t, 1)


def expected_reading_t(gauge: Gauge, record: StockRecord, tonnes: float | None = None) -> float:
    """Without noise: now, or once the silo has been brought to hold `tonnes`."""
    now_t, offset_t, span, cone_t = record.mean
    tonnes = now_t if tonnes is None else tonnes
    return tonnes * (1 + span) + offset_t + gauge.cone_after(cone_t, tonnes - now_t)


def tonnes_sd(record: StockRecord) -> float:
    return sqrt(max(record.covariance[0], 0.0))


def moved(gauge: Gauge, record: StockRecord, change_t: float) -> StockRecord:
    tonnes, offset_t, span, cone_t = record.mean
    turned = min(abs(gauge.turned(change_t)) / 2, 1.0)
    kept = np.array([1.0, 1.0, 1.0, 1 - turned])
    # A weigher's bias is the same at each step, so its variance must add up as if over a whole silo.
    weighing = gauge.bias**2 / 3 * abs(change_t) * gauge.silo.capacity_t + _LEAST_NOISE_T**2
    added = np.diag([weighing, 0.0, 0.0, turned * (gauge.cone_t / 3) ** 2])
    return replace(
        record,
        mean=(tonnes + change_t, offset_t, span, gauge.cone_after(cone_t, change_t)),
        covariance=_flat(_matrix(record) * np.outer(kept, kept) + added),
        moved_t=record.moved_t + change_t,
    )


def measured(gauge: Gauge, record: StockRecord, readings: tuple[float, ...]) -> StockRecord:
    """The same record if the readings say nothing new."""
    count, reading_t = len(readings), sum(readings) / len(readings)
    # The median difference of two readings is 0.954 standard deviations, and a jump does not move it.
    scatter = (count - 1) * (median([abs(b - a) for a, b in pairwise(readings)] or [0.0]) / 0.954) ** 2
    noise_t = max(
        sqrt((2 * READINGS * record.noise_t**2 + scatter) / (2 * READINGS + count - 1)), gauge.noise_t
    )
    unchanged_t = _CLEARLY * noise_t * sqrt(1 / count + 1 / record.readings)
    unchanged = abs(reading_t - record.reading_t) <= unchanged_t
    if unchanged and not record.moved_t and record.readings >= count:
        return record
    mean, covariance = np.array(record.mean), _matrix(record)
    slope = np.array([1 + mean[SPAN], 1.0, mean[TONNES], 1.0])
    error_t, variance = reading_t - expected_reading_t(gauge, record), noise_t**2 / count
    still = abs(reading_t - record.reading_t) <= min(unchanged_t, abs(record.moved_t) / 10)
    unseen_t = (
        record.unseen_t + abs(record.moved_t)
        if still
        else record.unseen_t * (unchanged and not record.moved_t)
    )
    surprising = error_t**2 > _CLEARLY**2 * (slope @ covariance @ slope + variance)
    # Stock does not change at rest, and a reading that ignores a step is stuck: those errors are the level's.
    returning = abs(mean[OFFSET] + error_t) < abs(mean[OFFSET]) - gauge.offset_t
    if (not unchanged and not record.moved_t) or unseen_t > unchanged_t or (surprising and returning):
        mean[OFFSET] += error_t
    else:
        covariance[TONNES, TONNES] += error_t**2 * surprising
        shared = covariance @ slope
        gain = shared / (slope @ shared + variance)
        mean, covariance = mean + gain * error_t, covariance - np.outer(gain, shared)
    tonnes, offset_t, span, cone_t = mean.tolist()
    return replace(
        _balanced(gauge, record, reading_t),
        mean=(tonnes, offset_t, span, cone_t),
        covariance=_flat(covariance),
        noise_t=noise_t,
        reading_t=reading_t,
        readings=count,
        moved_t=0.0,
        unseen_t=unseen_t,
    )


def _balanced(gauge: Gauge, record: StockRecord, reading_t: float) -> StockRecord:
    """With the last move added to its mass balance, which remembers about one silo's worth."""
    if not (moved_t := record.moved_t):
        return record
    cone = min(max(record.cone + gauge.turned(moved_t), -1.0), 1.0)
    cone_t, sign = (cone - record.cone) * gauge.cone_t, 1 if moved_t > 0 else -1
    was = record.filled if moved_t > 0 else record.drawn
    kept = 1 / (1 + abs(moved_t) / gauge.silo.capacity_t)
    balance = MassBalance(
        kept * was.weighed_t + abs(moved_t),
        kept * was.by_level_t + sign * (reading_t - record.reading_t - cone_t),
        # The shape at the start is not known, so the first turn counts in full.
        kept * was.cone_t + abs(cone_t) + gauge.cone_t * 2 * (record.cone == 0),
    )
    return (
        replace(record, cone=cone, filled=balance)
        if moved_t > 0
        else replace(record, cone=cone, drawn=balance)
    )


def _matrix(record: StockRecord) -> Array:
    return np.array(record.covariance).reshape(4, 4)


def _flat(covariance: Array) -> tuple[float, ...]:
    return tuple(covariance.ravel().tolist())
