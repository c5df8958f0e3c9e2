"""The grade filter and its history, against a plant that is simulated here with plain arithmetic."""

from dataclasses import replace
from random import Random
from statistics import fmean

import numpy as np
import pytest

from edge.control.estimation.grade_filter import MOST_CORRECTION, GradeModel
from edge.control.estimation.grade_history import KEPT_EVENTS, GradeHistory
from edge.control.records.estimator import Assayed, Checkpoint, Drawn, Filled, Sampled
from edge.journal.database import Codec
from edge.plant.instruments import Instruments
from tests.control.estimation.conftest import erring_plant

MODEL = GradeModel(erring_plant().plant)
SILOS = list(MODEL.silos)


def sampled(name, shares, iron):
    return Sampled(0.0, name, shares, {"Fe": iron}, {"Fe": 0.15**2}, of_silo=False)


def filled(silo, heel):
    """To the brim."""
    return Filled(0.0, silo, "ore", heel, (1 - heel) * MODEL.capacity_t[silo])


def assayed(**iron):
    events = [Filled(0.0, name, "ore", 0.0) for name in iron]
    events += [Assayed(0.0, name, {"Fe": grade, "Si": 3.0}, "first") for name, grade in iron.items()]
    return GradeHistory.restore(MODEL, None, tuple(events))


def iron(history, **shares):
    mean, variance = history.latest.predict(MODEL.weights(shares))
    return mean[0], np.sqrt(variance[0] * history.latest.scale[0])


def run(seed, batches, error=1.0):
    """Yields the history before each batch, with the batch's shares and its true iron."""
    rng = Random(seed)
    truth = {name: rng.gauss(62, 1.5) for name in SILOS}
    history = assayed(**{name: rng.gauss(grade, 0.3 * error) for name, grade in truth.items()})
    for number in range(batches):
        if rng.random() < 0.3:
            name, heel = rng.choice(SILOS), rng.uniform(0.05, 0.6)
            truth[name] = heel * truth[name] + (1 - heel) * rng.gauss(62, 1.5)
            assay = {"Fe": rng.gauss(truth[name], 0.3 * error), "Si": 3.0}
            history = history.append(filled(name, heel), Assayed(0.0, name, assay, "first"))
        share = rng.random()
        shares = dict(zip(rng.sample(SILOS, 2), (share, 1 - share), strict=True))
        true = sum(part * truth[name] for name, part in shares.items())
        yield history, shares, true
        drawn = Drawn(0.0, number, {name: 10 * part for name, part in shares.items()})
        history = history.append(
            drawn, sampled(f"L{number}", shares, rng.gauss(true, 0.15 * error))
        ).shortened()


@pytest.mark.parametrize("error", [1.0, 2.0])
def test_the_stated_uncertainty_is_honest_even_if_the_site_understates_its_errors(error):
    errors = []
    for history, shares, true in list(run(1, 400, error))[40:]:
        mean, sd = iron(history, **shares)
        errors.append((true - mean) / sd)
    assert 0.5 < fmean(z**2 for z in errors) < 1.2


def test_samples_of_one_recipe_tell_the_blend_and_not_its_silos():
    halves = {"S1": 0.5, "S2": 0.5}
    history = assayed(S1=61.0, S2=63.0).append(*(sampled(str(n), halves, 62.2) for n in range(20)))
    assert iron(history, **halves) == (pytest.approx(62.2, abs=0.02), pytest.approx(0.15 / 20**0.5, rel=0.05))
    assert iron(history, S1=1.0)[1] == pytest.approx(0.3 / 2**0.5, rel=0.05)


def test_a_late_sample_corrects_only_the_heel_of_a_silo_that_was_filled_since():
    start = assayed(S1=62.0)
    refilled, late = start.append(filled("S1", 0.25)), sampled("L", {"S1": 1.0}, 62.5)
    before_the_fill = iron(start.append(late), S1=1.0)[0] - 62.0
    corrected = refilled.insert(len(start.events), late)
    assert iron(corrected, S1=1.0)[0] - iron(refilled, S1=1.0)[0] == pytest.approx(before_the_fill / 4)


def test_a_correction_is_bounded():
    history = assayed(S1=62.0).append(sampled("L", {"S1": 1.0}, 70.0))
    assert iron(history, S1=1.0)[0] == pytest.approx(62.0 + MOST_CORRECTION * 0.3)


def test_the_feed_is_learnt_from_assays():
    rng, history = Random(2), assayed(S1=62.0)
    for _ in range(120):
        assay = {"Fe": rng.gauss(64.0, 0.8), "Si": 3.0}
        history = history.append(filled("S1", 0.01), Assayed(0.0, "S1", assay, "first"))
    assert history.latest.feed_mean[0, 0] == pytest.approx(64.0, abs=0.4)
    assert history.latest.feed_variance[0, 0] ** 0.5 == pytest.approx(0.8, abs=0.35)


def test_one_mistyped_assay_does_not_spoil_what_is_known_of_the_feed():
    rng, history = Random(2), assayed(S1=62.0)
    for grade in (*(rng.gauss(62, 0.8) for _ in range(10)), 6.2):
        history = history.append(filled("S1", 0.3), Assayed(0.0, "S1", {"Fe": grade}, "first"))
    assert history.latest.feed_mean[0, 0] == pytest.approx(62.0, abs=1.0)
    assert history.latest.feed_variance[0, 0] ** 0.5 < 2.5


