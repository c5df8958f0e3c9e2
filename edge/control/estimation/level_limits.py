"""A silo's limits in estimated tonnes, such that a step respects both the interlocks and the truth.

The PLC's interlocks see the noisy reading. The true mass decides whether a silo runs empty or overflows.
"""

from __future__ import annotations

from dataclasses import replace

from edge.control.estimation.stock_filter import Gauge, expected_reading_t, tonnes_sd
from edge.control.records.estimator import StockRecord
from edge.plant.model import Silo

_SURE = 2.5
"""Standard deviations. A step that comes nearer to a limit is withdrawn."""
_SLACK = 1.5
"""Further standard deviations of the noise that a new step keeps, so that a better estimate leaves it be."""


def level_limits(gauge: Gauge, record: StockRecord) -> tuple[Silo, float]:
    """The limits, and the tonnes by which plans and recipes should keep away from them."""
    silo, tonnes = gauge.silo, record.mean[0]

    def reads_over_t(at_t: float) -> float:
        return expected_reading_t(gauge, record, at_t) - at_t

    now_t, truth_t, noise_t = reads_over_t(tonnes), _SURE * tonnes_sd(record), _SURE * record.noise_t
    low_t = reads_over_t(min(tonnes, silo.refill_below_t - now_t))
    lowest_t = min(low_t, reads_over_t(min(tonnes, silo.reserve_t - now_t)))
    # Margins must not close the gap in which a silo counts as empty.
    gap_t = silo.refill_below_t - silo.reserve_t
    low_noise_t = min(noise_t, gap_t / 3) if gap_t > 0 else noise_t
    # The error of the span, which is most of the doubt in a full silo, is gone once it is nearly empty.
    empty_t = min(truth_t, gauge.offset_t + gauge.cone_t / 2 + gauge.bias * silo.capacity_t)
    reserve_t = max(silo.reserve_t + low_noise_t - lowest_t, empty_t)
    overshoot_t = (gauge.miss + gauge.bias) * silo.capacity_t
    capacity_t = silo.capacity_t - max(max(now_t, low_t) + noise_t, truth_t + overshoot_t)
    limits = replace(
        silo,
        reserve_t=reserve_t,
        refill_below_t=max(silo.refill_below_t - low_noise_t - low_t, 0.0),
        capacity_t=max(capacity_t, reserve_t),
    )
    return limits, _SLACK * record.noise_t
