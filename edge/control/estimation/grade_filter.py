"""A Kalman filter of all silos' grades, one for each parameter.

A sample of a batch measures a weighted sum of silos, so their errors become correlated: the sum is then known
better than any one of them.

A fill mixes the heel with the material's present lot, which is a state of the filter too. So the assay of one
fill tells of the next. As feed passes, the lot returns to the feed's mean and spread: a first-order
Gauss-Markov process over tonnes. That mean, that spread and the size of the lots are learnt from assays.

Variances are in the site's stated units. `scale` says how much more the samples really scatter. Only
`feed_variance` and `between_layers` are in true units, as they are no errors of measurement.

A silo that does not mix gives one of its layers, while its assay is of them all. `layering` is the chance
that the silos are of that kind. It is learnt from whether samples scatter more where unlike fills have met.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import exp, log, sqrt

import numpy as np

from edge.control.records.estimator import Assayed, Drawn, Filled, GradeEvent, Reverted, Sampled
from edge.plant.instruments import Instruments
from edge.plant.model import Grades, Plant
from edge.plant.risk import Array

MOST_CORRECTION = 4.0
"""Samples move a grade at most this many standard deviations of an assay away from the assay."""
_TINY = 1e-12
_NOMINAL_WEIGHT, _FEED_MEMORY = 4.0, 40.0
"""In assays: what the nominal feed grades count for, and how many the learnt ones rest on at most."""
_WIDEST_FEED = 5.0
"""In standard deviations of the feed: no assay teaches more, since it may be mistyped."""
_LONGEST_LOT, _SHORTEST_LOT = log(0.7), log(0.02)
_LOT_LEARNING = 0.2
"""Lots count as long at first, and get shorter while assays scatter more than was expected."""
_SURPRISE = 2.5
"""An assay that is further from what was expected, in standard deviations, shows that the feed changed."""
_STATED_WEIGHT, _SCALE_MEMORY = 6.0, 60.0
"""In samples: what the stated errors count for, and how many the error scale rests on at most."""
_UNEVEN = 0.05
"""Variances of an assay by which the outflow wanders while a silo is emptied."""
_FIRST_ODDS, _SUREST, _ONE_SAMPLE = -4.0, 8.0, 3.0
"""Natural logarithms of the odds of layers: at first, at most either way, and what one sample can add."""
_NEW_LAYER = 0.2
"""The chance that a batch has met another layer than the samples before it have shown."""
_MISFIT = 3.0
"""In standard deviations: no sample counts for more in the error scale."""


class GradeModel:
    """What the site states, as arrays by parameter."""

    def __init__(self, plant: Plant) -> None:
        self.parameters = tuple(parameter.name for parameter in plant.parameters)
        self.silos = {silo.name: i for i, silo in enumerate(plant.silos)}
        self.materials = {material.name: m for m, material in enumerate(plant.materials)}
        self.capacity_t = {silo.name: silo.capacity_t for silo in plant.silos}
        self.nominal = np.array([self.vector(material.feed_grades) for material in plant.materials]).T
        self.assay_variance = np.nan_to_num(self.vector((plant.instruments or Instruments()).assay_sd)) ** 2

    def vector(self, grades: Grades) -> Array:
        """NaN for a parameter that is left out."""
        return np.array([grades.get(name, np.nan) for name in self.parameters])

    def grades(self, vector: Array) -> dict[str, float]:
        return {name: x for name, x in zip(self.parameters, vector.tolist(), strict=True) if not np.isnan(x)}

    def weights(self, shares: Mapping[str, float]) -> Array:
        weights = np.zeros(len(self.silos))
        weights[[self.silos[name] for name in shares]] = list(shares.values())
        return weights


@dataclass(slots=True, eq=False)
class GradeFilter:
    """The first axis is the parameter, the others are silos or materials. `after` changes a copy."""

    joint_mean: Array
    """Of the silos, and then of each material's present lot."""
    joint_covariance: Array
    assay: Array
    """NaN until the present contents are assayed."""
    fills: Array
    """Each silo's last fill: its time, its material's number, and the share of the contents it brought."""
    feed_mean: Array
    feed_variance: Array
    feed_assays: Array
    feed_latest: Array
    """The present lot, as it was known after the last assay of a fill."""
    has_lot: Array
    """By material: 1 once a fill of it has been followed."""
    lot_size: Array
    """The logarithm of the feed, in silos, after which 37% is left of a lot's distance from the mean."""
    scatter: Array
    """By parameter: the sum of the samples' squared errors in standard deviations, and their count."""
    between_layers: Array
    """The variance within each silo, if its fills have not mixed."""
    layer_odds: Array
    """One number: the natural logarithm of the odds that they have not."""

    @classmethod
    def first(cls, model: GradeModel) -> GradeFilter:
        p, n, nominal = len(model.parameters), len(model.silos), model.nominal
        states = n + len(model.materials)
        return cls(
            joint_mean=np.hstack([np.zeros((p, n)), nominal]),
            joint_covariance=np.zeros((p, states, states)),
            assay=np.full((p, n), np.nan),
            fills=np.array([[np.inf] * n, [-1.0] * n, [0.0] * n]),
            feed_mean=nominal.copy(),
            feed_variance=np.maximum(16 * model.assay_variance[:, None], (0.005 * nominal) ** 2) + _TINY,
            feed_assays=np.zeros_like(nominal),
            feed_latest=nominal.copy(),
            has_lot=np.zeros(len(model.materials)),
            lot_size=np.full_like(nominal, _LONGEST_LOT),
            scatter=np.zeros((p, 2)),
            between_layers=np.zeros((p, n)),
            layer_odds=np.array([_FIRST_ODDS]),
        )

    def arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self.__slots__}

    def after(self, model: GradeModel, events: tuple[GradeEvent, ...]) -> GradeFilter:
        if not events:
            return self
        later = GradeFilter(**{name: array.copy() for name, array in self.arrays().items()})
        for event in events:
            later._apply(model, event)
        return later

    @property
    def mean(self) -> Array:
        return self.joint_mean[:, : self._silos]

    @property
    def covariance(self) -> Array:
        return self.joint_covariance[:, : self._silos, : self._silos]

    @property
    def _silos(self) -> int:
        return int(self.assay.shape[1])

    @property
    def scale(self) -> Array:
        """By parameter, the factor on every variance. Parameters lend each other their evidence."""
        squares, counts = self.scatter.T
        # Their errors may be related, so that many count as fewer.
        seen = sqrt(max(int(np.count_nonzero(counts)), 1))
        pooled = (_STATED_WEIGHT + squares.sum() / seen) / (_STATED_WEIGHT + counts.sum() / seen)
        scale: Array = np.maximum((2 * _STATED_WEIGHT * pooled + squares) / (2 * _STATED_WEIGHT + counts), 1)
        return scale

    @property
    def layering(self) -> float:
        return 1 / (1 + exp(-self.layer_odds[0]))

    @property
    def _assay_scale(self) -> Array:
        """`scale`, for weighing an assay against the feed. Samples that meet layers say nothing of that."""
        return self.layering + (1 - self.layering) * self.scale

    def outflow_covariance(self) -> Array:
        """In percentage points, of what the silos give."""
        layers = self.layering * self.between_layers[:, :, None] * np.eye(self.mean.shape[1])
        return self.covariance * self.scale[:, None, None] + layers

    def predict(self, weights: Array, of_outflow: bool = True) -> tuple[Array, Array]:
        """The mean and the variance of a weighted sum of silos."""
        variance = np.maximum(self.covariance @ weights @ weights, 0.0)
        return self.mean @ weights, variance + of_outflow * self.layering * self._layer_variance(weights)

    def _layer_variance(self, weights: Array) -> Array:
        return self.between_layers @ weights**2 / self.scale

    def _apply(self, model: GradeModel, event: GradeEvent) -> None:
        match event:
            case Filled():
                self._fill(model, event)
            case Assayed(silo=silo, grades=grades, how="first"):
                self._measure_silo(model, model.silos[silo], model.vector(grades), model.assay_variance)
            case Assayed(silo=silo, grades=grades, how=how):
                i, values = model.silos[silo], model.vector(grades)
                before = self.assay[:, i].copy()
                self.assay[:, i] = np.where(np.isnan(values), before, values)
                if how == "drifted":
                    self.mean[:, i] += np.nan_to_num(values - before)
                else:
                    self._revert(model, i)
            case Drawn(tonnes=tonnes):
                for name, mass in tonnes.items():
                    i = model.silos[name]
                    self.covariance[:, i, i] += _UNEVEN * model.assay_variance * mass / model.capacity_t[name]
            case Sampled():
                self._sample(model, event)
            case Reverted(silos=silos):
                for name in model.silos.keys() & silos:
                    self._revert(model, model.silos[name])

    def _fill(self, model: GradeModel, fill: Filled) -> None:
        i, m, heel = model.silos[fill.silo], model.materials[fill.material], fill.heel
        apart = (self.mean[:, i] - self.feed_mean[:, m]) ** 2 + self.feed_variance[:, m]
        apart *= model.assay_variance > 0  # A parameter that counts as exact is never tested for layers.
        self.between_layers[:, i] = heel * (self.between_layers[:, i] + (1 - heel) * apart)
        if heel:
            lot, covariance = self._silos + m, self.joint_covariance
            lots = fill.tonnes / model.capacity_t[fill.silo] / np.exp(self.lot_size[:, m])
            self._renew(lot, m, np.exp(-lots) if self.has_lot[m] and fill.tonnes else 0.0)
            self.has_lot[m] = 1.0
            # Dropping the small correlation with another material's silos keeps the checkpoint small.
            self._restate(i, heel if self.fills[1, i] == m else 0.0, heel**2 * covariance[:, i, i])
            covariance[:, i, :] += (1 - heel) * covariance[:, lot, :]
            covariance[:, :, i] += (1 - heel) * covariance[:, :, lot]
            self.mean[:, i] = heel * self.mean[:, i] + (1 - heel) * self.joint_mean[:, lot]
        else:
            self._renew(i, m, 0.0)
        self.assay[:, i] = np.nan
        self.fills[:, i] = fill.at_min, m, 1 - heel

    def _renew(self, state: int, m: int, kept: Array | float) -> None:
        """Apart from the share that is `kept`, a silo or a lot becomes any feed of this material."""
        variance, spread = (
            self.joint_covariance[:, state, state],
            self.feed_variance[:, m] / self._assay_scale,
        )
        self._restate(state, kept, kept**2 * variance + (1 - kept**2) * spread)
        self.joint_mean[:, state] = kept * self.joint_mean[:, state] + (1 - kept) * self.feed_mean[:, m]

    def _restate(self, state: int, factor: Array | float, variance: Array) -> None:
        """`factor` is on its covariances with the other states."""
        self.joint_covariance[:, state, :] *= np.reshape(factor, (-1, 1))
        self.joint_covariance[:, :, state] *= np.reshape(factor, (-1, 1))
        self.joint_covariance[:, state, state] = variance

    def _revert(self, model: GradeModel, i: int) -> None:
        known = ~np.isnan(self.assay[:, i])
        self.joint_covariance[known, i, :] = self.joint_covariance[known, :, i] = 0.0
        self.covariance[known, i, i] = model.assay_variance[known]
        self.mean[known, i] = self.assay[known, i]

    def _measure_silo(self, model: GradeModel, i: int, values: Array, variance: Array) -> None:
        """The first value of a parameter is its assay, and is believed whatever was expected."""
        # One result may come twice, through the PLC and from the laboratory.
        values = np.where(np.abs(values - self.assay[:, i]) < 1e-4, np.nan, values)
        first = np.isnan(self.assay[:, i]) & ~np.isnan(values)
        m, share, scale = int(self.fills[1, i]), self.fills[2, i], self._assay_scale
        source = self._silos + m if 0 < share < 1 else i
        expected = self.covariance[:, i, i] + variance + _TINY
        explained = np.where(first, self.joint_covariance[:, i, source] ** 2 / expected, 0.0)
        squares = np.where(first, (values - self.mean[:, i]) ** 2 / (expected * scale), 1.0)
        if source != i:
            shorter = _LOT_LEARNING * (np.minimum(squares, _SURPRISE**2) - 1)
            self.lot_size[:, m] = np.clip(self.lot_size[:, m] - shorter, _SHORTEST_LOT, _LONGEST_LOT)
        # A surprise is put down to the lot as far as the feed, and not the heel or the assay, can explain it.
        along, by_feed = np.zeros_like(self.joint_mean), share * self.feed_variance[:, m] / scale
        along[:, source] = by_feed / np.fmax(expected, share * by_feed)
        along[:, i] = 1.0
        excess = np.maximum(squares / _SURPRISE**2 - 1, 0.0) * np.nan_to_num(expected)
        self.joint_covariance += excess[:, None, None] * along[:, :, None] * along[:, None, :]
        self.assay[first, i] = values[first]
        self._update(np.eye(1, len(model.silos), i)[0], values, variance)
        if share >= 0.01:
            self._learn_feed(m, source, explained)
        if source != i:
            self.feed_latest[first, m] = self.joint_mean[first, source]

    def _learn_feed(self, m: int, source: int, explained: Array) -> None:
        """From a lot, or contents of unknown origin. An assay counts by the variance that it has removed."""
        spread, count = self.feed_variance[:, m], self.feed_assays[:, m]
        weight = np.minimum(explained * self._assay_scale / spread, 1.0)
        left = self.joint_covariance[:, source, source] * self._assay_scale
        most = _WIDEST_FEED * np.sqrt(spread)
        off = np.clip(self.joint_mean[:, source] - self.feed_mean[:, m], -most, most)
        left = np.minimum(left, most**2)
        count[:] = np.minimum(count + weight, _FEED_MEMORY)
        self.feed_mean[:, m] += weight * off / (_NOMINAL_WEIGHT + count)
        spread += weight * (off**2 + left - spread) / (1 + count)

    def _sample(self, model: GradeModel, sample: Sampled) -> None:
        weights = model.weights(sample.shares)
        values, variance = model.vector(sample.grades), np.nan_to_num(model.vector(sample.variance))
        drawn, scale = np.flatnonzero(weights), self.scale
        mean, spread = self.predict(weights, of_outflow=False)
        counts = ~np.isnan(values + self.assay[:, drawn].sum(axis=1)) & (model.assay_variance > 0)
        if not sample.of_silo:
            layers = self._layer_variance(weights)
            self._weigh_layering(
                *(x[counts] for x in ((values - mean) ** 2 / scale, spread + variance, layers))
            )
            variance = variance + self.layering * layers
        squares = (values - mean) ** 2 / (spread + variance + _TINY)
        self.scatter[counts] *= 1 - 1 / _SCALE_MEMORY
        self.scatter[counts, 0] += np.minimum(squares, _MISFIT**2 * scale)[counts]
        self.scatter[counts, 1] += 1
        if not sample.fits:
            # The assays may be what is wrong. If so, this lets the next sample that agrees be used.
            doubt = np.where(squares > _MISFIT**2 * scale, model.assay_variance, 0.0)
            self.covariance[:, drawn, drawn] += doubt[:, None] * weights[drawn] / weights.max()
            return
        if sample.of_silo:
            self._measure_silo(model, int(drawn[0]), values, variance)
        else:
            self._update(weights, values, variance)
        most = MOST_CORRECTION * np.sqrt(model.assay_variance * scale)[:, None]
        self.mean[:] = np.fmin(np.fmax(self.mean, self.assay - most), self.assay + most)

    def _weigh_layering(self, squares: Array, mixed: Array, layers: Array) -> None:
        """By the likelihood of a sample's squared errors, with the variance between layers and without."""
        mixed = mixed + _TINY
        layered = mixed + layers
        if_new = (squares / mixed - squares / layered - np.log(layered / mixed)).sum() / 2
        evidence = np.logaddexp(log(_NEW_LAYER) + if_new, log(1 - _NEW_LAYER))
        odds = self.layer_odds[0] + min(evidence, _ONE_SAMPLE)
        self.layer_odds[0] = min(max(odds, -_SUREST), _SUREST)

    def _update(self, weights: Array, values: Array, variance: Array) -> None:
        shared = self.joint_covariance[:, :, : self._silos] @ weights
        spread = shared[:, : self._silos] @ weights
        gain = shared / np.where(np.isnan(values), np.inf, np.maximum(spread + variance, _TINY))[:, None]
        self.joint_mean += gain * np.nan_to_num(values - self.mean @ weights)[:, None]
        self.joint_covariance -= gain[:, :, None] * shared[:, None, :]