def test_assays_that_err_more_than_stated_are_trusted_less_against_steady_feed():
    rng, history, errors = Random(6), assayed(S1=62.0), []
    for number in range(300):
        true = rng.gauss(62, 0.4)
        history = history.append(
            filled("S1", 0.01), Assayed(0.0, "S1", {"Fe": rng.gauss(true, 0.9)}, "first")
        )
        errors.append(iron(history, S1=1.0)[0] - true)
        history = history.append(sampled(str(number), {"S1": 1.0}, rng.gauss(true, 0.45))).shortened()
    assert fmean(error**2 for error in errors[50:]) ** 0.5 < 0.7 * 0.9


def small_fills(seed, fills_a_lot):
    """The error of a silo's iron after each fill's assay, and the standard deviation that is stated."""
    rng, truth = Random(seed), dict.fromkeys(SILOS, 62.0)
    history, errors = assayed(**truth), []
    for number in range(400):
        if number % fills_a_lot == 0:
            lot = rng.gauss(62, 1.5)
        name, heel = rng.choice(SILOS), rng.uniform(0.1, 0.8)
        truth[name] = heel * truth[name] + (1 - heel) * lot
        fill = Filled(0.0, name, "ore", heel, 0.1 * MODEL.capacity_t[name])
        assay = Assayed(0.0, name, {"Fe": rng.gauss(truth[name], 0.3), "Si": 3.0}, "first")
        history = history.append(fill, assay).shortened()
        mean, sd = iron(history, **{name: 1.0})
        errors.append((truth[name] - mean, sd))
    return errors


@pytest.mark.parametrize("fills_a_lot", [1, 3, 10])
def test_the_uncertainty_after_small_fills_is_honest_however_long_the_lots_are(fills_a_lot):
    assert 0.5 < fmean((error / sd) ** 2 for error, sd in small_fills(5, fills_a_lot)) < 1.25


def test_fills_of_one_lot_tell_of_each_other():
    assert fmean(error**2 for error, _ in small_fills(5, 10)) < 0.75 * 0.3**2


def test_a_wild_assay_of_one_silo_moves_another_of_its_lot_only_a_little():
    history = assayed(S1=62.0, S2=62.0)
    small = [Filled(0.0, name, "ore", 0.1, 0.1 * MODEL.capacity_t[name]) for name in ("S1", "S2")]
    history = history.append(small[0], Assayed(0.0, "S1", {"Fe": 62.5, "Si": 3.0}, "first"), small[1])
    before, sd = iron(history, S1=1.0)
    for wild in (63.0, 65.0, 72.0, 6.2):
        later = history.append(Assayed(0.0, "S2", {"Fe": wild, "Si": 3.0}, "first"))
        assert abs(iron(later, S1=1.0)[0] - before) < 1.5 * sd
        assert iron(later, S2=1.0)[0] == pytest.approx(wild, abs=0.4)


def test_a_long_history_stays_short_and_is_the_same_after_a_restart():
    *_, (history, _, _) = run(3, 200)
    assert len(history.events) < KEPT_EVENTS + 16
    codec = Codec(Checkpoint)
    restored = GradeHistory.restore(MODEL, codec.unpack(*codec.pack(history.checkpoint)), history.events)
    for name, array in history.latest.arrays().items():
        np.testing.assert_array_equal(restored.latest.arrays()[name], array)


@pytest.mark.parametrize("layered", [False, True])
def test_silos_that_discharge_in_layers_are_noticed_and_the_uncertainty_stays_honest(layered):
    rng, history, errors = Random(4), assayed(S1=62.0), []
    layers = [62.0] * 3
    for number in range(150):
        if len(layers) == 3:
            layers += [rng.gauss(62, 1.5)] * 3
            assay = {"Fe": rng.gauss(fmean(layers), 0.3), "Si": 3.0}
            history = history.append(filled("S1", 0.5), Assayed(0.0, "S1", assay, "first"))
        true, *layers = layers if layered else [fmean(layers)] * len(layers)
        mean, sd = iron(history, S1=1.0)
        errors.append((true - mean) / sd)
        history = history.append(sampled(f"L{number}", {"S1": 1.0}, rng.gauss(true, 0.15)))
    assert history.latest.layering == pytest.approx(float(layered), abs=0.05)
    assert 0.4 < fmean(z**2 for z in errors[20:]) < 1.3
    assert history.latest.scale[0] < 1.5


def test_a_history_is_restored_by_name_on_a_site_that_has_lost_and_reordered_silos():
    *_, (history, _, _) = run(3, 120)
    history = history.append(
        *(sampled(str(n), {"S1": 0.5, "S2": 0.5}, 62.2) for n in range(KEPT_EVENTS + 16))
    )
    history = history.append(Drawn(0.0, 0, {SILOS[-1]: 1.0})).shortened()
    plant = erring_plant().plant
    model = GradeModel(replace(plant, silos=plant.silos[-2::-1], parameters=plant.parameters[::-1]))
    restored = GradeHistory.restore(model, history.checkpoint, history.events).latest
    np.testing.assert_allclose(restored.mean, history.latest.mean[::-1, -2::-1])
    np.testing.assert_allclose(restored.covariance, history.latest.covariance[::-1, -2::-1, -2::-1])


def test_an_exact_assay_leaves_no_doubt_about_layers():
    model = GradeModel(erring_plant(Instruments()).plant)
    events = [
        event
        for heel, grade in ((0.0, 60.0), (0.5, 62.0))
        for event in (filled("S1", heel), Assayed(0.0, "S1", {"Fe": grade, "Si": 3.0}, "first"))
    ]
    assert GradeHistory.restore(model, None, tuple(events)).latest.outflow_covariance().max() < 1e-9
